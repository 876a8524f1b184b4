// Follows the log with no vote: as a newcomer, a retired member, one with no share, or one that is committees behind.
//
// Every certificate verifies under the one group key, so the newest committee's members can serve any height, and this
// node need not know whose it was.
import { examine } from '../disperser/examine.js'
import type { Mark } from '../model/checkpoint.js'
import type { Entry } from '../model/header.js'
import { type BodyOf, isStuck, type Message } from '../model/messages.js'
import { decisionStatement } from '../model/statement.js'
import { HeightStore } from '../runtime/height-store.js'
import type { Runtime } from '../runtime/runtime.js'
import { Scope } from '../runtime/scope.js'
import type { SavedHeight } from '../storage/restart.js'
import type { Backlog, Leftover } from './backlog.js'
import type { CatchUp } from './catch-up.js'
import type { Prefix } from './prefix.js'
import type { Recovery } from './recovery.js'
import { MAX_FETCHED_HEIGHTS } from './repairs.js'
import type { Stint } from './stint.js'
import { Waiting } from './waiting.js'

/** A window of heights in each round trip would never catch up with a busy cluster. So it fetches up to this much at once. */
const AHEAD_BYTES = 8 * 2 ** 20
/** How fast a large value is forgotten, with each later one. */
const DECAY = 0.75

export interface TrailInit {
  prefix: Prefix
  catchUp: CatchUp
  recovery: Recovery
  backlog: Backlog
  saved: ReadonlyMap<number, SavedHeight>
}

export class Trail implements Stint {
  readonly top = 0

  readonly #runtime: Runtime
  readonly #init: Omit<TrailInit, 'saved'>
  readonly #scope: Scope
  readonly #waiting: Waiting
  /** The votes of a member that started without its share stay, since it may get that back. */
  readonly #saved: Map<number, SavedHeight>
  readonly #fetched = new Map<number, Entry>()
  /** The length of each value that is being hashed, by height and sender. */
  readonly #checking = new Map<string, number>()
  /** About the largest of the last few values. */
  #recentBytes = AHEAD_BYTES

  constructor(runtime: Runtime, { saved, ...init }: TrailInit) {
    this.#runtime = runtime
    this.#init = init
    this.#scope = new Scope(runtime)
    this.#waiting = new Waiting(runtime)
    this.#saved = new Map(saved)
  }

  get held(): Stint['held'] {
    const lengths = [...this.#checking.values(), ...[...this.#fetched.values()].map(({ value }) => value.length)]
    return { bytes: lengths.reduce((sum, length) => sum + length, 0), messages: lengths.length }
  }

  get depth(): number {
    const fitting = Math.min(Math.floor(AHEAD_BYTES / this.#recentBytes), MAX_FETCHED_HEIGHTS)
    return Math.max(this.#runtime.parameters.window, fitting)
  }

  receive(from: number, message: Message): void {
    if (message.kind === 'value') this.#uponValue(from, message.height, message)
    else if (isStuck(message) && message.height <= this.#runtime.delivered) this.#init.prefix.sendStatus(from)
  }

  needs(height: number): boolean {
    return height <= this.#runtime.delivered + this.depth && !this.#fetched.has(height)
  }

  deliverNext(): Mark | undefined {
    const entry = this.#fetched.get(this.#runtime.delivered + 1)
    if (entry === undefined) return undefined
    const { prefix, backlog } = this.#init
    this.#fetched.delete(entry.height)
    return prefix.append(entry, this.#takeStore(entry.height), () => backlog.uponDelivered(entry))
  }

  /** A member that has lost its share too must still get past the heights that it sits out, or it could not renew. */
  advance(): boolean {
    const { prefix, recovery } = this.#init
    const { self, committee, delivered } = this.#runtime
    const waits = self >= 0 && prefix.committee === committee && recovery.untilHeight > delivered
    if (waits && recovery.untilHeight < Infinity) this.#waiting.announce(Math.min(recovery.untilHeight, prefix.top))
    return false
  }

  skip(mark: Mark): void {
    const { height } = mark.head
    for (const each of this.#fetched.keys()) if (each <= height) this.#fetched.delete(each)
    for (const each of this.#saved.keys()) if (each <= height) this.#takeStore(each).discard()
    this.#init.backlog.uponSkipped(height)
    this.#init.prefix.skip(mark)
  }

  uponStatus(from: number, height: number): void {
    this.#await(from, height + 1)
  }

  uponConnected(peer: number): void {
    this.#await(peer, this.#runtime.delivered + 1)
    this.#runtime.repair(() => this.#waiting.resend(peer))
  }

  close(): Leftover[] {
    for (const height of this.#saved.keys()) this.#takeStore(height).discard()
    return []
  }

  #await(peer: number, height: number): void {
    const runtime = this.#runtime
    if (Number.isSafeInteger(height)) runtime.repair(() => runtime.send([peer], { kind: 'await', height }))
  }

  #takeStore(height: number): HeightStore {
    const store = new HeightStore(this.#runtime, height, this.#saved.get(height))
    this.#saved.delete(height)
    return store
  }

  #uponValue(from: number, height: number, { certificate, payload }: BodyOf<'value'>): void {
    const runtime = this.#runtime
    const { header, signature } = certificate
    const key = `${height} ${from}`
    if (height <= runtime.delivered || !this.needs(height) || this.#checking.has(key)) return
    if (!runtime.verify(from, height, decisionStatement(runtime.parameters, certificate), signature)) return
    if (payload.length !== header.length) return runtime.distrust(from, 'value with a payload of the wrong length')
    const ahead = height > runtime.delivered + runtime.parameters.window
    const overflows = ahead && this.held.bytes + payload.length > 2 * AHEAD_BYTES
    this.#recentBytes = overflows ? AHEAD_BYTES : Math.max(payload.length, DECAY * this.#recentBytes, 1)
    if (overflows) return
    const entry = { height, certificate, value: payload }
    this.#init.catchUp.progress(from)
    if (header.empty) return void this.#fetched.set(height, entry)
    this.#checking.set(key, payload.length)
    examine(this.#scope, from, { header, payload }, (genuine) => {
      this.#checking.delete(key)
      if (genuine && height > runtime.delivered) this.#fetched.set(height, entry)
    })
  }
}
