import { lengthenedDelta, type Parameters } from '../model/parameters.js'
import type { ChangeJob as Job, ChangeJobResult as JobResult } from './change-effects.js'
import type { Runtime } from './runtime.js'

/** The timers and jobs of one machine, which all end when it is closed. */
export class Scope {
  readonly parameters: Parameters
  readonly self: number
  readonly #pending = new Set<number>()
  readonly #lasting: boolean
  #closed = false

  /** @param lasting whether they run on through a change of committee */
  constructor(
    readonly runtime: Runtime,
    { lasting = false } = {}
  ) {
    this.#lasting = lasting
    this.parameters = runtime.parameters
    this.self = runtime.self
  }

  get closed(): boolean {
    return this.#closed
  }

  close(): void {
    this.#closed = true
    for (const id of this.#pending) this.cancel(id)
  }

  /** δ as the log has it now. */
  deltaMs(doublings = 0): number {
    return lengthenedDelta(this.parameters, this.runtime.slowdown + doublings)
  }

  after(durationMs: number, then: () => void): number {
    return this.#track((done) => this.runtime.setTimer(durationMs, done), then)
  }

  compute<J extends Job>(job: J, then: (result: Extract<JobResult, { type: J['type'] }>) => void): number {
    return this.#track((done) => this.runtime.compute(job, done), then)
  }

  cancel(id: number): void {
    this.#pending.delete(id)
    this.runtime.cancel(id)
  }

  #track<Result extends unknown[]>(
    begin: (done: (...result: Result) => void) => number,
    then: (...result: Result) => void
  ): number {
    if (this.#closed) throw new Error('A machine acted after it was stopped')
    const id = begin((...result) => {
      this.#pending.delete(id)
      then(...result)
    })
    this.#pending.add(id)
    return this.#lasting ? this.runtime.lasting(id) : id
  }
}

/** The paper's timer, except that measuring again replaces the earlier measurement. */
export class Timer {
  readonly #scope: Scope
  readonly #expired: () => void
  #id: number | undefined

  constructor(scope: Scope, expired: () => void) {
    this.#scope = scope
    this.#expired = expired
  }

  get running(): boolean {
    return this.#id !== undefined
  }

  measure(durationMs: number): void {
    this.cancel()
    this.#id = this.#scope.after(durationMs, () => {
      this.#id = undefined
      this.#expired()
    })
  }

  cancel(): void {
    if (this.#id !== undefined) this.#scope.cancel(this.#id)
    this.#id = undefined
  }
}
