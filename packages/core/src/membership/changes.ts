// Wires the parts of a change of committee together, for a node that is, was or may become a member.
import { addressesOf, type Committee, type Founding, type Plan, type Seat, seatOf } from '../model/committee.js'
import type { Entry } from '../model/header.js'
import { type ChangeBody, NO_HEIGHT } from '../model/messages.js'
import type { Parameters } from '../model/parameters.js'
import type { ProofSizes } from '../model/proof-system.js'
import type { Resharing } from '../model/resharing.js'
import type { Peer } from '../runtime/change-effects.js'
import type { Keys } from '../runtime/effects.js'
import type { Runtime } from '../runtime/runtime.js'
import type { MembershipState } from '../storage/membership-records.js'
import { Approvals } from './approvals.js'
import { Dealer } from './dealer.js'
import { Keyring } from './keyring.js'
import { Notary } from './notary.js'
import { Peers } from './peers.js'
import { planFlaw } from './plan.js'
import { Recipient } from './recipient.js'
import { Succession } from './succession.js'
import { committeeView, type Hindrance, type MemberView } from './view.js'

export interface ChangesInit {
  founding: Founding
  /** This node's. */
  peerId: string
  /** All that the key store holds, by name, and the founding share as `shareName(0)`. */
  secrets: ReadonlyMap<string, Uint8Array>
  /** False if the node has nowhere to keep a secret. It can then deal, but signs no receipt. */
  keepsSecrets: boolean
  resharing: Resharing
  /** A member's keys in one committee. */
  keysFor(publicShares: readonly Uint8Array[], threshold: number, share: Uint8Array): Keys
  /** Needed in the mode `stark`. It is called once for each `seat` effect at which this node has a share. */
  proofSizesFor?: ((parameters: Parameters) => ProofSizes | undefined) | undefined
}

/** What changes need of the log. */
export interface ChangesUser {
  /** Why the log is not yet in a state to take over from others. */
  hindrance(): Exclude<Hindrance, 'no-key-store'> | undefined
  /** Undefined while this node takes part in no height. */
  proposer(): ((entry: Uint8Array) => void) | undefined
  /** Whether the height that is being delivered holds what this node has proposed since it started. */
  won(height: number): boolean
  /** Whether this entry is still among this node's proposals. */
  proposes(entry: Uint8Array): boolean
}

export class Changes {
  readonly succession: Succession
  readonly peers: Peers

  readonly #runtime: Runtime
  readonly #init: ChangesInit
  readonly #user: ChangesUser
  readonly #keyring: Keyring
  readonly #approvals: Approvals
  #seated: { committee: Committee; reached: boolean; share: Uint8Array | undefined } | undefined
  /** Set until the new share is durable. If the log's store is lost, only that shows where this member may have voted. */
  #storing = false
  #version = -1
  #recipient: Recipient | undefined
  #dealer: Dealer | undefined
  #notary: Notary | undefined

  constructor(
    runtime: Runtime,
    init: ChangesInit & { clusterId: Uint8Array },
    state: MembershipState,
    user: ChangesUser
  ) {
    this.#runtime = runtime
    this.#init = init
    this.#user = user
    this.succession = new Succession(runtime, init, state)
    this.peers = new Peers(runtime, init.peerId)
    this.#keyring = new Keyring(runtime, init.resharing, init.secrets)
    this.#approvals = new Approvals(runtime, this.succession)
  }

  /** Whether this node has learnt of a committee, reached one that it knew of, or stored its share. `seat` must follow. */
  get due(): boolean {
    const { newest, current } = this.succession
    if (this.#storing && !this.#keyring.storing(newest.number)) return true
    return this.#seated?.committee.number !== newest.number || this.#seated.reached !== (newest === current)
  }

  /** Whether this node votes on the heights in its window, unless it is recovering. */
  get votes(): boolean {
    return this.#runtime.signs && this.#seated?.reached === true && !this.#storing
  }

  /** Whether a committee may have begun that this node is not seated in. It may then have voted there, and forgotten. */
  get overtaken(): boolean {
    const { committee, self } = this.#runtime
    const { newest, state } = this.succession
    return Math.max(newest.number, this.#keyring.latest) > committee || (self < 0 && state.next !== undefined)
  }

  get view(): MemberView {
    const { self, signs, committee } = this.#runtime
    const { lastSeat = Infinity, charterNumber } = this.succession
    const named = this.#named
    const role = self >= 0 ? 'member' : !named && lastSeat < committee ? 'retired' : 'joining'
    return {
      ...committeeView(this.succession),
      member: self < 0 ? undefined : self,
      role,
      hasShare: signs,
      safeToStop: role === 'retired' && charterNumber > lastSeat && this.#keyring.settled,
      awaited: this.#published ? [] : (this.#dealer?.awaited ?? []),
      hindrance: named ? this.#hindrance() : undefined
    }
  }

  /**
   * Takes up the newest committee.
   *
   * @param voted whether the store has votes in flight, which a later seating would drop
   */
  seat(voted = false): void {
    const runtime = this.#runtime
    const init = this.#init
    const { succession } = this
    const { newest: committee, current } = succession
    const { number, fromHeight, members, publicShares } = committee
    const parameters = succession.parametersOf(committee)
    const self = seatOf(committee, init.peerId)
    const share = self < 0 ? undefined : this.#keyring.share(committee, self)
    const keys = share && init.keysFor(publicShares, parameters.quorum, share)
    const proofSizes = keys && init.proofSizesFor?.(parameters)
    this.#recipient?.close()
    runtime.seat({ committee: number, fromHeight, parameters, self, keys, proofSizes })
    runtime.emit({ type: 'seat', committee, parameters })
    this.peers.renumber(members)
    this.#seated = { committee, reached: committee === current, share }
    this.#storing = !voted && committee === current && this.#keyring.storing(number)
    this.#recipient = new Recipient(runtime, { ...init, succession, keyring: this.#keyring })
    this.#dealer = undefined
    this.#notary = keys && succession.charterNumber < number ? new Notary(runtime, committee) : undefined
    this.#approvals.restart()
    if (seatOf(succession.rules.founders, init.peerId) >= 0) succession.noteSeat(0)
    succession.noteSeat(Math.min(this.#keyring.lastInvolved, number))
    this.#uponNews()
    for (const peer of this.peers.linked(false)) if (peer < parameters.members) runtime.down.add(peer)
  }

  /** Whether the adopted plan names this peer. */
  succeeds(peer: number): boolean {
    const plan = this.#plan
    return plan !== undefined && seatOf(plan, this.peers.peerIdOf(peer) ?? '') >= 0
  }

  approve(id: number, plan: Plan): void {
    const reason = planFlaw(this.#init.founding.parameters, plan)
    if (reason === undefined) this.#approvals.add(id, plan)
    else this.#runtime.emit({ type: 'reject', proposal: id, cause: 'bad-plan', reason })
  }

  abandon(id: number): void {
    this.#approvals.abandon(id)
  }

  uponDelivered(entry: Entry): void {
    if (entry.certificate.header.protocol === true && this.#user.won(entry.height)) this.#approvals.uponWon(entry.value)
    const { succession } = this
    succession.uponDelivered(entry)
    // Behind a charter, the log passes committees that this node is never seated in.
    if (seatOf(succession.current, this.#init.peerId) >= 0) succession.noteSeat(succession.current.number)
  }

  uponSkipped(membership: Uint8Array | undefined): void {
    this.succession.uponSkipped(membership)
    // Entries that were on offer at the skipped heights are dropped. Any other goes on, and still holds up the next.
    const { offered } = this.#approvals
    if (offered !== undefined && !this.#user.proposes(offered)) this.#approvals.restart()
    this.#dropDealer()
  }

  /** @returns false if it is forged */
  uponCharter(charter: Uint8Array): boolean {
    const outcome = this.succession.consider(charter)
    if (outcome === 'news') this.#sendCharter(this.#runtime.audience)
    return outcome !== 'forged'
  }

  receive(from: number, body: Exclude<ChangeBody, { kind: 'hello' }>): void {
    const runtime = this.#runtime
    if (body.kind === 'receipt') return this.#dealer?.uponReceipt(from, body)
    if (body.kind === 'charter')
      return this.uponCharter(body.payload) ? undefined : runtime.distrust(from, 'a forged charter')
    if (from >= runtime.parameters.members) return
    if (body.kind === 'dealing') return this.#recipient?.uponDealing(from, body)
    const charter = this.#notary?.uponShare(from, body.signature)
    if (charter !== undefined) this.uponCharter(charter)
  }

  resend(peer: number): void {
    this.#sendCharter([peer])
    this.#notary?.send([peer])
    this.#dealer?.resend(peer)
    this.#recipient?.resend(peer)
  }

  /** Does whatever has become possible. */
  update(): void {
    if (this.#version !== this.succession.version) this.#uponNews()
    const { adoption } = this.succession.state
    this.#notary?.update()
    this.#approvals.update(this.#user.proposer())
    if (adoption === undefined || this.#seated?.reached !== true) return
    if (this.#recipient?.idle === false && this.#hindrance() === undefined) this.#recipient.read(adoption)
    this.#dealer ??= this.#deal()
  }

  get #plan(): Plan | undefined {
    return this.#seated?.reached === true ? this.succession.state.adoption?.plan : undefined
  }

  get #named(): boolean {
    const plan = this.#plan
    return plan !== undefined && seatOf(plan, this.#init.peerId) >= 0
  }

  /** Whether this member's dealing is on the log, or is no longer needed. */
  get #published(): boolean {
    const { adoption, next } = this.succession.state
    return next !== undefined || adoption?.dealings.some(({ dealer }) => dealer === this.#runtime.self) === true
  }

  #hindrance(): Hindrance | undefined {
    return this.#init.keepsSecrets ? this.#user.hindrance() : 'no-key-store'
  }

  #uponNews(): void {
    const { succession } = this
    const { committee, self } = this.#runtime
    const adoption = this.#plan && succession.state.adoption
    if (self >= 0 || this.#named) succession.noteSeat(committee)
    if (succession.charterNumber >= committee) this.#notary = undefined
    if (this.#dealer?.adoption !== adoption?.height) this.#dropDealer()
    const peer = (seat: Seat): Peer => ({ peerId: seat.peerId, addresses: addressesOf(this.#init.founding, seat) })
    const groups = [succession.outgoing, succession.newest, this.#plan]
    this.peers.want(groups.flatMap((group) => group?.members.map(peer) ?? []))
    this.#keyring.eraseBefore(committee, adoption?.height ?? 0)
    this.#version = succession.version
  }

  #dropDealer(): void {
    this.#dealer?.scope.close()
    this.#dealer = undefined
  }

  /** A member that is replaying the log passes adoptions that have long been replaced. */
  #deal(): Dealer | undefined {
    const runtime = this.#runtime
    const { succession, peers } = this
    const { adoption } = succession.state
    const share = this.#seated?.share
    if (adoption === undefined || share === undefined || this.#user.hindrance() === 'behind') return undefined
    const { height, plan } = adoption
    const occasion = runtime.signedBytes(height, {
      kind: 'receipt',
      view: runtime.self,
      digest: succession.rules.digest(plan)
    })
    const terms = { occasion, members: plan.members.length, threshold: succession.parametersOf(plan).quorum }
    const publish = (entry: Uint8Array): void => (this.#published ? undefined : this.#user.proposer()?.(entry))
    return new Dealer(runtime, { adoption, dealt: this.#init.resharing.deal(share, terms), peers, publish })
  }

  #sendCharter(to: readonly number[]): void {
    const runtime = this.#runtime
    const payload = this.succession.charter
    if (payload !== undefined) runtime.repair(() => runtime.send(to, { kind: 'charter', height: NO_HEIGHT, payload }))
  }
}
