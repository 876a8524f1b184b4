import type { ChangeInput, ChangeJobResult } from '@dare-consensus/core'
import type { Node } from './node.js'

export type TaskInput = Extract<ChangeInput, { type: 'timer' | 'result' }>

/** Runs the timers and slow work of one of core's machines, and hands back each result as an input. */
export class Tasks {
  readonly #node: Node
  readonly #step: (input: TaskInput) => void
  readonly #timers = new Map<number, ReturnType<typeof setTimeout>>()
  readonly #running = new Map<number, AbortController>()

  constructor(node: Node, step: (input: TaskInput) => void) {
    this.#node = node
    this.#step = step
  }

  setTimer(id: number, afterMs: number): void {
    const fire = (): void => {
      this.#timers.delete(id)
      this.#step({ type: 'timer', id })
    }
    this.#timers.set(id, setTimeout(fire, afterMs))
  }

  start(id: number, work: (signal: AbortSignal) => Promise<ChangeJobResult>): void {
    const controller = new AbortController()
    this.#running.set(id, controller)
    // Starting later keeps the application's code out of the machine's step.
    Promise.resolve()
      .then(() => {
        controller.signal.throwIfAborted()
        return work(controller.signal)
      })
      .then(
        (result) => {
          if (this.#running.delete(id)) this.#step({ type: 'result', id, result })
        },
        (error: unknown) => {
          if (this.#running.delete(id)) this.#node.halt(error)
        }
      )
  }

  cancel(id: number): void {
    clearTimeout(this.#timers.get(id))
    this.#timers.delete(id)
    const controller = this.#running.get(id)
    this.#running.delete(id)
    controller?.abort()
  }

  stop(): void {
    for (const id of [...this.#timers.keys(), ...this.#running.keys()]) this.cancel(id)
  }
}
