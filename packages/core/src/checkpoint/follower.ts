// Checkpoints and committees for an observer, whose driver follows the log by itself. It only ever asks, and each member answers.
import { Succession } from '../membership/succession.js'
import { type CommitteeView, committeeView } from '../membership/view.js'
import type { Founding } from '../model/committee.js'
import type { Entry } from '../model/header.js'
import { isCheckpointBody, NO_HEIGHT } from '../model/messages.js'
import type { PublicResharing } from '../model/resharing.js'
import type { EnterEffect, SeatEffect } from '../runtime/change-effects.js'
import type {
  CheckpointEffect,
  CheckpointInput,
  CheckpointsInit,
  CheckpointStatus
} from '../runtime/checkpoint-effects.js'
import type { Keys } from '../runtime/effects.js'
import { NO_MEMBER, Runtime } from '../runtime/runtime.js'
import { Scope, Timer } from '../runtime/scope.js'
import type { Recovered, RecoveredState } from '../storage/restart.js'
import { objection } from '../wire/admission.js'
import { Checkpoints } from './checkpoints.js'

const LONGEST_POLL_DELTAS = 64

export interface FollowerInit extends CheckpointsInit {
  founding: Founding
  resharing: PublicResharing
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
  /** The driver has written the next height to its log. This step's `persist` must be in the same write. */
  | { type: 'followed'; entry: Entry }
  /** From anywhere, and unchecked. */
  | { type: 'charter'; charter: Uint8Array }
  /** This member has pruned the next height. */
  | { type: 'refused'; peer: number }
  /** Every member has been asked for the next height, some have refused, and none has served it. */
  | { type: 'stranded' }

export type FollowerEffect = CheckpointEffect | SeatEffect | EnterEffect

/** A pure machine, like a replica. What it sends goes to a member's `guest` input, and each answer comes as a message. */
export interface Follower {
  readonly checkpoints: CheckpointStatus
  /** Members go by their numbers in this committee. */
  readonly membership: CommitteeView
  step(input: FollowerInput): FollowerEffect[]
}

export function createFollower(init: FollowerInit): Follower {
  return new Following(init)
}

class Following implements Follower {
  readonly checkpoints: Checkpoints
  readonly #runtime: Runtime
  readonly #succession: Succession
  #timer: Timer
  #pollDeltas = 1
  #stranded = false

  constructor(init: FollowerInit) {
    const { shelf, committees } = init.recovered as RecoveredState
    const runtime = new Runtime(init.founding.parameters, init.clusterId, init.keys)
    runtime.delivered = init.height
    this.#runtime = runtime
    this.#succession = new Succession(runtime, init, committees)
    this.#timer = this.#seat()
    this.checkpoints = new Checkpoints(runtime, init, shelf, {
      member: false,
      sitsOut: () => Infinity,
      stranded: () => this.#stranded,
      latest: () => this.checkpoints.latest,
      skip: ({ height, checkpoint }) => {
        runtime.emit({ type: 'skip', from: runtime.delivered + 1, to: height })
        this.#succession.uponSkipped(checkpoint.membership)
        this.#reach(height)
      }
    })
  }

  get membership(): CommitteeView {
    return committeeView(this.#succession)
  }

  step(input: FollowerInput): FollowerEffect[] {
    this.#handle(input)
    if (this.#succession.newest.number !== this.#runtime.committee) {
      this.#timer = this.#seat()
      this.checkpoints.uponSeated()
    }
    this.checkpoints.update()
    if (this.checkpoints.unsettled) this.#pollSoon()
    // It holds no secret and keeps no link, so it has none of their effects.
    return this.#runtime.flush() as FollowerEffect[]
  }

  /** @returns a new timer for polls, since the last has ended */
  #seat(): Timer {
    const runtime = this.#runtime
    const committee = this.#succession.newest
    const parameters = this.#succession.parametersOf(committee)
    const { number, fromHeight } = committee
    runtime.seat({ committee: number, fromHeight, parameters, self: NO_MEMBER, keys: undefined, proofSizes: undefined })
    runtime.emit({ type: 'seat', committee, parameters })
    this.#stranded = false
    return new Timer(new Scope(runtime), () => this.#poll())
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
        this.#succession.uponDelivered(input.entry)
        return this.#reach(input.entry.height)
      case 'charter':
        return void this.#succession.consider(input.charter)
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
