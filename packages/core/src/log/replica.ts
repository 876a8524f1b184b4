import { DARE_PHASES } from '../height/dare.js'
import type { Effect, Input } from '../runtime/effects.js'
import type { Identity } from '../runtime/runtime.js'
import type { Recovered } from '../storage/restart.js'
import { Log } from './log.js'

/** One member of the replicated log: a pure machine that turns each input into effects. */
export interface Replica {
  /** The last height delivered. */
  readonly delivered: number
  /** The highest height known to be decided. Only a certificate moves it. */
  readonly latest: number
  /** Set while this member sits out a recovery. It votes again above `untilHeight`, which it must first learn. */
  readonly recovering: { untilHeight: number | undefined } | undefined
  /** Never throws on a peer's message. If it does throw, an invariant is broken, and the replica must be dropped. */
  step(input: Input): Effect[]
}

export interface ReplicaInit extends Identity {
  /** The result of `recover`. It belongs to the replica from here on. */
  recovered: Recovered
}

/** For a cluster whose members never change. `createParticipant` has changes and checkpoints. */
export function createReplica(init: ReplicaInit): Replica {
  // With neither, it has none of their effects.
  return new Log(init, DARE_PHASES) as Replica
}
