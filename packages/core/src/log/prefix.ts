// The delivered heights: what follows from them, and what peers are told of them.
import type { Changes } from '../membership/changes.js'
import type { Mark } from '../model/checkpoint.js'
import type { Certificate, Entry } from '../model/header.js'
import type { Parameters } from '../model/parameters.js'
import { firstHead, type Head, turnAt } from '../model/turn.js'
import type { HeightStore } from '../runtime/height-store.js'
import type { Runtime } from '../runtime/runtime.js'
import { encodeMark, SKIPPED_KEY } from '../storage/checkpoint-records.js'
import { encodeHead, HEAD_KEY } from '../storage/records.js'
import type { RecoveredState } from '../storage/restart.js'
import { advanceHead } from './schedule.js'

export class Prefix {
  readonly #runtime: Runtime
  readonly #changes: Changes | undefined
  /** The height that each peer was last told we have delivered. */
  readonly #told = new Map<number, number>()
  /** The height that each peer wants to be told of. */
  readonly #awaited = new Map<number, number>()
  #head: Head
  #latest: Certificate | undefined

  constructor(runtime: Runtime, { head, latest }: RecoveredState, changes: Changes | undefined) {
    this.#runtime = runtime
    this.#changes = changes
    this.#head = head
    this.#latest = latest
    this.#publishHead()
  }

  get head(): Head {
    return this.#head
  }

  /** The number of the next height's committee. */
  get committee(): number {
    return this.#changes?.succession.current.number ?? 0
  }

  /** The highest height that the next height's committee may vote on now. */
  get top(): number {
    return Math.min(this.#head.height + this.#head.turns.length, this.#last ?? Infinity)
  }

  /** The height up to which a change needs the log to run, even if nobody has a value; or 0. */
  get owed(): number {
    const { number = 0, fromHeight = 0 } = this.#changes?.succession.current ?? {}
    return this.#last ?? (number > 0 && this.#head.height < fromHeight ? fromHeight : 0)
  }

  /** Delivers the next height. @param proposal this member's, if it won */
  append(entry: Entry, store: HeightStore, proposal: () => number | undefined): Mark {
    const runtime = this.#runtime
    const { committee } = this
    this.#head = advanceHead(this.#parameters, this.#head, entry.certificate.header)
    this.#latest = entry.certificate
    store.deliver(entry)
    this.#changes?.uponDelivered(entry)
    if (this.committee !== committee)
      this.#head = firstHead(this.#parameters, entry.height, this.#head.turns.at(-1)?.previous)
    this.#moved()
    runtime.emit({ type: 'deliver', entry, proposal: proposal() })
    this.#answer()
    const membership = this.#changes?.succession.encoded
    return { head: this.#head, ...(membership && { membership }), decision: entry.certificate }
  }

  skip(mark: Mark): void {
    this.#head = mark.head
    this.#latest = mark.decision
    this.#changes?.uponSkipped(mark.membership)
    this.#moved()
    this.#runtime.write(SKIPPED_KEY, encodeMark(mark))
    this.#answer()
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

  /** Of two that cross, the lower stands: an answer that comes too soon is followed by a new question. */
  uponAwait(peer: number, height: number): void {
    if (height <= this.#head.height) this.sendStatus(peer)
    else this.#awaited.set(peer, Math.min(height, this.#awaited.get(peer) ?? Infinity))
  }

  uponConnected(peer: number): void {
    this.#told.delete(peer)
    this.sendStatus(peer)
  }

  /** The peers have new numbers. */
  uponSeated(): void {
    this.#told.clear()
    this.#awaited.clear()
  }

  get #parameters(): Parameters {
    return this.#changes?.succession.parameters ?? this.#runtime.parameters
  }

  /** The last height of the next height's committee, once that is fixed. */
  get #last(): number | undefined {
    const next = this.#changes?.succession.state.next
    return next && next.fromHeight - 1
  }

  #answer(): void {
    for (const [peer, height] of this.#awaited) {
      if (height > this.#head.height) continue
      this.#awaited.delete(peer)
      this.sendStatus(peer)
    }
  }

  #moved(): void {
    this.#publishHead()
    this.#runtime.write(HEAD_KEY, () => encodeHead(this.#head))
  }

  #publishHead(): void {
    this.#runtime.delivered = this.#head.height
    this.#runtime.slowdown = turnAt(this.#head, this.#head.height + 1).slowdown
  }
}
