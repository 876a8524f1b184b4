import { Checkpoints } from '../checkpoint/checkpoints.js'
import { DARE_PHASES, type DarePhases } from '../height/dare.js'
import type { Certified } from '../model/checkpoint.js'
import {
  isApplication,
  isCheckpointBody,
  isTransferBody,
  type Message,
  type MessageKind,
  NO_HEIGHT
} from '../model/messages.js'
import type {
  CheckpointEffect,
  CheckpointInput,
  CheckpointsInit,
  CheckpointStatus
} from '../runtime/checkpoint-effects.js'
import type { Effect, Input } from '../runtime/effects.js'
import { type Identity, Runtime } from '../runtime/runtime.js'
import type { Recovered, RecoveredState } from '../storage/restart.js'
import { objection } from '../wire/admission.js'
import { Absence } from './absence.js'
import { CatchUp } from './catch-up.js'
import { Early } from './early.js'
import { Transfers } from '../transfer/transfers.js'
import { Placement } from './placement.js'
import { Proposals } from './proposals.js'
import { Recovery } from './recovery.js'
import { Repairs } from './repairs.js'
import { Stock } from './stock.js'
import { Waiting } from './waiting.js'
import { Window } from './window.js'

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

/** A replica that also certifies checkpoints, and skips to one if it prunes and is behind everyone's pruning. */
export interface CheckpointReplica extends Omit<Replica, 'step'> {
  readonly checkpoints: CheckpointStatus
  step(input: CheckpointInput): CheckpointEffect[]
}

export function createReplica(init: ReplicaInit): Replica {
  // With no checkpoints, it has none of their effects.
  return new Log(init, DARE_PHASES) as Replica
}

export function createCheckpointReplica(init: ReplicaInit & CheckpointsInit): CheckpointReplica {
  return new Log(init, DARE_PHASES, init)
}

const NO_CHECKPOINTS: CheckpointStatus = { held: undefined, prunable: 0 }

/** These can come from a member that is only catching up or serving, so they start no timers. */
const PASSIVE = new Set<MessageKind>(['decide', 'value', 'ask', 'symbol', 'shard', 'value-vote', 'certified'])

/** These show that their sender is stuck. Anything else for a delivered height has merely crossed our DECIDE. */
const STUCK = new Set<MessageKind>(['ask', 'resend', 'view-completed', 'epoch-completed'])

/** Routes each input to its part of the log, and then moves the log as far as it will go. */
export class Log implements CheckpointReplica {
  readonly #runtime: Runtime
  readonly #transfers: Transfers
  readonly #proposals: Proposals
  readonly #placement: Placement
  readonly #waiting: Waiting
  readonly #window: Window
  readonly #early: Early
  readonly #stock: Stock
  readonly #catchUp: CatchUp
  readonly #repairs: Repairs
  readonly #recovery: Recovery
  readonly #absence: Absence
  readonly #checkpoints: Checkpoints | undefined
  /** The highest height that had a record in the store. */
  readonly #interrupted: number
  #started: number

  constructor(init: ReplicaInit, phases: DarePhases, checkpoints?: CheckpointsInit) {
    const runtime = new Runtime(init)
    const recovered = init.recovered as RecoveredState
    this.#runtime = runtime
    this.#transfers = new Transfers(runtime, (peer) => this.#repairs.request(peer, 'resends', NO_HEIGHT))
    this.#proposals = new Proposals(runtime, this.#transfers, (height) => this.#window.openerAt(height))
    this.#waiting = new Waiting(runtime)
    const around = { values: this.#proposals, waiting: this.#waiting, transfers: this.#transfers }
    this.#window = new Window(runtime, around, phases, recovered)
    this.#placement = new Placement(runtime, this.#proposals, this.#waiting, this.#window)
    this.#early = new Early(runtime)
    this.#stock = new Stock(runtime)
    this.#catchUp = new CatchUp(runtime, () => this.#checkpoints?.canSkip === true)
    this.#repairs = new Repairs(runtime, (peer, height) => this.#resend(peer, height))
    this.#recovery = new Recovery(runtime, recovered.recovery)
    this.#absence = new Absence(runtime)
    this.#checkpoints =
      checkpoints &&
      new Checkpoints(runtime, checkpoints, recovered.shelf, {
        member: true,
        sitsOut: () => this.#recovery.untilHeight,
        stranded: () => this.#catchUp.stranded,
        latest: () => this.latest,
        skip: (certified) => this.#skip(certified)
      })
    this.#updateFloor()
    this.#interrupted = Math.max(0, ...recovered.heights.keys())
    this.#started = runtime.delivered
  }

  get delivered(): number {
    return this.#runtime.delivered
  }

  get latest(): number {
    return this.#catchUp.latest
  }

  get recovering(): Replica['recovering'] {
    const { active, untilHeight } = this.#recovery
    return active ? { untilHeight: untilHeight === Infinity ? undefined : untilHeight } : undefined
  }

  get checkpoints(): CheckpointStatus {
    return this.#checkpoints ?? NO_CHECKPOINTS
  }

  /** What peers have made this member hold in memory, apart from what it has stored. */
  get held(): { bytes: number; messages: number } {
    const transfers = { bytes: this.#transfers.inbound.heldBytes, messages: 0 }
    const parts = [this.#early.held, transfers, ...this.#window.all().map(({ held }) => held)]
    return parts.reduce((a, b) => ({ bytes: a.bytes + b.bytes, messages: a.messages + b.messages }))
  }

  step(input: CheckpointInput): CheckpointEffect[] {
    const { inbox } = this.#runtime
    this.#handle(input)
    for (;;) {
      const next = inbox.shift()
      if (next !== undefined) this.#route(next.from, next.message)
      else if (!this.#advance() && inbox.length === 0) break
    }
    this.#catchUp.update((height) => height > this.delivered && this.#window.at(height)?.output === undefined)
    this.#checkpoints?.update()
    this.#absence.update(this.#recovery.untilHeight, this.latest)
    return this.#runtime.flush()
  }

  #handle(input: CheckpointInput): void {
    const runtime = this.#runtime
    switch (input.type) {
      case 'start':
        this.#recovery.start()
        this.#checkpoints?.start()
        return this.#waiting.announce(this.#interrupted)
      case 'message': {
        const { from, message } = input
        // A member's own messages skip the signature checks, so none may come from outside.
        if (from === runtime.self) throw new Error('A replica delivers its own messages itself')
        const fault = objection(runtime.parameters, from, runtime.self, message, runtime.proofSizes)
        if (fault !== undefined) return runtime.distrust(from, `${message.kind} with ${fault}`)
        return this.#route(from, message)
      }
      case 'connected':
        return this.#uponConnected(input.peer)
      case 'disconnected':
        return void runtime.down.add(input.peer)
      case 'progress':
        this.#progress(input.from)
        this.#transfers.inbound.progress()
        return this.#catchUp.progress(input.from)
      case 'timer':
        return runtime.resume(input.id)
      case 'result':
        return runtime.resume(input.id, input.result)
      case 'propose':
        return this.#proposals.add(input.id, input.value)
      case 'abandon':
        return this.#proposals.abandon(input.id)
      default:
        return this.#checkpoints?.handle(input)
    }
  }

  #route(from: number, message: Message): void {
    if (!this.#runtime.trusts(from)) return
    if (isTransferBody(message)) {
      if (message.kind === 'piece') this.#progress(from)
      return this.#transfers.receive(from, message)
    }
    if (isCheckpointBody(message)) return this.#checkpoints?.receive(from, message)
    const { height } = message
    if (message.kind === 'away') return this.#absence.uponAway(from, height)
    this.#runtime.heardOf(from, message)
    switch (message.kind) {
      case 'status':
        this.#catchUp.uponStatus(from, height, message.certificate)
        return this.#updateFloor()
      case 'probe':
        // A member that is recovering has forgotten how far it had come.
        if (!this.#recovery.active) this.#window.sendReached(from, message.view)
        return
      case 'reached':
        if (this.#recovery.uponReached(from, height, message)) this.#uponBoundKnown()
        return
      case 'absent':
        if (this.#catchUp.uponAbsent(from, height)) this.#checkpoints?.uponRefused(from, height)
        return
      case 'fetch':
        if (height <= this.delivered) this.#repairs.request(from, 'fetches', height)
        return
      case 'resend':
        if (height <= this.#window.top) this.#repairs.request(from, 'resends', height)
        return
      case 'waiting':
        if (height > this.#early.horizon) return this.#waiting.uponFar(from, height)
        return this.#waiting.uponWaiting(from, message.member, height)
      default:
    }

    if (height > this.#window.top) return this.#early.keep(from, message)
    const dare = this.#window.at(height)
    if (height <= this.delivered) {
      if (message.kind === 'admit' || (message.kind === 'ask' && dare?.serving === true)) dare?.receive(from, message)
      else if (STUCK.has(message.kind)) this.#window.sendStatus(from)
      return
    }
    if (message.kind === 'value') this.#catchUp.progress(from)
    if (!PASSIVE.has(message.kind)) {
      if (height <= this.#recovery.untilHeight) return this.#abstain(from, message)
      this.#waiting.wake(height, from)
      // An opener takes these before it starts, so that it chooses among all that came while it was behind.
      if (this.#started < height && !isApplication(message)) this.#startAwake()
    }
    if (this.#stock.admit(from, message)) dare?.receive(from, message)
  }

  #progress(from: number): void {
    for (const height of this.#window.inFlight()) this.#window.at(height)?.progress(from)
  }

  /** Saves an opener from waiting for a value of a member that sits the height out. */
  #abstain(from: number, message: Message): void {
    if (message.kind !== 'admit' || message.member !== this.#runtime.self) return
    this.#runtime.send([from], { kind: 'decline', height: message.height })
  }

  #uponBoundKnown(): void {
    const runtime = this.#runtime
    this.#updateFloor()
    this.#checkpoints?.signNothingUpTo(Math.max(this.#recovery.untilHeight, this.delivered))
    // What came for these while the bound was unknown has been dropped.
    for (const height of this.#window.inFlight()) {
      if (height <= this.#recovery.untilHeight) continue
      runtime.repair(() => runtime.send(runtime.others, { kind: 'resend', height }))
    }
  }

  /** The members that certified the latest height had delivered everything a window below it. */
  #updateFloor(): void {
    this.#proposals.floor = Math.max(this.latest - this.#runtime.parameters.window, this.#recovery.untilHeight)
  }

  /** Does one thing that the inputs so far have made possible. */
  #advance(): boolean {
    const mark = this.#window.deliverNext()
    if (mark !== undefined) {
      const { top } = this.#window
      this.#checkpoints?.uponDelivered(mark)
      this.#recovery.uponDelivered()
      this.#early.release(top)
      this.#stock.uponDelivered()
      for (const peer of this.#runtime.others) {
        if (this.#early.missed(peer, top)) this.#askAgain(peer, top)
        if (this.#stock.missed(peer, this.delivered + 1)) this.#askAgain(peer, this.delivered + 1)
      }
      return true
    }
    if (this.#startAwake()) return true
    const overtaken = this.#runtime.lead !== 'none'
    for (const height of this.#window.inFlight()) {
      this.#window.openingAt(height)?.reconsider()
      if (overtaken) this.#window.at(height)?.hurry()
    }
    return false
  }

  /** Whatever this member promised up to there is decided, and it takes part in no height that it has passed. */
  #skip({ height, checkpoint: { head }, decision }: Certified): void {
    this.#window.skip({ head, decision })
    this.#started = Math.max(this.#started, height)
    this.#recovery.uponDelivered()
    this.#updateFloor()
    this.#early.release(this.#window.top)
    this.#stock.uponDelivered()
    for (const peer of this.#runtime.others) for (const each of this.#window.inFlight()) this.#askIfMissed(peer, each)
  }

  #startAwake(): boolean {
    const { untilHeight } = this.#recovery
    if (untilHeight === Infinity) return false
    // An idle cluster would never get past the heights that this member sits out, so it wakes them.
    if (untilHeight > this.delivered) this.#waiting.announce(Math.min(untilHeight, this.#window.top))
    // First, so that an opener knows of its own values when it starts.
    this.#placement.update()
    this.#started = Math.max(this.#started, untilHeight)
    const last = Math.min(this.#waiting.awake, this.#window.top)
    if (this.#started >= last) return false
    while (this.#started < last) this.#window.at(++this.#started)?.start()
    return true
  }

  #uponConnected(peer: number): void {
    this.#runtime.down.delete(peer)
    this.#window.uponConnected(peer)
    this.#catchUp.uponConnected(peer)
    this.#recovery.probe(peer)
    this.#absence.tell([peer])
    this.#repairs.request(peer, 'resends', NO_HEIGHT)
    for (const height of this.#window.inFlight()) {
      this.#askIfMissed(peer, height)
      this.#repairs.request(peer, 'resends', height)
    }
    this.#runtime.repair(() => this.#waiting.resend(peer))
    this.#checkpoints?.uponConnected(peer)
  }

  #askIfMissed(peer: number, height: number): void {
    if (this.#early.missed(peer, height) || this.#stock.missed(peer, height)) this.#askAgain(peer, height)
  }

  #askAgain(peer: number, height: number): void {
    if (this.#catchUp.claims(peer, height) || this.#window.at(height)?.output !== undefined) return
    this.#runtime.repair(() => this.#runtime.send([peer], { kind: 'resend', height }))
  }

  #resend(peer: number, height: number): void {
    if (height === NO_HEIGHT) {
      this.#checkpoints?.resend(peer)
      return this.#transfers.resend(peer)
    }
    if (height <= this.delivered) return this.#window.sendStatus(peer)
    this.#window.at(height)?.resend(peer)
  }
}
