// A member's work under one committee: it routes messages to the heights in flight, starts them, and places its values.
import type { Mark } from '../model/checkpoint.js'
import {
  isApplication,
  isCatchUpBody,
  isChangeBody,
  isCheckpointBody,
  isStuck,
  isTransferBody,
  type Message,
  type MessageKind,
  NO_HEIGHT
} from '../model/messages.js'
import type { Runtime } from '../runtime/runtime.js'
import { Transfers } from '../transfer/transfers.js'
import type { Leftover } from './backlog.js'
import type { CatchUp } from './catch-up.js'
import { Early } from './early.js'
import { Placement } from './placement.js'
import type { Prefix } from './prefix.js'
import { Proposals } from './proposals.js'
import type { Recovery } from './recovery.js'
import type { Activity, Repairs } from './repairs.js'
import type { Stint } from './stint.js'
import { Stock } from './stock.js'
import { Waiting } from './waiting.js'
import { Window, type WindowInit } from './window.js'

/** These start no timers. A claim follows a VOUCH, and the rest can come from a member that is only catching up or serving. */
const PASSIVE = new Set<MessageKind>(['vouch', 'decide', 'value', 'ask', 'symbol', 'shard', 'value-vote', 'certified'])

export interface TermInit extends WindowInit {
  catchUp: CatchUp
  repairs: Repairs
  recovery: Recovery
}

export class Term implements Stint {
  readonly proposals: Proposals

  readonly #runtime: Runtime
  readonly #prefix: Prefix
  readonly #catchUp: CatchUp
  readonly #repairs: Repairs
  readonly #recovery: Recovery
  readonly #transfers: Transfers
  readonly #placement: Placement
  readonly #waiting: Waiting
  readonly #window: Window
  readonly #early: Early
  readonly #stock: Stock
  /** The highest height that had a record in the store. */
  readonly #interrupted: number
  #started: number

  constructor(runtime: Runtime, init: TermInit) {
    this.#runtime = runtime
    this.#prefix = init.prefix
    this.#catchUp = init.catchUp
    this.#repairs = init.repairs
    this.#recovery = init.recovery
    this.#transfers = new Transfers(runtime, (peer) => this.#repairs.request(peer, 'resends', NO_HEIGHT))
    this.proposals = new Proposals(runtime, this.#transfers, (height) => this.#window.openerAt(height))
    this.#waiting = new Waiting(runtime)
    this.#window = new Window(
      runtime,
      { values: this.proposals, waiting: this.#waiting, transfers: this.#transfers },
      init
    )
    this.#placement = new Placement(runtime, this.proposals, this.#waiting, this.#window)
    this.#early = new Early(runtime)
    this.#stock = new Stock(runtime)
    this.#updateFloor()
    const entries = [...init.saved].filter(([, { state }]) => state.offer?.protocol === true)
    this.proposals.entryFloor = Math.max(0, ...entries.map(([height]) => height))
    this.#interrupted = Math.max(0, ...init.saved.keys())
    this.#started = runtime.delivered
  }

  get held(): Stint['held'] {
    const transfers = { bytes: this.#transfers.inbound.heldBytes, messages: 0 }
    const parts = [this.#early.held, transfers, ...this.#window.all().map(({ held }) => held)]
    return parts.reduce((a, b) => ({ bytes: a.bytes + b.bytes, messages: a.messages + b.messages }))
  }

  get top(): number {
    return this.#window.top
  }

  get depth(): number {
    return this.#runtime.parameters.window
  }

  get activity(): Activity {
    if (this.#transfers.inbound.running() > 0) return 'receiving'
    return this.#waiting.awake > this.#runtime.delivered || this.#transfers.sending ? 'waiting' : 'idle'
  }

  start(): void {
    this.#waiting.announce(this.#interrupted)
  }

  receive(from: number, message: Message): void {
    if (isTransferBody(message)) {
      if (message.kind === 'piece') this.#progress(from)
      return this.#transfers.receive(from, message)
    }
    if (isCatchUpBody(message) || isCheckpointBody(message) || isChangeBody(message)) return
    const { height } = message
    if (message.kind === 'waiting') {
      if (height > this.#early.horizon) return this.#waiting.uponFar(from, height)
      return this.#waiting.uponWaiting(from, message.member, height)
    }

    if (height > this.#window.top) return this.#early.keep(from, message)
    const dare = this.#window.at(height)
    if (height <= this.#runtime.delivered) {
      if (message.kind === 'admit' || (message.kind === 'ask' && dare?.serving === true)) dare?.receive(from, message)
      else if (isStuck(message)) this.#prefix.sendStatus(from)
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

  progress(from: number): void {
    this.#progress(from)
    this.#transfers.inbound.progress()
  }

  needs(height: number): boolean {
    return height <= this.top && this.#window.at(height)?.output === undefined
  }

  deliverNext(): Mark | undefined {
    const mark = this.#window.deliverNext()
    if (mark === undefined) return undefined
    const { top } = this.#window
    const next = this.#runtime.delivered + 1
    this.#early.release(top)
    this.#stock.uponDelivered()
    this.#repairs.uponDelivered(mark.decision.header.length)
    for (const peer of next > top ? [] : this.#runtime.others) {
      if (this.#early.missed(peer, top)) this.#askAgain(peer, top)
      if (this.#stock.missed(peer, next)) this.#askAgain(peer, next)
    }
    return mark
  }

  advance(): boolean {
    if (this.#startAwake()) return true
    const overtaken = this.#runtime.lead !== 'none'
    for (const height of this.#window.inFlight()) {
      this.#window.openingAt(height)?.reconsider()
      if (overtaken) this.#window.at(height)?.hurry()
    }
    return false
  }

  /** Whatever this member promised up to there is decided, and it takes part in no height that it has passed. */
  skip(mark: Mark): void {
    this.#window.skip(mark)
    this.#started = Math.max(this.#started, mark.head.height)
    this.#updateFloor()
    this.#early.release(this.#window.top)
    this.#stock.uponDelivered()
    for (const peer of this.#runtime.others) for (const each of this.#window.inFlight()) this.#askIfMissed(peer, each)
  }

  uponStatus(): void {
    this.#updateFloor()
  }

  uponBoundKnown(): void {
    const runtime = this.#runtime
    this.#updateFloor()
    // What came for these while the bound was unknown has been dropped.
    for (const height of this.#window.inFlight()) {
      if (height <= this.#recovery.untilHeight) continue
      runtime.repair(() => runtime.send(runtime.others, { kind: 'resend', height }))
    }
  }

  uponConnected(peer: number): void {
    for (const height of this.#window.inFlight()) {
      this.#askIfMissed(peer, height)
      this.#repairs.request(peer, 'resends', height)
    }
    this.#runtime.repair(() => this.#waiting.resend(peer))
  }

  resend(peer: number, height: number): void {
    if (height === NO_HEIGHT) this.#transfers.resend(peer)
    else this.#window.at(height)?.resend(peer)
  }

  close(): Leftover[] {
    this.#window.close()
    return this.proposals.leftovers()
  }

  #progress(from: number): void {
    for (const height of this.#window.inFlight()) this.#window.at(height)?.progress(from)
  }

  /** Saves an opener from waiting for a value of a member that sits the height out. */
  #abstain(from: number, message: Message): void {
    if (message.kind !== 'admit' || message.member !== this.#runtime.self) return
    this.#runtime.send([from], { kind: 'decline', height: message.height })
  }

  /** The members that certified the latest height had delivered everything a window below it. */
  #updateFloor(): void {
    this.proposals.floor = Math.max(this.#catchUp.latest - this.#runtime.parameters.window, this.#recovery.untilHeight)
  }

  #startAwake(): boolean {
    const { untilHeight } = this.#recovery
    if (untilHeight === Infinity) return false
    // An idle cluster would never get past the heights that this member sits out, so it wakes them.
    if (untilHeight > this.#runtime.delivered) this.#waiting.announce(Math.min(untilHeight, this.#window.top))
    // First, so that an opener knows of its own values when it starts.
    this.#placement.update()
    this.#waiting.announce(this.#prefix.owed)
    this.#started = Math.max(this.#started, untilHeight)
    const last = Math.min(this.#waiting.awake, this.#window.top)
    if (this.#started >= last) return false
    while (this.#started < last) this.#window.at(++this.#started)?.start()
    return true
  }

  #askIfMissed(peer: number, height: number): void {
    if (this.#early.missed(peer, height) || this.#stock.missed(peer, height)) this.#askAgain(peer, height)
  }

  #askAgain(peer: number, height: number): void {
    if (this.#catchUp.claims(peer, height) || this.#window.at(height)?.output !== undefined) return
    this.#runtime.repair(() => this.#runtime.send([peer], { kind: 'resend', height }))
  }
}
