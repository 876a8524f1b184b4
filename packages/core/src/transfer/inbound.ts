// The transfers of other members that this one is receiving, or holds until they are decided. They are in memory only:
// a value is stored when it is acknowledged at a height.
import { type Header, sameHeader } from '../model/header.js'
import { type BodyOf, NO_HEIGHT, payloadBytes } from '../model/messages.js'
import { maxOpenTransfers } from '../model/parameters.js'
import type { Runtime } from '../runtime/runtime.js'
import { Scope, Timer } from '../runtime/scope.js'
import { Strays } from './strays.js'
import { StripeReceiver } from './stripe-receiver.js'
import type { Turns } from './turns.js'

/** The opener's word comes at most δ after the manifest. A member whose window has yet to reach it waits longer. */
const REFUSE_DELTAS = 2
const REFUSE_BEHIND_DELTAS = 8

/** What a transfer brings: a value in DARE, and in DARE-Stark a shard whose proof is still to be checked. */
export interface Cargo {
  value?: Uint8Array | undefined
  parcel?: BodyOf<'parcel'> | undefined
}

interface Incoming {
  readonly id: number
  readonly header: Header
  readonly scope: Scope
  readonly refusal: Timer
  stripes?: StripeReceiver
  parcel?: BodyOf<'parcel'>
  turn: number
  refused: boolean
}

interface Expectation {
  header: Header
  decided: boolean
  then: ((cargo: Cargo) => void) | undefined
}

export class Inbound {
  readonly #runtime: Runtime
  readonly #turns: Turns
  readonly #strays: Strays
  /** By proposer, and then by id. */
  readonly #transfers = new Map<number, Map<number, Incoming>>()
  /** By height in the window. What a height expects is kept, whatever its proposer has gone on to. */
  readonly #expected = new Map<number, Expectation>()

  constructor(runtime: Runtime, turns: Turns) {
    this.#runtime = runtime
    this.#turns = turns
    this.#strays = new Strays(runtime)
  }

  get heldBytes(): number {
    const size = ({ stripes, parcel }: Incoming): number => stripes?.heldBytes ?? (parcel ? payloadBytes(parcel) : 0)
    return this.#all().reduce((bytes, incoming) => bytes + size(incoming), this.#strays.heldBytes)
  }

  /** Calls back if, and when, a transfer brings this header's value. A height expects one header at a time. */
  expect(height: number, header: Header, decided: boolean, then?: (cargo: Cargo) => void): void {
    this.#expected.set(height, { header, decided, then })
    for (const incoming of this.#of(header.proposer).values()) this.#handOver(incoming)
  }

  uponAdmitted(member: number, height: number): void {
    for (const incoming of this.#of(member).values()) if (incoming.turn === height) this.#useTurn(incoming)
  }

  receive(from: number, body: BodyOf<'manifest' | 'parcel' | 'piece' | 'hashes'>): void {
    if (body.kind === 'manifest' || body.kind === 'parcel') return this.#uponFirst(from, body)
    const stripes = this.#of(body.kind === 'piece' ? body.member : from).get(body.transfer)?.stripes
    if (body.kind === 'hashes') stripes?.uponHashes(body.payload)
    else if (stripes === undefined) this.#strays.keep(from, body)
    else stripes.uponPiece(from, body)
  }

  /** A window's worth at most, so that transfers that never end cannot hold up the others for long. */
  running(): number {
    const running = this.#all().filter(({ stripes }) => stripes?.running)
    return Math.min(running.length, this.#runtime.parameters.window)
  }

  progress(): void {
    for (const { stripes } of this.#all()) stripes?.progress()
  }

  resend(peer: number): void {
    for (const incoming of this.#all()) {
      incoming.stripes?.resend(peer)
      if (incoming.header.proposer !== peer) continue
      if (cargoOf(incoming) !== undefined) this.#tell(incoming, 'have')
      if (incoming.refused) this.#tell(incoming, 'refuse')
    }
  }

  uponDelivered(height: number): void {
    const expectation = this.#expected.get(height)
    this.#expected.delete(height)
    this.#strays.uponDelivered()
    if (expectation?.decided !== true) return
    const { header } = expectation
    // A later transfer of the same bytes is another proposal.
    for (const incoming of this.#of(header.proposer).values()) {
      if (incoming.id <= height && sameHeader(incoming.header, header)) this.#drop(incoming)
    }
  }

  #uponFirst(from: number, body: BodyOf<'manifest' | 'parcel'>): void {
    const { transfer: id, header } = body
    const earlier = this.#of(from).get(id)
    const known = earlier !== undefined && sameHeader(earlier.header, header) ? earlier : undefined
    if (earlier !== known && earlier !== undefined) this.#drop(earlier)
    const scope = new Scope(this.#runtime)
    const incoming: Incoming = known ?? {
      id,
      header,
      scope,
      refusal: new Timer(scope, () => this.#refuse(incoming)),
      turn: id,
      refused: false
    }
    this.#of(from).set(id, incoming)
    this.#makeRoom(from, id, body.open)
    if (body.kind === 'manifest') {
      this.#uponManifest(incoming, body)
    } else {
      incoming.parcel ??= body
      this.#useTurn(incoming)
    }
    if (body.kind === 'parcel' || known !== undefined) this.#uponComplete(incoming)
  }

  #uponManifest(incoming: Incoming, manifest: BodyOf<'manifest'>): void {
    const runtime = this.#runtime
    const fresh = incoming.stripes === undefined
    const stripes = (incoming.stripes ??= new StripeReceiver(runtime, manifest, {
      running: () => this.running(),
      complete: () => this.#uponComplete(incoming),
      hopeless: () => this.#lose(incoming)
    }))
    incoming.turn = manifest.view
    this.#useTurn(incoming)
    if (stripes.blocked) {
      const behind = incoming.turn > runtime.delivered + runtime.parameters.window
      incoming.refusal.measure((behind ? REFUSE_BEHIND_DELTAS : REFUSE_DELTAS) * incoming.scope.deltaMs())
    }
    if (!fresh) return
    const { pieces, missed } = this.#strays.take(incoming.header.proposer, incoming.id)
    for (const [from, piece] of pieces) stripes.uponPiece(from, piece)
    if (missed.includes(incoming.header.proposer)) this.#tell(incoming, 'lost')
    for (const relay of missed) stripes.missed(relay)
  }

  /** Drops what the proposer no longer lists. A manifest that was overtaken knows nothing of later transfers. */
  #makeRoom(proposer: number, id: number, open: number[]): void {
    const expected = [...this.#expected.values()]
    const free = [...this.#of(proposer).values()]
      .filter(
        (incoming) => !expected.some(({ header }) => sameHeader(header, incoming.header)) || this.#hasTwin(incoming)
      )
      .sort((a, b) => a.id - b.id)
    let count = free.length
    for (const incoming of free) {
      if (incoming.id === id || open.includes(incoming.id)) continue
      if (incoming.id > id && count <= maxOpenTransfers(this.#runtime.parameters)) continue
      count--
      this.#lose(incoming)
    }
  }

  /** Only the first transfer of a header is kept for a height. Otherwise one header would shelter any number. */
  #hasTwin(incoming: Incoming): boolean {
    const { header } = incoming
    return [...this.#of(header.proposer).values()].find((each) => sameHeader(each.header, header)) !== incoming
  }

  #useTurn(incoming: Incoming): void {
    if (!this.#turns.use(incoming.header.proposer, incoming.turn)) return
    incoming.refusal.cancel()
    incoming.refused = false
    incoming.stripes?.relay()
    if (cargoOf(incoming) !== undefined) this.#turns.end(incoming.header.proposer, incoming.turn, true)
  }

  #refuse(incoming: Incoming): void {
    incoming.refused = true
    this.#tell(incoming, 'refuse')
  }

  #uponComplete(incoming: Incoming): void {
    if (cargoOf(incoming) === undefined) return
    this.#turns.end(incoming.header.proposer, incoming.turn, true)
    this.#tell(incoming, 'have')
    this.#handOver(incoming)
  }

  #handOver(incoming: Incoming): void {
    const cargo = cargoOf(incoming)
    if (cargo === undefined) return
    for (const expectation of this.#expected.values()) {
      const { header, then } = expectation
      if (!sameHeader(header, incoming.header)) continue
      expectation.then = undefined
      then?.(cargo)
    }
  }

  /** If the transfer is still open after all, its proposer sends it again. */
  #lose(incoming: Incoming): void {
    this.#drop(incoming)
    this.#tell(incoming, 'lost')
  }

  #drop({ id, header, scope, stripes, turn }: Incoming): void {
    this.#of(header.proposer).delete(id)
    this.#turns.end(header.proposer, turn, false)
    scope.close()
    stripes?.close()
  }

  #tell({ id, header }: Incoming, kind: 'have' | 'lost' | 'refuse'): void {
    this.#runtime.send([header.proposer], { kind, height: NO_HEIGHT, transfer: id })
  }

  #of(proposer: number): Map<number, Incoming> {
    const transfers = this.#transfers.get(proposer) ?? new Map<number, Incoming>()
    this.#transfers.set(proposer, transfers)
    return transfers
  }

  #all(): Incoming[] {
    return [...this.#transfers.values()].flatMap((transfers) => [...transfers.values()])
  }
}

function cargoOf({ stripes, parcel }: Incoming): Cargo | undefined {
  return stripes?.value === undefined && parcel === undefined ? undefined : { value: stripes?.value, parcel }
}
