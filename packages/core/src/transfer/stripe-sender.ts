// The proposer's side of a transfer in DARE: send each relay its stripe, and make up for the relays that fail.
import type { Header } from '../model/header.js'
import { type BodyOf, NO_HEIGHT, type TransferBody } from '../model/messages.js'
import type { Scope } from '../runtime/scope.js'
import { hashStripes } from './hashes.js'
import { Stripes } from './stripes.js'

/** What one member has asked for: by stripe, the first piece that it lacked. */
interface Account {
  served: Map<number, number>
  queued: Map<number, number>
  /** `resent`: it may have restarted since it asked, and so may ask again. */
  hashes: 'unasked' | 'asked' | 'resent'
}

/**
 * How many stripes a member is served when it asks. None at first, or the faulty could have every transfer that a false
 * turn has started sent to them. Then t: more would let them fill this uplink with whole copies. And at last all, since
 * a member that has spent its ration on slow relays may still meet a liar.
 */
type Service = 'none' | 'rationed' | 'all'

export class StripeSender {
  readonly #scope: Scope
  readonly #transfer: number
  readonly #value: Uint8Array
  readonly #stripes: Stripes
  readonly #accounts = new Map<number, Account>()
  readonly #refusers = new Set<number>()
  #turn: number
  #hashes: Uint8Array | 'due' | undefined
  #service: Service = 'none'

  constructor(
    scope: Scope,
    transfer: number,
    readonly header: Header,
    value: Uint8Array,
    relays: number[]
  ) {
    this.#scope = scope
    this.#transfer = transfer
    this.#turn = transfer
    this.#value = value
    this.#stripes = new Stripes(value.length, relays)
  }

  /** How many relays say that they were not told of this transfer's latest turn. */
  get refusals(): number {
    return this.#refusers.size
  }

  /** The members that have asked for stripes. */
  get askers(): number[] {
    return [...this.#accounts.keys()]
  }

  /** The relays whose stripe t + 1 members have had to ask for. */
  get failedRelays(): number[] {
    const accounts = [...this.#accounts.values()]
    const failed = (_: number, stripe: number): boolean =>
      accounts.filter(({ served }) => served.has(stripe)).length > this.#scope.parameters.faulty
    return this.#stripes.relays.filter(failed)
  }

  /** Sends members all that they are due. */
  send(members: readonly number[], open: number[]): void {
    this.#sendManifest(members, open)
    for (const member of members) {
      const account = this.#accounts.get(member)
      this.#sendPieces([member], this.#stripes.piecesOf(this.#stripes.relays.indexOf(member)))
      for (const [stripe, first] of account?.served ?? []) this.#sendFrom(member, stripe, first, Infinity)
      if (account === undefined || account.hashes === 'unasked') continue
      account.hashes = 'resent'
      this.#sendHashes(member)
    }
  }

  renew(turn: number, open: number[]): void {
    this.#turn = turn
    this.#refusers.clear()
    this.#sendManifest(this.#scope.runtime.others, open)
  }

  receive(from: number, body: BodyOf<'want' | 'want-hashes'>): void {
    if (body.kind === 'refuse') return void this.#refusers.add(from)
    const account = this.#account(from)
    if (body.kind === 'want' && body.piece < this.#stripes.pieces) {
      const stripe = this.#stripes.stripeOf(body.piece)
      account.queued.set(stripe, Math.min(body.piece, account.queued.get(stripe) ?? Infinity))
      this.#serve(from, account, true)
    } else if (body.kind === 'want-hashes' && account.hashes !== 'asked') {
      account.hashes = 'asked'
      this.#sendHashes(from)
    }
  }

  /** The relays have sent this member their stripes in vain. What it is due goes with the next `send`. */
  uponLost(member: number): void {
    const account = this.#account(member)
    for (const stripe of this.#stripes.relays.keys()) account.queued.set(stripe, stripe * this.#stripes.perStripe)
    account.hashes = 'unasked'
    this.#serve(member, account, false)
  }

  serve(service: Service): void {
    this.#service = service
    for (const [member, account] of this.#accounts) this.#serve(member, account, true)
  }

  #serve(member: number, { served, queued }: Account, send: boolean): void {
    const { runtime, parameters } = this.#scope
    if (this.#service === 'none') return
    const reached = (stripe: number): boolean => !runtime.down.has(this.#stripes.relays[stripe] ?? member)
    for (const [stripe, first] of queued) {
      const due = this.#stripes.relays[stripe] !== member
      const counts = due && this.#service === 'rationed' && !served.has(stripe) && reached(stripe)
      if (counts && [...served.keys()].filter(reached).length >= parameters.faulty) continue
      queued.delete(stripe)
      if (!due) continue
      const earlier = served.get(stripe) ?? Infinity
      served.set(stripe, Math.min(first, earlier))
      if (send) this.#sendFrom(member, stripe, first, earlier)
    }
  }

  #account(member: number): Account {
    const account: Account = this.#accounts.get(member) ?? { served: new Map(), queued: new Map(), hashes: 'unasked' }
    this.#accounts.set(member, account)
    return account
  }

  #sendManifest(to: readonly number[], open: number[]): void {
    const relays = [...this.#stripes.relays]
    this.#send(to, { kind: 'manifest', transfer: this.#transfer, view: this.#turn, header: this.header, relays, open })
  }

  #sendFrom(member: number, stripe: number, first: number, end: number): void {
    this.#sendPieces(
      [member],
      this.#stripes.piecesOf(stripe).filter((piece) => piece >= first && piece < end)
    )
  }

  #sendPieces(to: readonly number[], pieces: number[]): void {
    for (const piece of pieces) {
      const payload = this.#stripes.piece(this.#value, piece)
      this.#send(to, { kind: 'piece', member: this.#scope.self, transfer: this.#transfer, piece, payload })
    }
  }

  #sendHashes(member: number): void {
    if (this.#hashes === 'due') return
    if (this.#hashes !== undefined)
      return this.#send([member], { kind: 'hashes', transfer: this.#transfer, payload: this.#hashes })
    this.#hashes = 'due'
    hashStripes(this.#scope, this.#stripes, this.#value, (hashes) => {
      this.#hashes = hashes
      for (const [asker, account] of this.#accounts) if (account.hashes !== 'unasked') this.#sendHashes(asker)
    })
  }

  #send(to: readonly number[], body: TransferBody): void {
    this.#scope.runtime.send(to, { ...body, height: NO_HEIGHT })
  }
}
