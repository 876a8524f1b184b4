import type { Body } from '../model/messages.js'
import { lengthenedDelta } from '../model/parameters.js'
import type { Statement } from '../model/statement.js'
import type { Turn } from '../model/turn.js'
import type { Report } from './effects.js'
import type { HeightStore } from './height-store.js'
import type { Runtime } from './runtime.js'
import { Scope } from './scope.js'
import { Validations } from './validation.js'

/** All that a machine of one height can do to the world. */
export class Context extends Scope {
  readonly #forks: Context[] = []

  constructor(
    runtime: Runtime,
    readonly height: number,
    readonly turn: Turn,
    readonly store: HeightStore,
    readonly validations = new Validations(runtime, height, turn)
  ) {
    super(runtime)
  }

  /** A context for another machine of this height, which can be closed by itself. */
  fork(): Context {
    const fork = new Context(this.runtime, this.height, this.turn, this.store, this.validations)
    this.#forks.push(fork)
    return fork
  }

  /** Stops every machine of this height, whatever it was doing. */
  abandon(): void {
    this.validations.stop()
    this.close()
    for (const fork of this.#forks) fork.abandon()
  }

  /** δ at this height. It depends on the decided log alone: members with different lengths would stop overlapping. */
  override deltaMs(doublings = 0): number {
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
}
