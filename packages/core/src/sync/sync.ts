// Sync, the paper's Algorithm 4. Disperser runs it over views, and Agreement over epochs, which makes it RareSync.
//
// Departures: a quorum is n − t; ENTER-VIEW's signature is checked, and is on the view before; only each sender's
// highest VIEW-COMPLETED is kept, since a correct member that went further has also broadcast ENTER-VIEW.
import type { BodyOf } from '../model/messages.js'
import type { Context } from '../runtime/context.js'
import { Timer } from '../runtime/scope.js'
import { Shares } from '../runtime/shares.js'
import type { SyncState } from '../storage/records.js'

const NAMES = {
  view: { completed: 'view-completed', enter: 'enter-view', record: 'views' },
  epoch: { completed: 'epoch-completed', enter: 'enter-epoch', record: 'epochs' }
} as const

export type SyncBody = BodyOf<'view-completed' | 'enter-view'>

export interface SyncUser {
  kind: 'view' | 'epoch'
  firstView: number
  deltaMs(view: number): number
  /** What the view timer measures, in δ. With none, the user calls `complete`. */
  durationDeltas(view: number): number | undefined
  /** Asked when the view timer expires. True measures it again, and false completes the view. */
  prolong(view: number): boolean
  advance(view: number): void
}

export class Sync {
  readonly #context: Context
  readonly #user: SyncUser
  readonly #names: (typeof NAMES)[SyncUser['kind']]
  readonly #viewTimer: Timer
  readonly #disseminationTimer: Timer
  readonly #highestCompleted = new Map<number, number>()
  readonly #shares = new Map<number, Shares>()
  #state: SyncState
  #started = false

  constructor(context: Context, user: SyncUser) {
    this.#context = context
    this.#user = user
    this.#names = NAMES[user.kind]
    this.#state = context.store.state[this.#names.record] ?? { view: user.firstView, completed: false }
    this.#viewTimer = new Timer(context, () => this.#uponViewTimer())
    this.#disseminationTimer = new Timer(context, () => this.#enter())
  }

  /** How many shares are held. */
  get held(): number {
    let count = 0
    for (const shares of this.#shares.values()) count += shares.size
    return count
  }

  /** Enters the first view, or the latest one known from the store or from messages that came early. */
  start(): void {
    this.#started = true
    this.#enter()
  }

  receive(from: number, body: SyncBody): void {
    if (body.kind === this.#names.completed) this.#uponCompleted(from, body.view, body.signature)
    else this.#uponEnter(from, body.view, body.signature)
  }

  resend(peer: number): void {
    if (!this.#started || this.#disseminationTimer.running) return
    this.#sendEnter([peer])
    if (this.#state.completed) this.#context.send([peer], this.#completion())
  }

  complete(): void {
    this.#save({ ...this.#state, completed: true })
    this.#context.broadcast(this.#completion())
  }

  /** For a member whose Sync has stopped: shows a peer that the first view is over, as far as it can. */
  resendFirst(peer: number): void {
    if (this.#state.signature === undefined) this.#context.send([peer], this.#completion())
    else this.#sendEnter([peer])
  }

  #uponViewTimer(): void {
    if (this.#user.prolong(this.#state.view)) this.#measureView()
    else this.complete()
  }

  #uponCompleted(from: number, view: number, share: Uint8Array): void {
    const before = this.#highestCompleted.get(from) ?? -1
    if (view <= before) return
    this.#highestCompleted.set(from, view)
    const earlier = this.#shares.get(before)
    earlier?.remove(from)
    if (earlier?.size === 0) this.#shares.delete(before)

    // The slowest members are always one view behind, and our broadcast is on its way to them.
    if (view < this.#state.view - 1) this.#sendEnter([from])
    if (view < this.#state.view) return

    const shares = this.#shares.get(view) ?? new Shares(this.#context, { kind: this.#user.kind, view })
    this.#shares.set(view, shares)
    const signature = shares.add(from, share)
    if (signature !== undefined) this.#prepare(view + 1, signature)
  }

  #uponEnter(from: number, view: number, signature: Uint8Array): void {
    if (view <= this.#state.view) return
    if (this.#context.verify(from, { kind: this.#user.kind, view: view - 1 }, signature)) this.#prepare(view, signature)
  }

  /** Waiting δ before entering is what limits a member to a few views just after GST. */
  #prepare(view: number, signature: Uint8Array): void {
    this.#save({ view, signature, completed: false })
    this.#viewTimer.cancel()
    if (this.#started) this.#disseminationTimer.measure(this.#user.deltaMs(view))
  }

  #enter(): void {
    this.#sendEnter(this.#context.runtime.others)
    // Only after a restart. The broadcast also reaches this member, which must count its own share again.
    if (this.#state.completed) this.#context.broadcast(this.#completion())
    else this.#measureView()
    this.#user.advance(this.#state.view)
  }

  #measureView(): void {
    const { view } = this.#state
    const deltas = this.#user.durationDeltas(view)
    if (deltas !== undefined) this.#viewTimer.measure(deltas * this.#user.deltaMs(view))
  }

  #sendEnter(to: readonly number[]): void {
    const { view, signature } = this.#state
    if (signature !== undefined) this.#context.send(to, { kind: this.#names.enter, view, signature })
  }

  #completion(): SyncBody {
    const { view } = this.#state
    return { kind: this.#names.completed, view, signature: this.#context.sign({ kind: this.#user.kind, view }) }
  }

  #save(state: SyncState): void {
    this.#state = state
    this.#context.store.save({ [this.#names.record]: state })
  }
}
