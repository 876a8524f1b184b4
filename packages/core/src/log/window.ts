// The heights in flight, and the delivered prefix below them.
//
// A member takes part only in the W heights above its prefix, so their openers and timers follow from what it has
// delivered. It keeps some more below, to serve symbols to members that are a little behind.
import { DareStark } from '../height/dare-stark.js'
import { Dare, type DarePhases } from '../height/dare.js'
import type { Instance } from '../height/instance.js'
import type { Mark } from '../model/checkpoint.js'
import type { Certificate } from '../model/header.js'
import { lagHeights } from '../model/parameters.js'
import { type Head, turnAt } from '../model/turn.js'
import { Context } from '../runtime/context.js'
import { HeightStore } from '../runtime/height-store.js'
import type { Runtime } from '../runtime/runtime.js'
import { encodeMark, SKIPPED_KEY } from '../storage/checkpoint-records.js'
import { encodeHead, HEAD_KEY } from '../storage/records.js'
import type { RecoveredState, SavedHeight } from '../storage/restart.js'
import type { Opening } from '../opening/opening.js'
import type { Transfers } from '../transfer/transfers.js'
import type { Proposals } from './proposals.js'
import { advanceHead } from './schedule.js'
import type { Waiting } from './waiting.js'

interface Around {
  values: Proposals
  waiting: Waiting
  transfers: Transfers
}

export class Window {
  readonly #runtime: Runtime
  readonly #around: Around
  readonly #phases: DarePhases
  readonly #heights = new Map<number, { dare: Instance; context: Context }>()
  /** The height that each peer was last told we have delivered. */
  readonly #told = new Map<number, number>()
  #head: Head
  #latest: Certificate | undefined

  constructor(runtime: Runtime, around: Around, phases: DarePhases, recovered: RecoveredState) {
    this.#runtime = runtime
    this.#around = around
    this.#phases = phases
    this.#head = recovered.head
    this.#latest = recovered.latest
    this.#publishHead()
    for (const height of this.inFlight()) this.#open(height, recovered.heights.get(height))
  }

  /** The highest height in flight. */
  get top(): number {
    return this.#head.height + this.#runtime.parameters.window
  }

  *inFlight(): Generator<number> {
    for (let height = this.#head.height + 1; height <= this.top; height++) yield height
  }

  at(height: number): Instance | undefined {
    return this.#heights.get(height)?.dare
  }

  openingAt(height: number): Opening | undefined {
    return this.at(height)?.opening
  }

  openerAt(height: number): number {
    return turnAt(this.#head, height).opener
  }

  all(): Instance[] {
    return [...this.#heights.values()].map(({ dare }) => dare)
  }

  /** Delivers the next height, if it has its value, and lets one more into the window. */
  deliverNext(): Mark | undefined {
    const runtime = this.#runtime
    const height = this.#head.height + 1
    const next = this.#heights.get(height)
    const output = next?.dare.output
    if (next === undefined || output === undefined) return undefined

    const entry = { height, ...output }
    const { header } = output.certificate
    this.#head = advanceHead(runtime.parameters, this.#head, header)
    this.#latest = output.certificate
    this.#publishHead()
    next.context.store.deliver(entry)
    runtime.write(HEAD_KEY, () => encodeHead(this.#head))
    runtime.emit({ type: 'deliver', entry, proposal: this.#around.values.uponDelivered(height) })
    next.dare.uponDelivered?.()
    if (!next.dare.serving) for (const asker of next.dare.askers) this.sendStatus(asker)
    this.#around.waiting.uponDelivered(height, header)
    this.#around.transfers.inbound.uponDelivered(height)
    this.at(height - runtime.parameters.window)?.shed?.()
    this.#forget(height - lagHeights(runtime.parameters))
    this.#open(this.top)
    return { head: this.#head, decision: output.certificate }
  }

  /** Moves the prefix up to a checkpoint. Heights in flight above it go on as they were, with all their votes. */
  skip(mark: Mark): void {
    const runtime = this.#runtime
    const { head, decision } = mark
    runtime.emit({ type: 'skip', from: this.#head.height + 1, to: head.height })
    for (const [height, { context }] of this.#heights) {
      if (height > head.height) continue
      this.#heights.delete(height)
      context.abandon()
      runtime.emit({ type: 'withdraw', height })
      if (height <= this.#head.height) continue
      context.store.discard()
      this.#around.values.uponSkipped(height)
      this.#around.transfers.inbound.uponDelivered(height)
    }
    this.#head = head
    this.#latest = decision
    this.#publishHead()
    runtime.write(HEAD_KEY, () => encodeHead(this.#head))
    runtime.write(SKIPPED_KEY, encodeMark(mark))
    for (const height of this.inFlight()) if (!this.#heights.has(height)) this.#open(height)
  }

  /** Tells a peer how far this member has delivered, so that it can fetch. Once per height is enough. */
  sendStatus(peer: number): void {
    const { height } = this.#head
    const certificate = this.#latest
    if (certificate === undefined || this.#told.get(peer) === height) return
    this.#told.set(peer, height)
    this.#runtime.repair(() => this.#runtime.send([peer], { kind: 'status', height, certificate }))
  }

  /** Answers a member that is recovering. */
  sendReached(peer: number, nonce: number): void {
    const reached = { kind: 'reached', height: Math.max(this.#head.height, 1), view: nonce } as const
    const certified = this.#latest && { certificate: this.#latest }
    this.#runtime.repair(() => this.#runtime.send([peer], { ...reached, ...certified }))
  }

  uponConnected(peer: number): void {
    this.#told.delete(peer)
    this.sendStatus(peer)
  }

  #publishHead(): void {
    this.#runtime.delivered = this.#head.height
    this.#runtime.slowdown = turnAt(this.#head, this.#head.height + 1).slowdown
  }

  #open(height: number, saved?: SavedHeight): void {
    const store = new HeightStore(this.#runtime, height, saved)
    const turn = turnAt(this.#head, height)
    const needsMarker = turn.slowdown > 0 && !this.#head.marked && this.#runtime.parameters.adaptiveDelta
    const context = new Context(this.#runtime, height, { ...turn, needsMarker }, store)
    const parts = [context, this.#around] as const
    const dare = context.parameters.mode === 'stark' ? new DareStark(...parts) : new Dare(...parts, this.#phases)
    this.#heights.set(height, { dare, context })
  }

  #forget(height: number): void {
    const dare = this.at(height)
    if (dare === undefined) return
    this.#heights.delete(height)
    dare.close()
    this.#runtime.emit({ type: 'withdraw', height })
    // Their symbols may be among what was just withdrawn.
    for (const asker of dare.askers) this.sendStatus(asker)
  }
}
