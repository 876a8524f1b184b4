import type { Body } from '../model/messages.js'
import { lengthenedDelta, type Parameters } from '../model/parameters.js'
import type { Statement } from '../model/statement.js'
import type { Turn } from '../model/turn.js'
import type { Job, JobResult, Report } from './effects.js'
import type { HeightStore } from './height-store.js'
import type { Runtime } from './runtime.js'

/** The paper's timer, except that measuring again replaces the earlier measurement. */
export class Timer {
  readonly #context: Context
  readonly #expired: () => void
  #id: number | undefined

  constructor(context: Context, expired: () => void) {
    this.#context = context
    this.#expired = expired
  }

  get running(): boolean {
    return this.#id !== undefined
  }

  measure(durationMs: number): void {
    this.cancel()
    this.#id = this.#context.after(durationMs, () => {
      this.#id = undefined
      this.#expired()
    })
  }

  cancel(): void {
    if (this.#id !== undefined) this.#context.cancel(this.#id)
    this.#id = undefined
  }
}

/** All that a machine of one height can do to the world. Closing it ends the machine's timers and jobs. */
export class Context {
  readonly parameters: Parameters
  readonly self: number
  readonly #pending = new Set<number>()
  #closed = false

  constructor(
    readonly runtime: Runtime,
    readonly height: number,
    readonly turn: Turn,
    readonly store: HeightStore
  ) {
    this.parameters = runtime.parameters
    this.self = runtime.self
  }

  get closed(): boolean {
    return this.#closed
  }

  /** A context for another machine of this height, which can be closed by itself. */
  fork(): Context {
    return new Context(this.runtime, this.height, this.turn, this.store)
  }

  close(): void {
    this.#closed = true
    for (const id of this.#pending) this.cancel(id)
  }

  /** δ at this height. It depends on the decided log alone: members with different lengths would stop overlapping. */
  deltaMs(doublings = 0): number {
    return lengthenedDelta(this.parameters, this.turn.slowdown + doublings)
  }

  send(to: readonly number[], body: Body): void {
    this.runtime.send(to, { ...body, height: this.height })
  }

  /** To every member, this one included. */
  broadcast(body: Body): void {
    this.send(this.runtime.others, body)
    this.send([this.self], body)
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

  sign(statement: Statement): Uint8Array {
    return this.runtime.keys.sign(this.runtime.signedBytes(this.height, statement))
  }

  verify(from: number, statement: Statement, signature: Uint8Array): boolean {
    return this.runtime.verify(from, this.height, statement, signature)
  }

  verifyShare(member: number, statement: Statement, share: Uint8Array): boolean {
    return this.runtime.keys.verifyShare(member, this.runtime.signedBytes(this.height, statement), share)
  }

  reportPhase(phase: Extract<Report, { type: 'phase' }>['phase'], view: number): void {
    this.runtime.report({ type: 'phase', height: this.height, phase, view })
  }

  #track<Result extends unknown[]>(
    begin: (done: (...result: Result) => void) => number,
    then: (...result: Result) => void
  ): number {
    if (this.#closed) throw new Error(`A machine of height ${this.height} acted after it was stopped`)
    const id = begin((...result) => {
      this.#pending.delete(id)
      then(...result)
    })
    this.#pending.add(id)
    return id
  }
}
