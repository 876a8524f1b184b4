// Checkpoints for an observer, whose driver follows the log by itself. It only ever asks, and each member answers.
import { isCheckpointBody, NO_HEIGHT } from '../model/messages.js'
import type { Parameters } from '../model/parameters.js'
import type {
  CheckpointEffect,
  CheckpointInput,
  CheckpointsInit,
  CheckpointStatus
} from '../runtime/checkpoint-effects.js'
import type { Keys } from '../runtime/effects.js'
import { Runtime } from '../runtime/runtime.js'
import { Scope, Timer } from '../runtime/scope.js'
import type { Recovered, RecoveredState } from '../storage/restart.js'
import { objection } from '../wire/admission.js'
import { Checkpoints } from './checkpoints.js'

const NO_MEMBER = -1
const LONGEST_POLL_DELTAS = 64

export interface FollowerInit extends CheckpointsInit {
  parameters: Parameters
  clusterId: Uint8Array
  keys: Pick<Keys, 'hash' | 'verify'>
  /** The result of `recover`. It belongs to the follower from here on. */
  recovered: Recovered
  /** The last height in the driver's log. */
  height: number
}

export type FollowerInput =
  | Extract<
      CheckpointInput,
      { type: 'start' | 'message' | 'timer' | 'result' | 'take' | 'pass' | 'restore' | 'release' }
    >
  /** The driver has written this height to its log. */
  | { type: 'followed'; height: number }
  /** This member has pruned the next height. */
  | { type: 'refused'; peer: number }
  /** Every member has been asked for the next height, some have refused, and none has served it. */
  | { type: 'stranded' }

/** A pure machine, like a replica. What it sends goes to a member's `guest` input, and each answer comes as a message. */
export interface Follower {
  readonly checkpoints: CheckpointStatus
  step(input: FollowerInput): CheckpointEffect[]
}

export function createFollower(init: FollowerInit): Follower {
  return new Following(init)
}

function noShare(): never {
  throw new Error('An observer has no share')
}

class Following implements Follower {
  readonly checkpoints: Checkpoints
  readonly #runtime: Runtime
  readonly #timer: Timer
  #pollDeltas = 1
  #stranded = false

  constructor(init: FollowerInit) {
    const { clusterId, keys } = init
    const runtime = new Runtime({
      // The mode matters here only for what a decision's certificate signs.
      parameters: init.parameters,
      proofSizes: { claimBytes: 0, maxProofBytes: 0, shardBytes: () => 0 },
      clusterId,
      self: NO_MEMBER,
      keys: { hash: keys.hash, verify: keys.verify.bind(keys), sign: noShare, verifyShare: noShare, combine: noShare }
    })
    runtime.delivered = init.height
    this.#runtime = runtime
    this.#timer = new Timer(new Scope(runtime), () => this.#poll())
    this.checkpoints = new Checkpoints(runtime, init, (init.recovered as RecoveredState).shelf, {
      member: false,
      sitsOut: () => Infinity,
      stranded: () => this.#stranded,
      latest: () => this.checkpoints.latest,
      skip: ({ height }) => {
        runtime.emit({ type: 'skip', from: runtime.delivered + 1, to: height })
        this.#reach(height)
      }
    })
  }

  step(input: FollowerInput): CheckpointEffect[] {
    this.#handle(input)
    this.checkpoints.update()
    if (this.checkpoints.unsettled) this.#pollSoon()
    return this.#runtime.flush()
  }

  #handle(input: FollowerInput): void {
    const runtime = this.#runtime
    switch (input.type) {
      case 'start':
        return this.checkpoints.start()
      case 'message': {
        const { from, message } = input
        if (!isCheckpointBody(message) || !runtime.trusts(from)) return
        const fault = objection(runtime.parameters, from, NO_MEMBER, message)
        if (fault !== undefined) return runtime.distrust(from, `${message.kind} with ${fault}`)
        return this.checkpoints.receive(from, message)
      }
      case 'timer':
        return runtime.resume(input.id)
      case 'result':
        return runtime.resume(input.id, input.result)
      case 'followed':
        return this.#reach(input.height)
      case 'refused':
        return this.checkpoints.uponRefused(input.peer, runtime.delivered + 1)
      case 'stranded':
        this.#stranded = true
        return
      case 'take':
      case 'pass':
        if (this.#pollDeltas > 2) this.#timer.cancel()
        this.#pollDeltas = 1
        this.#pollSoon()
        return this.checkpoints.handle(input)
      default:
        return this.checkpoints.handle(input)
    }
  }

  #reach(height: number): void {
    this.#runtime.delivered = height
    this.#stranded = false
  }

  /** Members tell only each other of a new certificate. */
  #pollSoon(): void {
    if (!this.#timer.running) this.#timer.measure(this.#pollDeltas * this.#runtime.parameters.deltaMs)
  }

  #poll(): void {
    const runtime = this.#runtime
    this.#pollDeltas = Math.min(2 * this.#pollDeltas, LONGEST_POLL_DELTAS)
    // It would end the leases.
    if (!this.checkpoints.seeking) runtime.send(runtime.others, { kind: 'poll', height: NO_HEIGHT })
  }
}
