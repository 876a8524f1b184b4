// The opener's part: let one transfer start, pick one offer, and propose it or else "nothing".
//
// The height's owner comes first, then values that are ready, and then the others in rotation. Whatever a faulty proposer
// does ends in "nothing" in time, which is a successful opening.
import { examine } from '../disperser/examine.js'
import { NO_BYTES } from '../model/bytes.js'
import { type Certificate, type Header, marker, nothing } from '../model/header.js'
import type { BodyOf } from '../model/messages.js'
import { travelsWhole } from '../model/parameters.js'
import { owner } from '../model/turn.js'
import type { Context } from '../runtime/context.js'
import type { WaitingMembers } from '../runtime/log-view.js'
import type { Offering } from '../runtime/offering.js'
import { Shares } from '../runtime/shares.js'
import type { Validation } from '../runtime/validation.js'
import type { Transfers } from '../transfer/transfers.js'

/** The others stay for 8δ, which leaves time to decide "nothing". */
const DEADLINE_DELTAS = 4
/** A relayed WAITING can outrun the offer that caused it. */
const GRACE_DELTAS = 1
/** Each invalid offer may cost a part of δ. */
const MAX_REFUSALS = 2
/** Time for one more call of `validate`, which comes δ after a refusal. */
const DOUBT_DELTAS = 1.5

type Offer = Omit<BodyOf<'offer'>, 'kind'>

export class Opener {
  readonly #context: Context
  readonly #offering: Offering
  readonly #waiting: WaitingMembers
  readonly #transfers: Transfers
  readonly #owner: number
  readonly #offers = new Map<number, Offer>()
  readonly #offerers = new Set<number>()
  readonly #requests = new Set<number>()
  readonly #answered = new Set<number>()
  readonly #lacking = new Set<number>()
  #state: 'asleep' | 'choosing' | 'examining' | 'announced' | 'proposed' = 'asleep'
  #admit: BodyOf<'admit'> | undefined
  #awaited: number | undefined
  #announced: { header: Header; acks: Shares } | undefined
  /** The ANNOUNCE or PREPARE that stands. */
  #send: ((to: readonly number[]) => void) | undefined
  #refusals = 0
  #grace: 'unused' | 'running' | 'over' = 'unused'
  #overdue = false
  /** Whether `validate` is being asked again about the owner's value. */
  #doubting = false

  constructor(context: Context, offering: Offering, waiting: WaitingMembers, transfers: Transfers) {
    this.#context = context
    this.#offering = offering
    this.#waiting = waiting
    this.#transfers = transfers
    this.#owner = owner(context.parameters, context.height)
  }

  get heldBytes(): number {
    return [...this.#offers.values()].reduce((bytes, { payload }) => bytes + payload.length, 0)
  }

  start(): void {
    const context = this.#context
    this.#state = 'choosing'
    context.after(DEADLINE_DELTAS * context.deltaMs(), () => this.#uponDeadline())
    if (this.#resume()) return
    if (context.turn.needsMarker === true) return this.#prepare(marker(context.self))
    this.reconsider()
  }

  receive(from: number, body: BodyOf<'request' | 'offer' | 'decline' | 'ack' | 'lack'>): void {
    switch (body.kind) {
      case 'ack':
      case 'lack':
        return this.#uponAnswer(from, body)
      case 'request':
        this.#requests.add(from)
        break
      case 'decline':
        if (from === this.#awaited) this.#stopWaiting(from)
        break
      case 'offer': {
        const heard = from === this.#owner || from === this.#context.self || !this.#waiting.shunned(from, 'offer')
        const open = this.#state === 'asleep' || this.#state === 'choosing' || this.#state === 'examining'
        if (heard && open && !this.#offerers.has(from)) this.#offers.set(from, body)
        this.#offerers.add(from)
        if (from === this.#awaited) this.#awaited = undefined
      }
    }
    this.reconsider()
  }

  /** Does whatever has become possible. */
  reconsider(): void {
    if (this.#state === 'asleep' || this.#context.closed) return
    // This member's own values come first, but a run of invalid ones must not use up its turn.
    if (this.#offering.preparing && this.#linger()) return
    if (this.#admit === undefined) this.#admitOne()
    if (this.#state !== 'choosing') return
    const { self, height } = this.#context
    // A benched owner has no other height that is sure to take its value.
    if (this.#awaited === this.#owner && this.#owner !== self) return
    const [member] = this.#inOrder([...this.#offers.keys()], (each) => this.#offers.get(each)?.payload.length === 0)
    const offer = member === undefined || this.#refusals >= MAX_REFUSALS ? undefined : this.#offers.get(member)
    if (offer !== undefined) return this.#examine(offer)
    if (this.#awaited !== undefined) return
    if (this.#waiting.claimed(height) || !this.#linger()) this.#prepare(nothing(self, true))
  }

  resend(peer: number): void {
    if (this.#admit !== undefined) this.#context.send([peer], this.#admit)
    this.#send?.([peer])
  }

  /** @returns whether the grace, which begins with the first call, is still running */
  #linger(): boolean {
    if (this.#grace !== 'unused') return this.#grace === 'running'
    this.#grace = 'running'
    this.#context.after(GRACE_DELTAS * this.#context.deltaMs(), () => {
      this.#grace = 'over'
      this.reconsider()
    })
    return true
  }

  /** After a restart, this member stays with what it has said. */
  #resume(): boolean {
    const { store, self, parameters } = this.#context
    const { proposal, voted, named, endorsement } = store.state
    if (proposal !== undefined) {
      this.#prepareCertified(proposal)
      return true
    }
    const header = voted ?? named ?? store.acknowledged('opening')
    const signature = header?.proposer === self ? undefined : endorsement
    if (header === undefined || (header.proposer !== self && signature === undefined)) return false
    const value = header.empty || travelsWhole(parameters, header) ? store.value(header) : undefined
    if (value !== undefined) this.#prepare(header, signature, value)
    // One of the protocol's own entries cannot be announced, since it has no transfer.
    else if (header.protocol === true) this.#prepare(nothing(self, true))
    else this.#announce(header, signature)
    return true
  }

  #admitOne(): void {
    const { self, height } = this.#context
    const choosing = this.#state === 'choosing' && !this.#overdue
    const unheard =
      choosing && this.#owner !== self && !this.#offerers.has(this.#owner) && !this.#requests.has(this.#owner)
    const invited = unheard ? this.#waiting.owed(height) : undefined
    const member = invited ?? this.#inOrder([...this.#requests], () => false)[0]
    if (member === undefined) return
    const punctual = this.#transfers.punctual(member) && !this.#waiting.shunned(member, 'transfer')
    const waits = invited !== undefined || (choosing && punctual && this.#offerers.size === 0)
    if (waits) this.#awaited = member
    this.#admit = { kind: 'admit', member, waits }
    this.#context.broadcast(this.#admit)
  }

  #inOrder(members: number[], preferred: (member: number) => boolean): number[] {
    const { height, parameters } = this.#context
    const count = parameters.members
    const seat = (member: number): number => (member + height + Math.floor(height / count)) % count
    const rank = (member: number): number =>
      member === this.#owner ? -1 : seat(member) + (preferred(member) ? 0 : count)
    return members.sort((a, b) => rank(a) - rank(b))
  }

  #examine({ header, signature, payload }: Offer): void {
    const context = this.#context
    const { proposer } = header
    const small = travelsWhole(context.parameters, header) && payload.length === header.length
    this.#offers.delete(proposer)
    if (proposer === context.self)
      return small ? this.#prepareValue(header, undefined, payload) : this.#announce(header)
    this.#state = 'examining'
    if (!context.verifyShare(proposer, { kind: 'offer', view: 0, header }, signature)) {
      context.runtime.distrust(proposer, 'a forged offer')
      return this.#refuse(proposer)
    }
    if (!small) return this.#announce(header, signature)
    examine(context, proposer, { header, payload }, (genuine) => {
      if (genuine) this.#prepareValue(header, signature, payload)
      else this.#refuse(proposer)
    })
  }

  /** A value whose `validate` is slow goes on unjudged, so that the others' run beside this member's own. */
  #prepareValue(header: Header, signature: Uint8Array | undefined, value: Uint8Array): void {
    const context = this.#context
    const validation = context.validations.of(header, value)
    this.#state = 'examining'
    validation.promptly((verdict) => {
      if (context.closed) return
      if (verdict?.valid === false) {
        return this.#doubt(header.proposer, validation, () => this.#prepare(header, signature, value))
      }
      this.#prepare(header, signature, value)
      validation.whenAnswered(({ valid }) => {
        if (!valid && !context.closed) this.#giveUp(header.proposer, 'offer')
      })
    })
  }

  /** A benched owner has no other height, so it must not lose this one to a passing failure of `validate` here. */
  #doubt(member: number, validation: Validation, accept: () => void): void {
    const context = this.#context
    if (member !== this.#owner || member === context.self || this.#overdue) return this.#refuse(member)
    this.#doubting = true
    context.after(DOUBT_DELTAS * context.parameters.deltaMs, () => this.#stopDoubting())
    validation.whenValid(() => {
      if (!this.#doubting || context.closed) return
      this.#doubting = false
      accept()
    })
  }

  #stopDoubting(): void {
    if (!this.#doubting) return
    this.#doubting = false
    this.#refuse(this.#owner)
  }

  #refuse(member: number): void {
    this.#waiting.shun(member, 'offer')
    this.#refusals++
    this.#state = 'choosing'
    this.reconsider()
  }

  #announce(header: Header, signature?: Uint8Array): void {
    const context = this.#context
    context.store.save({ named: header, endorsement: signature })
    this.#announced = { header, acks: new Shares(context, { kind: 'dispersal', view: 0, header }) }
    this.#say('announced', (to) => context.send(to, { kind: 'announce', header, ...(signature && { signature }) }))
  }

  #uponAnswer(from: number, answer: BodyOf<'ack' | 'lack'>): void {
    if (this.#state !== 'announced' || this.#announced === undefined) return
    const context = this.#context
    const { header, acks } = this.#announced
    this.#answered.add(from)
    if (answer.kind === 'ack') this.#lacking.delete(from)
    else if (!acks.has(from)) this.#lacking.add(from)
    const signature = answer.kind === 'ack' ? acks.add(from, answer.signature) : undefined
    // A value that is offered as ready, and is not, must not hold up every height by coming just in time.
    if (this.#lacking.size > context.parameters.faulty && !this.#waitsFor(header.proposer))
      this.#waiting.shun(header.proposer, 'offer')
    if (signature === undefined) return this.#closeIfHopeless()
    const certificate = { view: 0, header, signature }
    context.store.save({ proposal: certificate })
    this.#prepareCertified(certificate)
  }

  #prepareCertified(certificate: Certificate): void {
    this.#say('proposed', (to) => this.#context.send(to, { kind: 'prepare', view: 1, certificate }))
  }

  #uponDeadline(): void {
    this.#overdue = true
    this.#grace = 'over'
    this.#stopDoubting()
    if (this.#awaited !== undefined) this.#stopWaiting(this.#awaited)
    this.#closeIfHopeless()
    this.reconsider()
  }

  #stopWaiting(member: number): void {
    this.#awaited = undefined
    this.#waiting.shun(member, 'transfer')
  }

  /** Time alone is no reason: where δ is too small, or `validate` is slow, every try would end in "nothing". */
  #closeIfHopeless(): void {
    const { quorum, faulty } = this.#context.parameters
    const proposer = this.#announced?.header.proposer
    if (this.#state !== 'announced' || proposer === undefined || !this.#overdue) return
    if (this.#answered.size < quorum && this.#lacking.size <= faulty) return
    this.#giveUp(proposer, this.#waitsFor(proposer) ? 'transfer' : 'offer')
  }

  #waitsFor(member: number): boolean {
    return this.#admit?.member === member && this.#admit.waits
  }

  #giveUp(member: number, what: 'transfer' | 'offer'): void {
    this.#waiting.shun(member, what)
    this.#prepare(nothing(this.#context.self, true))
  }

  #prepare(header: Header, signature?: Uint8Array, payload: Uint8Array = NO_BYTES): void {
    const context = this.#context
    const body = { kind: 'prepare-value', header, ...(signature && { signature }) } as const
    if (!header.empty) context.store.save({ named: header, endorsement: signature })
    this.#say('proposed', (to) => {
      const back = signature !== undefined && to.includes(header.proposer)
      context.send(back ? to.filter((member) => member !== header.proposer) : to, { ...body, payload })
      if (back) context.send([header.proposer], { ...body, payload: NO_BYTES })
    })
  }

  #say(state: 'announced' | 'proposed', send: (to: readonly number[]) => void): void {
    this.#state = state
    this.#send = send
    this.#offers.clear()
    send([...this.#context.runtime.others, this.#context.self])
  }
}
