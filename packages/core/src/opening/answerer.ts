// What a member does with the value that an opener names: check it, store it, and vote for it or acknowledge it.
import { Acks } from '../disperser/acks.js'
import { examine } from '../disperser/examine.js'
import { type Header, sameHeader, sameValue } from '../model/header.js'
import type { BodyOf } from '../model/messages.js'
import type { Context } from '../runtime/context.js'
import type { Offering } from '../runtime/offering.js'
import { Timer } from '../runtime/scope.js'
import { verifyShard } from '../stark/verify.js'
import type { Cargo, Inbound } from '../transfer/inbound.js'

/** On an ordinary day the last stripes come just after ANNOUNCE, and a LACK would be wasted. */
const LACK_DELTAS = 1

export class Answerer {
  readonly #context: Context
  readonly #offering: Offering
  readonly #inbound: Inbound
  readonly #acks: Acks
  readonly #lackTimer: Timer
  /** What each member has said, on its own link, that it has offered here. */
  readonly #vouched = new Map<number, Header>()
  /** An opener names one value. Only "nothing" may follow. */
  #header: Header | undefined
  #answer: (() => void) | undefined
  #sentWhole = false

  constructor(context: Context, offering: Offering, inbound: Inbound) {
    this.#offering = offering
    this.#context = context
    this.#inbound = inbound
    this.#acks = new Acks(context)
    this.#lackTimer = new Timer(context, () => this.#lack(true))
  }

  /** How many headers are held. */
  get held(): number {
    return this.#vouched.size
  }

  uponVouch(header: Header): void {
    this.#vouched.set(header.proposer, header)
  }

  uponSmallValue(body: BodyOf<'prepare-value'>, vote: () => void): void {
    const { header, payload } = body
    const { store, turn, self } = this.#context
    // An opener that has restarted sends a small value whole, even if it had announced it as a transfer.
    if (this.#sentWhole || !sameHeader(this.#header ?? header, header)) return
    this.#sentWhole = true
    if (!this.#admits(body)) return
    const judge = (value: Uint8Array): void =>
      this.#whenValid(header, value, () => {
        store.acknowledge(header)
        vote()
      })
    const stored = store.value(header)
    if (stored !== undefined) judge(stored)
    else if (turn.opener === self) judge(payload)
    else if (header.proposer !== self) examine(this.#context, turn.opener, body, (genuine) => genuine && judge(payload))
  }

  uponAnnounce(body: BodyOf<'announce'>): void {
    const { header } = body
    const { store, height, parameters } = this.#context
    if (this.#header !== undefined) {
      // An opener that has restarted asks again.
      if (sameHeader(this.#header, header)) this.resend()
      return
    }
    if (!this.#admits(body)) return this.#lack(false)
    if (store.acknowledged('opening') !== undefined) return this.#ack(header)
    const value = parameters.mode === 'dare' ? store.value(header) : undefined
    if (value !== undefined) return this.#uponCargo(header, { value })
    const own = this.#offering.placed?.transfer
    if (own?.shard !== undefined && sameHeader(own.header, header)) {
      store.keepShard(header, own.shard)
      return this.#ack(header)
    }
    this.#lackTimer.measure(LACK_DELTAS * this.#context.deltaMs())
    this.#inbound.expect(height, header, false, (cargo) => this.#uponCargo(header, cargo))
  }

  resend(): void {
    this.#answer?.()
  }

  /** Whether the header comes from its proposer, and this member has acknowledged no other in the opening. */
  #admits({ header, signature }: BodyOf<'announce' | 'prepare-value'>): boolean {
    const context = this.#context
    const { store, turn, self } = context
    const { offer } = store.state
    this.#header = header
    if (!sameHeader(store.acknowledged('opening') ?? header, header)) return false
    if (turn.opener === self || header.proposer === turn.opener) return true
    if (header.proposer === self && offer !== undefined && sameValue(offer, header)) return true
    const vouched = this.#vouched.get(header.proposer)
    if (vouched !== undefined && sameHeader(vouched, header)) return true
    if (signature !== undefined && context.verifyShare(header.proposer, { kind: 'offer', view: 0, header }, signature))
      return true
    context.runtime.distrust(turn.opener, 'a forged offer')
    return false
  }

  #uponCargo(header: Header, { value, parcel }: Cargo): void {
    const context = this.#context
    if (context.closed) return
    this.#lackTimer.cancel()
    if (value !== undefined) {
      this.#whenValid(header, value, () => this.#ack(header))
      context.validations.of(header, value).whenAnswered(({ valid }) => {
        if (!valid && !context.closed) this.#lack(false)
      })
    } else if (parcel !== undefined) {
      verifyShard(context, header, parcel, (valid) => {
        if (!valid) return this.#lack(false)
        context.store.keepShard(header, parcel)
        this.#ack(header)
      })
    }
  }

  #whenValid(header: Header, value: Uint8Array, then: () => void): void {
    const context = this.#context
    context.validations.of(header, value).whenValid(() => {
      if (context.closed) return
      context.store.keep(header, value)
      then()
    })
  }

  #ack(header: Header): void {
    this.#answer = () => this.#acks.send(header, this.#context.turn.opener)
    this.#answer()
  }

  /** @param absent whether the value is missing, and not just refused. Its proposer is then told too. */
  #lack(absent: boolean): void {
    const { opener } = this.#context.turn
    const proposer = this.#header?.proposer ?? opener
    this.#answer = () => this.#context.send([opener], { kind: 'lack' })
    this.#context.send(absent && proposer !== opener ? [opener, proposer] : [opener], { kind: 'lack' })
  }
}
