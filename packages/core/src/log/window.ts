// The heights in flight, and the delivered prefix below them.
//
// A member takes part only in the W heights above its prefix, so their openers and timers follow from what it has
// delivered. It keeps W more below, to serve symbols to members that are a little behind.
import { DareStark } from '../height/dare-stark.js'
import { Dare, type Phases } from '../height/dare.js'
import type { Instance } from '../height/instance.js'
import type { Certificate } from '../model/header.js'
import { type Head, turnAt } from '../model/turn.js'
import { Context } from '../runtime/context.js'
import { HeightStore } from '../runtime/height-store.js'
import type { Runtime } from '../runtime/runtime.js'
import { encodeHead, HEAD_KEY } from '../storage/records.js'
import type { RecoveredState, SavedHeight } from '../storage/restart.js'
import type { Proposals } from './proposals.js'
import { advanceHead } from './schedule.js'
import type { Waiting } from './waiting.js'

export class Window {
  readonly #runtime: Runtime
  readonly #proposals: Proposals
  readonly #waiting: Waiting
  readonly #phases: Phases
  readonly #heights = new Map<number, { dare: Instance; store: HeightStore }>()
  /** The height that each peer was last told we have delivered. */
  readonly #told = new Map<number, number>()
  #head: Head
  #latest: Certificate | undefined

  constructor(runtime: Runtime, proposals: Proposals, waiting: Waiting, phases: Phases, recovered: RecoveredState) {
    this.#runtime = runtime
    this.#proposals = proposals
    this.#waiting = waiting
    this.#phases = phases
    this.#head = recovered.head
    this.#latest = recovered.latest
    runtime.delivered = recovered.head.height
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

  all(): Instance[] {
    return [...this.#heights.values()].map(({ dare }) => dare)
  }

  /** Delivers the next height, if it has its value, and lets one more into the window. */
  deliverNext(): boolean {
    const runtime = this.#runtime
    const height = this.#head.height + 1
    const next = this.#heights.get(height)
    const output = next?.dare.output
    if (next === undefined || output === undefined) return false

    const entry = { height, ...output }
    const { header } = output.certificate
    this.#head = advanceHead(runtime.parameters, this.#head, header)
    this.#latest = output.certificate
    runtime.delivered = height
    next.store.deliver(entry)
    runtime.write(HEAD_KEY, () => encodeHead(this.#head))
    runtime.emit({ type: 'deliver', entry, proposal: this.#proposals.uponDelivered(height) })
    next.dare.uponDelivered?.()
    if (!next.dare.serving) for (const asker of next.dare.askers) this.sendStatus(asker)
    this.#waiting.uponDelivered(height, header)
    this.#forget(height - runtime.parameters.window)
    this.#open(this.top)
    return true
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

  #open(height: number, saved?: SavedHeight): void {
    const store = new HeightStore(this.#runtime, height, saved)
    const context = new Context(this.#runtime, height, turnAt(this.#head, height), store)
    const parts = [context, this.#proposals, this.#waiting] as const
    const dare = context.parameters.mode === 'stark' ? new DareStark(...parts) : new Dare(...parts, this.#phases)
    this.#heights.set(height, { dare, store })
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
