// A member's side of a transfer in DARE: pass on its own stripe, gather the others, and fetch what the relays fail to bring.
import { HASH_BYTES, join, sameBytes } from '../model/bytes.js'
import type { Header } from '../model/header.js'
import { type BodyOf, NO_HEIGHT, type TransferBody } from '../model/messages.js'
import type { Runtime } from '../runtime/runtime.js'
import { Scope } from '../runtime/scope.js'
import { Stopwatch } from '../runtime/stopwatch.js'
import { hashStripes } from './hashes.js'
import { Stripes } from './stripes.js'

/**
 * The last t stripes lag once they have taken this much longer than the rest, and at least the floor. Transfers that
 * run together share the links, and a stripe may be queued behind each of the others. So the floor counts for each.
 */
const LAG_FACTOR = 1.5
const LAG_FLOOR_DELTAS = 2
/** A transfer that its proposer has given up must not keep a timer running for ever. */
const IDLE_DELTAS = 8

export interface StripeReceiverUser {
  /** How many admitted transfers are under way. */
  running(): number
  complete(): void
  /** Even the proposer's own pieces do not make the value. */
  hopeless(): void
}

export class StripeReceiver {
  readonly header: Header
  readonly #scope: Scope
  readonly #transfer: number
  readonly #user: StripeReceiverUser
  readonly #stripes: Stripes
  readonly #stopwatch: Stopwatch
  readonly #pieces = new Map<number, Uint8Array>()
  /** The pieces that came from the proposer. */
  readonly #direct = new Set<number>()
  /** By stripe: the first piece that was asked for. */
  readonly #wanted = new Map<number, number>()
  readonly #liars = new Set<number>()
  readonly #incomplete: Set<number>
  #state: 'gathering' | 'hashing' | 'awaiting hashes' | 'mending' = 'gathering'
  #value: Uint8Array | undefined
  #relaying = false
  #heardDeltas = 0
  #pieceDeltas = 0
  #dueDeltas: number | undefined

  constructor(runtime: Runtime, { transfer, header, relays }: BodyOf<'manifest'>, user: StripeReceiverUser) {
    this.header = header
    this.#scope = new Scope(runtime)
    this.#transfer = transfer
    this.#user = user
    this.#stripes = new Stripes(header.length, relays)
    this.#incomplete = new Set(relays.keys())
    this.#stopwatch = new Stopwatch(this.#scope, 1 / 2, () => this.#uponTick())
    this.#stopwatch.run()
  }

  /** Once its hash has been checked. */
  get value(): Uint8Array | undefined {
    return this.#value
  }

  get heldBytes(): number {
    return [...this.#pieces.values()].reduce((bytes, { length }) => bytes + length, 0)
  }

  /** Whether this member has a stripe that it may not yet pass on. */
  get blocked(): boolean {
    return !this.#relaying && this.#stripes.relays.includes(this.#scope.self)
  }

  /** Whether it has had a turn, and pieces are coming. */
  get running(): boolean {
    return this.#relaying && this.#value === undefined && this.#stopwatch.deltas - this.#pieceDeltas < IDLE_DELTAS
  }

  /** An opener has admitted this transfer. */
  relay(): void {
    if (this.#relaying) return
    this.#relaying = true
    this.#passOn(this.#targets, this.#ownPieces)
  }

  uponPiece(from: number, { piece, payload }: BodyOf<'piece'>): void {
    const stripes = this.#stripes
    const stripe = stripes.stripeOf(piece)
    const direct = from === this.header.proposer
    if (piece >= stripes.pieces || payload.length !== stripes.pieceBytes(piece) || this.#direct.has(piece)) return
    if (!direct && (stripes.relays[stripe] !== from || this.#liars.has(stripe) || this.#pieces.has(piece))) return
    if (this.#value !== undefined) return
    this.#pieces.set(piece, payload)
    if (direct) this.#direct.add(piece)
    if (stripes.relays[stripe] === this.#scope.self) this.#passOn(this.#targets, [piece])
    this.#pieceDeltas = this.#stopwatch.deltas
    this.progress()
    if (this.#firstMissing(stripe) === undefined) this.#incomplete.delete(stripe)
    this.#assess()
  }

  uponHashes(hashes: Uint8Array): void {
    if (this.#state !== 'awaiting hashes') return
    this.#state = 'hashing'
    hashStripes(this.#scope, this.#stripes, this.#join(), (found) => {
      this.#state = 'mending'
      for (const stripe of this.#stripes.relays.keys()) {
        const part = (all: Uint8Array): Uint8Array => all.subarray(stripe * HASH_BYTES, (stripe + 1) * HASH_BYTES)
        if (!sameBytes(part(hashes), part(found))) this.#discard(stripe)
      }
      this.#assess()
    })
  }

  /** Pieces from this relay were dropped, so they will not come again. */
  missed(relay: number): void {
    const stripe = this.#stripes.relays.indexOf(relay)
    if (stripe >= 0) this.#want(stripe)
  }

  progress(): void {
    this.#heardDeltas = this.#stopwatch.deltas
    if (this.#value === undefined) this.#stopwatch.run()
  }

  resend(peer: number): void {
    if (peer !== this.header.proposer) return this.#passOn([peer], this.#ownPieces)
    if (this.#value !== undefined) return
    for (const piece of this.#wanted.values()) this.#tell({ kind: 'want', transfer: this.#transfer, piece })
    if (this.#state === 'awaiting hashes') this.#tell({ kind: 'want-hashes', transfer: this.#transfer })
  }

  close(): void {
    this.#scope.close()
  }

  #assess(): void {
    if (this.#incomplete.size > 0) {
      const { deltas } = this.#stopwatch
      const awaited = [...this.#incomplete].filter((stripe) => !this.#wanted.has(stripe)).length
      if (awaited > this.#scope.parameters.faulty) return
      this.#dueDeltas ??= Math.max(LAG_FACTOR * deltas, deltas + LAG_FLOOR_DELTAS * Math.max(this.#user.running(), 1))
      return
    }
    if (this.#state !== 'gathering' && this.#state !== 'mending') return
    const mended = this.#state === 'mending'
    const value = this.#join()
    this.#state = 'hashing'
    this.#scope.compute({ type: 'hash', bytes: value }, ({ hash }) => {
      if (sameBytes(hash, this.header.hash)) return this.#accept(value)
      if (mended) return this.#user.hopeless()
      this.#state = 'awaiting hashes'
      this.#tell({ kind: 'want-hashes', transfer: this.#transfer })
    })
  }

  #accept(value: Uint8Array): void {
    this.#value = value
    for (const piece of this.#pieces.keys()) this.#pieces.set(piece, this.#stripes.piece(value, piece))
    this.#stopwatch.stop()
    this.#user.complete()
  }

  #uponTick(): boolean {
    const { deltas } = this.#stopwatch
    if (this.#dueDeltas !== undefined && deltas < this.#dueDeltas) return true
    if (this.#dueDeltas === undefined) return deltas - this.#heardDeltas < Math.max(IDLE_DELTAS, deltas / 2)
    for (const stripe of this.#incomplete) this.#want(stripe)
    return false
  }

  #discard(stripe: number): void {
    this.#liars.add(stripe)
    for (const piece of this.#stripes.piecesOf(stripe)) if (!this.#direct.has(piece)) this.#pieces.delete(piece)
    if (this.#firstMissing(stripe) !== undefined) this.#incomplete.add(stripe)
    this.#want(stripe)
  }

  /** This member's own stripe is on its way from the proposer anyway. */
  #want(stripe: number): void {
    const piece = this.#firstMissing(stripe)
    if (piece === undefined || this.#stripes.relays[stripe] === this.#scope.self) return
    if (piece >= (this.#wanted.get(stripe) ?? Infinity)) return
    this.#wanted.set(stripe, piece)
    this.#tell({ kind: 'want', transfer: this.#transfer, piece })
  }

  #firstMissing(stripe: number): number | undefined {
    return this.#stripes.piecesOf(stripe).find((piece) => !this.#pieces.has(piece))
  }

  #join(): Uint8Array {
    return join([...this.#pieces].sort(([a], [b]) => a - b).map(([, bytes]) => bytes))
  }

  get #ownPieces(): number[] {
    return this.#stripes.piecesOf(this.#stripes.relays.indexOf(this.#scope.self))
  }

  get #targets(): number[] {
    return this.#scope.runtime.others.filter((member) => member !== this.header.proposer)
  }

  #passOn(to: number[], pieces: number[]): void {
    const about = { kind: 'piece', height: NO_HEIGHT, member: this.header.proposer, transfer: this.#transfer } as const
    for (const piece of this.#relaying ? pieces : []) {
      const payload = this.#pieces.get(piece)
      if (payload !== undefined) this.#scope.runtime.send(to, { ...about, piece, payload })
    }
  }

  #tell(body: TransferBody): void {
    this.#scope.runtime.send([this.header.proposer], { ...body, height: NO_HEIGHT })
  }
}
