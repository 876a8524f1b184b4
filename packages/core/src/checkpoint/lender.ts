// Serves checkpoints to other nodes, and keeps one for each that asks, with the log that it still needs.
//
// A busy cluster certifies several checkpoints while one is being fetched, so without a lease a fetch would never end.
// A lease runs out a bounded time after it begins to hold anything back, and the next is on what is then the latest.
import type { BodyOf, CheckpointBody } from '../model/messages.js'
import type { Runtime } from '../runtime/runtime.js'
import { Scope, Timer } from '../runtime/scope.js'
import { type Box, type Held, pieceKey } from '../storage/checkpoint-records.js'
import { checkpointBody } from '../wire/checkpoint.js'
import type { Shelf } from './shelf.js'

/** Long enough for its holder to restart. */
const IDLE_DELTAS = 128
/** With the default δ, this waits for a link of 256 KiB a second, and for the time of some chunks more. */
const DELTAS_PER_CHUNK = 32
const SPARE_CHUNKS = 8
/** A member whose lease ran out while in use may just be slow, so its next is twice as long, up to this many times. */
const MAX_DOUBLINGS = 3
const MAX_GUEST_LEASES = 4
/** For each member. A guest's driver paces its answers itself. */
const BYTES_PER_DELTA = 16 * 2 ** 20
const MIN_CHARGE_BYTES = 64 * 2 ** 10

/** A member's number, or a guest's name. */
export type Borrower = number | string
export type Answer = (body: CheckpointBody | undefined) => void

interface Lease {
  held: Held
  /** The log above this height is kept. */
  after: number
  idleDeltas: number
  /** For how long it has held something back. */
  deltas: number
}

interface Account {
  spentBytes: number
  reading: boolean
  /** A correct member has one request open. */
  next?: (() => void) | undefined
}

export class Lender {
  readonly #runtime: Runtime
  readonly #shelf: Shelf
  readonly #clock: Timer
  readonly #leases = new Map<Borrower, Lease>()
  readonly #overruns = new Map<number, number>()
  readonly #accounts = new Map<number, Account>()

  constructor(runtime: Runtime, shelf: Shelf) {
    this.#runtime = runtime
    this.#shelf = shelf
    this.#clock = new Timer(new Scope(runtime), () => this.#tick())
  }

  /** No lease needs the log up to this height. */
  get prunable(): number {
    let height = Infinity
    for (const { after } of this.#leases.values()) height = Math.min(height, after)
    return height
  }

  lends(box: Box): boolean {
    return [...this.#leases.values()].some(({ held }) => held.box === box)
  }

  uponKeep(borrower: Borrower, { checkpoint: least, after }: BodyOf<'keep'>, answer: Answer): void {
    const { held, height } = this.#shelf
    if (held === undefined) return answer(undefined)
    const lease = this.#leases.get(borrower) ?? { held, after: height, idleDeltas: 0, deltas: 0 }
    lease.idleDeltas = 0
    lease.after = Math.max(lease.after, Math.min(after, height))
    if (lease.held.certified.height < least || lease.held.box === undefined) lease.held = held
    const guests = [...this.#leases.keys()].filter((each) => typeof each === 'string').length
    if (typeof borrower === 'number' || guests < MAX_GUEST_LEASES) this.#leases.set(borrower, lease)
    this.#wind()
    answer(checkpointBody(lease.held.certified, true))
  }

  release(borrower: Borrower): void {
    this.#leases.delete(borrower)
  }

  uponWant(borrower: Borrower, want: BodyOf<'want-chunk'>, answer: Answer): void {
    // A guest's driver is waiting, whoever the members are by then.
    if (typeof borrower === 'string') return this.#read(want, answer, { lasting: true })
    const account = this.#accounts.get(borrower) ?? { spentBytes: 0, reading: false }
    this.#accounts.set(borrower, account)
    account.next = () => {
      account.reading = true
      this.#read(want, (body) => {
        account.reading = false
        account.spentBytes += Math.max(body?.kind === 'chunk' ? body.payload.length : 0, MIN_CHARGE_BYTES)
        this.#wind()
        answer(body)
        this.#serve(account)
      })
    }
    this.#serve(account)
  }

  #serve(account: Account): void {
    const { next } = account
    if (account.reading || account.spentBytes >= BYTES_PER_DELTA) return
    account.next = undefined
    next?.()
  }

  #read({ checkpoint, piece }: BodyOf<'want-chunk'>, answer: Answer, { lasting = false } = {}): void {
    const lent = [this.#shelf.held, ...[...this.#leases.values()].map(({ held }) => held)]
    const box = lent.find((each) => each?.box?.height === checkpoint)?.box
    if (box === undefined || piece >= box.pieces) return answer({ kind: 'no-chunk', checkpoint, piece })
    new Scope(this.#runtime, { lasting }).compute({ type: 'read', key: pieceKey(box, piece) }, ({ record: payload }) =>
      answer(payload ? { kind: 'chunk', checkpoint, piece, payload } : { kind: 'no-chunk', checkpoint, piece })
    )
  }

  #wind(): void {
    if (!this.#clock.running) this.#clock.measure(this.#runtime.parameters.deltaMs)
  }

  #tick(): void {
    for (const [borrower, lease] of this.#leases) this.#age(borrower, lease)
    if (this.#leases.size > 0) this.#wind()
    for (const account of this.#accounts.values()) {
      account.spentBytes = 0
      this.#serve(account)
    }
  }

  #age(borrower: Borrower, lease: Lease): void {
    const { certified, box } = lease.held
    const holdsBack = Math.min(lease.after, certified.height) < this.#shelf.height
    lease.deltas = holdsBack ? lease.deltas + 1 : 0
    const overruns = typeof borrower === 'number' ? (this.#overruns.get(borrower) ?? 0) : 0
    const overrun = lease.deltas > DELTAS_PER_CHUNK * ((box?.pieces ?? 0) + SPARE_CHUNKS) * 2 ** overruns
    if (overrun && typeof borrower === 'number') this.#overruns.set(borrower, Math.min(overruns + 1, MAX_DOUBLINGS))
    if (overrun || ++lease.idleDeltas > IDLE_DELTAS) this.#leases.delete(borrower)
  }
}
