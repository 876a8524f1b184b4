import type { Input, Job, JobResult } from '@dare-consensus/core'
import type { ProofEngine } from '../api.js'
import { toError } from '../errors.js'
import { hashValue } from '../hash.js'
import type { Node } from '../node.js'
import { Coder } from './coder.js'
import { runProofJob } from './proving.js'
import { objection, trialAt, trials } from './validity.js'

/** Runs the replica's timers and slow work, and hands back each result as an input. */
export class Jobs {
  readonly #node: Node
  readonly #step: (input: Input) => void
  readonly #coder: Coder
  readonly #engine: ProofEngine | undefined
  readonly #timers = new Map<number, NodeJS.Timeout>()
  readonly #running = new Map<number, AbortController>()

  constructor(node: Node, step: (input: Input) => void, engine: ProofEngine | undefined) {
    this.#node = node
    this.#step = step
    this.#engine = engine
    this.#coder = new Coder(node.options.membership.parameters)
  }

  setTimer(id: number, afterMs: number): void {
    const fire = (): void => {
      this.#timers.delete(id)
      this.#step({ type: 'timer', id })
    }
    this.#timers.set(id, setTimeout(fire, afterMs))
  }

  start(id: number, job: Job): void {
    const controller = new AbortController()
    this.#running.set(id, controller)
    // Starting later keeps the application's `validate` out of the replica's step.
    Promise.resolve()
      .then(() => this.#run(job, controller.signal))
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

  async stop(): Promise<void> {
    for (const id of [...this.#timers.keys(), ...this.#running.keys()]) this.cancel(id)
    await Promise.all([this.#coder.close(), this.#engine?.close()])
  }

  async #run(job: Job, signal: AbortSignal): Promise<JobResult> {
    signal.throwIfAborted()
    switch (job.type) {
      case 'hash':
        return { type: 'hash', hash: await hashValue(job.bytes) }
      case 'encode':
      case 'decode':
        return this.#coder.run(job, signal)
      case 'validate':
        return this.#validate(job, signal)
      case 'load':
        return this.#load(job.height)
      default:
        if (this.#engine === undefined) throw new Error('There is no proof system')
        return runProofJob(this.#engine, job, signal)
    }
  }

  async #validate(job: Extract<Job, { type: 'validate' }>, signal: AbortSignal): Promise<JobResult> {
    const { value, height, previous, proposer } = job
    const reason = await objection(this.#node, value, { height, previous, proposer, signal })
    if (reason === undefined) return { type: 'validate', valid: true }
    if (proposer === this.#node.options.identity?.self) trials.set(value, trialAt(this.#node, job))
    return { type: 'validate', valid: false, reason }
  }

  /** A damaged height is reported, and the peer is told to look elsewhere. */
  async #load(height: number): Promise<JobResult> {
    const { journal, ledger, signal, emit } = this.#node
    await journal.settled()
    const entry = await ledger.entry(height).catch((error: unknown) => {
      if (!signal.aborted) emit('problem', toError(error))
      return undefined
    })
    return { type: 'load', entry }
  }
}
