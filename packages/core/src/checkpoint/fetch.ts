// Fetches the pieces of a certified checkpoint from the members that offer it. Each is checked, and stored at once.
//
// A member has one request open at a time, and the next leaves only after the last piece is durable, which bounds the
// memory. Requests go to whoever has kept this node waiting least, so a slow member costs about as much time as any other.
import { sameBytes } from '../model/bytes.js'
import { type Certified, INDEX_PIECE } from '../model/checkpoint.js'
import { type BodyOf, NO_HEIGHT } from '../model/messages.js'
import type { Runtime } from '../runtime/runtime.js'
import { Scope, Timer } from '../runtime/scope.js'
import { chunkHash, type Partial, pieceKey } from '../storage/checkpoint-records.js'
import type { Seeker } from './seeker.js'
import type { Shelf } from './shelf.js'

/** How many requests are open, apart from overdue ones. */
const LANES = 4
const OVERDUE_DELTAS = 4
/** After this, a request counts as lost. The link may just be slow, so it doubles each time, for that member. */
const LOST_DELTAS = 64
/** With no piece for this long, another checkpoint is tried, if one is on offer. It doubles each time. */
const STALLED_DELTAS = 16
const MAX_DOUBLINGS = 5

interface Request {
  readonly piece: number
  deltas: number
  checking: boolean
}

/** The work on one checkpoint. */
interface Attempt {
  readonly partial: Partial
  readonly scope: Scope
  readonly requests: Map<number, Request>
  /** All who have offered it. */
  readonly sponsors: Set<number>
  index: Uint8Array | 'reading' | undefined
  stalledDeltas: number
}

export class Fetch {
  readonly #runtime: Runtime
  readonly #shelf: Shelf
  readonly #seeker: Seeker
  readonly #application: string
  readonly #clock: Timer
  readonly #waitedDeltas = new Map<number, number>()
  readonly #losses = new Map<number, number>()
  /** How often each member has offered a checkpoint that then did not come. */
  readonly #letDowns = new Map<number, number>()
  #attempt: Attempt | undefined
  #least: number | undefined
  #deltas = 0
  #stalls = 0

  constructor(runtime: Runtime, shelf: Shelf, seeker: Seeker, application: string) {
    this.#runtime = runtime
    this.#shelf = shelf
    this.#seeker = seeker
    this.#application = application
    this.#clock = new Timer(new Scope(runtime), () => this.#tick())
  }

  /** The lowest checkpoint that the members should keep for this fetch. */
  get wanted(): number | undefined {
    return this.#attempt?.partial.box.height ?? this.#least
  }

  /** @param least the lowest checkpoint that would do. Undefined pauses the fetch, and keeps what it has. */
  update(least: number | undefined): void {
    this.#least = least
    const { partial } = this.#shelf
    const usable = partial !== undefined && least !== undefined && this.#suits(partial.certified)
    if (!usable || this.#attempt?.partial !== partial) this.#drop()
    if (least === undefined) {
      this.#deltas = this.#stalls = 0
      return this.#clock.cancel()
    }
    if (!this.#clock.running) this.#clock.measure(this.#runtime.parameters.deltaMs)
    if (usable) this.#attempt ??= this.#begin(partial)
    // The first offer may be a faulty member's, so the others get a moment.
    else if (this.#deltas > 0 || this.#seeker.offers.size > this.#runtime.parameters.faulty) this.#choose()
    if (this.#attempt !== undefined) this.#advance(this.#attempt)
  }

  uponChunk(from: number, { checkpoint, piece, payload }: BodyOf<'chunk'>): void {
    const attempt = this.#attempt
    const request = this.#requestFor(from, checkpoint, piece)
    if (attempt === undefined || request === undefined) return
    const { partial, index } = attempt
    const expected = index instanceof Uint8Array && piece !== INDEX_PIECE ? chunkHash(index, piece) : undefined
    request.checking = true
    attempt.scope.compute({ type: 'hash', bytes: payload }, ({ hash }) => {
      attempt.requests.delete(from)
      if (!sameBytes(hash, expected ?? partial.certified.checkpoint.root)) {
        return this.#runtime.distrust(from, 'a chunk that does not match its checkpoint')
      }
      if (this.#shelf.partial !== partial || !partial.missing.delete(piece)) return
      if (piece === INDEX_PIECE) attempt.index = payload
      attempt.stalledDeltas = 0
      this.#shelf.put(partial.box, piece, payload)
    })
  }

  /** The member is asked again once it has made a new offer. */
  uponNoChunk(from: number, { checkpoint, piece }: BodyOf<'no-chunk'>): void {
    if (this.#requestFor(from, checkpoint, piece) === undefined) return
    this.#attempt?.requests.delete(from)
    this.#seeker.offers.delete(from)
  }

  uponConnected(peer: number): void {
    if (this.#attempt?.requests.get(peer)?.checking !== false) return
    this.#attempt.requests.delete(peer)
    this.#charge(peer)
  }

  #suits({ height, checkpoint }: Certified): boolean {
    return height >= (this.#least ?? Infinity) && checkpoint.application === this.#application
  }

  #offers(): [peer: number, offer: Certified][] {
    return [...this.#seeker.offers].filter(([peer, offer]) => this.#runtime.trusts(peer) && this.#suits(offer))
  }

  /** A faulty member can offer a true checkpoint that no other still has. It gets that chance ever more rarely. */
  #choose(apartFrom?: number): void {
    const offers = this.#offers().filter(([, { height }]) => height !== apartFrom)
    const letDowns = (peer: number): number => this.#letDowns.get(peer) ?? 0
    const backers = ({ height }: Certified): number => offers.filter(([, each]) => each.height === height).length
    const [, best] =
      offers.toSorted(
        ([a, first], [b, second]) =>
          letDowns(a) - letDowns(b) || backers(second) - backers(first) || second.height - first.height
      )[0] ?? []
    if (best === undefined) return
    this.#drop()
    this.#shelf.beginFetch(best)
    this.#attempt = this.#shelf.partial && this.#begin(this.#shelf.partial)
  }

  #begin(partial: Partial): Attempt {
    const scope = new Scope(this.#runtime)
    const attempt: Attempt = {
      partial,
      scope,
      requests: new Map(),
      sponsors: new Set(),
      index: undefined,
      stalledDeltas: 0
    }
    if (partial.box.pieces === 0 || partial.missing.has(INDEX_PIECE)) return attempt
    attempt.index = 'reading'
    scope.compute({ type: 'read', key: pieceKey(partial.box, INDEX_PIECE) }, ({ record }) => {
      attempt.index = record
      if (record === undefined) partial.missing.add(INDEX_PIECE)
    })
    return attempt
  }

  #drop(): void {
    this.#attempt?.scope.close()
    this.#attempt = undefined
  }

  #advance(attempt: Attempt): void {
    const runtime = this.#runtime
    const { partial, requests, sponsors } = attempt
    const { certified, box, missing } = partial
    const { chunks } = certified.checkpoint
    if (chunks === 0 || (box.pieces > chunks && missing.size === 0 && attempt.index !== 'reading')) {
      this.#drop()
      return this.#shelf.hold({ certified, box })
    }
    const holders = this.#offers().flatMap(([peer, { height }]) => (height === box.height ? [peer] : []))
    for (const peer of holders) sponsors.add(peer)
    const idle = holders.filter((peer) => !requests.has(peer))
    for (const peer of idle.sort((a, b) => (this.#waitedDeltas.get(a) ?? 0) - (this.#waitedDeltas.get(b) ?? 0))) {
      const piece = this.#next(attempt)
      if (piece === undefined) return
      requests.set(peer, { piece, deltas: 0, checking: false })
      runtime.repair(() =>
        runtime.send([peer], { kind: 'want-chunk', height: NO_HEIGHT, checkpoint: box.height, piece })
      )
    }
  }

  /** A piece that nobody has been asked for comes before one that is overdue, which may still arrive. */
  #next({ partial: { certified, box, missing }, requests, index }: Attempt): number | undefined {
    const open = [...requests.values()]
    const timely = open.filter(({ deltas }) => deltas < OVERDUE_DELTAS)
    if (timely.length >= LANES || index === 'reading') return undefined
    const wanted = [...missing].filter((piece) => index !== undefined || piece === INDEX_PIECE)
    const outside = (some: Request[]): number | undefined =>
      wanted.find((piece) => !some.some((request) => request.piece === piece))
    const fresh = box.pieces <= (index === undefined ? INDEX_PIECE : certified.checkpoint.chunks)
    const dropped = outside(open)
    if (dropped !== undefined || !fresh) return dropped ?? outside(timely)
    missing.add(box.pieces)
    return box.pieces++
  }

  #requestFor(from: number, checkpoint: number, piece: number): Request | undefined {
    const request = this.#attempt?.partial.box.height === checkpoint ? this.#attempt.requests.get(from) : undefined
    return request?.piece === piece && !request.checking ? request : undefined
  }

  #charge(peer: number): void {
    this.#waitedDeltas.set(peer, (this.#waitedDeltas.get(peer) ?? 0) + 1)
  }

  #tick(): void {
    const attempt = this.#attempt
    const patience = 2 ** Math.min(this.#stalls, MAX_DOUBLINGS)
    this.#deltas++
    if (attempt === undefined) return
    for (const [peer, request] of attempt.requests) {
      this.#charge(peer)
      const losses = this.#losses.get(peer) ?? 0
      if (++request.deltas < LOST_DELTAS * 2 ** losses || request.checking) continue
      attempt.requests.delete(peer)
      this.#losses.set(peer, Math.min(losses + 1, MAX_DOUBLINGS))
    }
    const { height } = attempt.partial.box
    const others = this.#offers().filter(([, offer]) => offer.height !== height)
    if (++attempt.stalledDeltas < STALLED_DELTAS * patience || others.length === 0) return
    this.#stalls++
    for (const peer of attempt.sponsors) this.#letDowns.set(peer, (this.#letDowns.get(peer) ?? 0) + 1)
    this.#choose(height)
  }
}
