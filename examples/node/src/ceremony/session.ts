// One member's side of the ceremony, with no clock and no sockets. Each member sends each other:
//
//   terms    its list and settings
//   deal     its signed dealing, if their terms are the same
//   confirm  its transcript and every dealer's seal, once it holds a good dealing from all
//   done     once all have confirmed the same, and its home is on disk
//
// or `stop`, with its reason. A member deals from a stored seed, so it says the same in every run. A restart or a lost
// message therefore needs nothing but sending everything again, and two commitments from one dealer prove a cheat.
import { type GeneratedKeys, keyGeneration, type KeyGeneration } from '@dare-consensus/crypto'
import type { PrivateKey } from '@libp2p/interface'
import { type Finding, Judge, verdict } from './findings.js'
import { decode, encode, fromHex, type Message, type Seal, type SignedDealing, type Terms, toHex } from './messages.js'
import { Notary, sealOf, unsigned } from './notary.js'
import { ceremonyId } from './terms.js'

export interface SessionInit {
  terms: Terms
  self: number
  privateKey: PrivateKey
  seed: Uint8Array
  /** May lose the message, if `ready` is called afterwards. */
  send(to: number, message: Uint8Array): void
  /** Runs before this member confirms, and refuses the keys by throwing. */
  approve?(keys: GeneratedKeys): void
  /** Makes the keys durable. */
  keep(keys: GeneratedKeys, transcript: string): Promise<void>
}

type Confirmation = Extract<Message, { type: 'confirm' }>

/** All that is kept of another member, however much it sends. */
export interface PeerState {
  /** Whether its terms are ours. Undefined until it has sent them. */
  agrees?: boolean
  /** Of its dealing, which was good. */
  seal?: Seal
  /** The dealers for whom it says that it is waiting. */
  awaits?: number[]
  /** Held until we have our own to compare. */
  confirmation?: Confirmation
  confirmed?: boolean
  last?: 'done' | 'stop'
  /** It has our last message. */
  acknowledged?: boolean
  /** The first reason to stop that came from it. */
  finding?: Finding
}

/** Calls must not overlap: wait for one before making the next. */
export class Session {
  readonly peers = new Map<number, PeerState>()
  readonly judge: Judge
  private readonly notary: Notary
  private readonly dealings = new Map<number, SignedDealing>()
  private confirmation: Confirmation | undefined
  private last: Extract<Message, { type: 'done' | 'stop' }> | undefined

  private constructor(
    private readonly init: SessionInit,
    private readonly ceremony: string,
    private readonly generation: KeyGeneration
  ) {
    this.notary = new Notary(ceremony, init.terms.members, init.privateKey)
    this.judge = new Judge(init.terms, this.notary, generation)
  }

  static async start(init: SessionInit): Promise<Session> {
    const { terms, self, seed } = init
    const ceremony = ceremonyId(terms)
    const members = terms.members.length
    const threshold = members - Math.floor((members - 1) / 3)
    const generation = await keyGeneration({ ceremony: fromHex(ceremony), members, threshold, self, seed })
    const session = new Session(init, ceremony, generation)
    for (const member of terms.members.keys()) {
      session.dealings.set(member, await session.notary.sign(member, generation.dealingFor(member)))
      if (member !== self) session.peers.set(member, {})
    }
    return session
  }

  get outcome(): 'done' | 'stop' | undefined {
    return this.last?.type
  }

  /** Why the ceremony stopped. Later messages can replace hearsay with something firmer. */
  failure(): Error | undefined {
    return verdict([...this.peers.values()].flatMap(({ finding }) => finding ?? []))
  }

  /** The link to `to` is new, or may have lost something. */
  ready(to: number): void {
    this.send(to, { type: 'terms', terms: this.init.terms })
    if (this.peers.get(to)?.agrees === true) this.deal(to)
    if (this.confirmation !== undefined) this.send(to, this.confirmation)
    if (this.last !== undefined) this.send(to, this.last)
    if (this.peers.get(to)?.last !== undefined) this.send(to, { type: 'bye' })
  }

  /** Says whose dealings we lack. Otherwise a dealer that skipped only us would make us look like the absent one. */
  explainWait(): void {
    const dealers = [...this.peers].filter(([, { seal }]) => seal === undefined).map(([member]) => member)
    if (dealers.length > 0) this.broadcast({ type: 'waiting', ceremony: this.ceremony, dealers })
  }

  async receive(from: number, bytes: Uint8Array): Promise<void> {
    const peer = this.peers.get(from)
    if (peer === undefined) return
    const message = decode(bytes)
    this.record(peer, message ? await this.handle(from, peer, message) : this.judge.witnessed(from, 'malformed'))
    await this.advance()
  }

  /** Takes every step that is now possible. A member with no others needs nothing more. */
  async advance(): Promise<void> {
    if (this.outcome === 'done') return
    const ours = this.confirmation ?? this.confirm()
    if (ours === undefined) return
    for (const [member, peer] of this.peers) {
      const theirs = peer.confirmation
      if (theirs === undefined) continue
      delete peer.confirmation
      this.record(peer, await this.compare(member, ours, theirs))
      peer.confirmed = peer.finding === undefined
    }
    if (this.last !== undefined || ![...this.peers.values()].every(({ confirmed }) => confirmed)) return
    await this.init.keep(this.generation.finish(), ours.transcript)
    this.last = { type: 'done', ceremony: this.ceremony }
    this.broadcast(this.last)
  }

  private async handle(from: number, peer: PeerState, message: Message): Promise<Finding | undefined> {
    if (message.type === 'terms') return this.onTerms(from, peer, message.terms)
    if (message.type === 'bye') {
      peer.acknowledged = this.last !== undefined
      return undefined
    }
    const ours = message.ceremony === this.ceremony
    if (message.type === 'stop' || (message.type === 'done' && ours)) {
      if (peer.last === undefined) this.send(from, { type: 'bye' })
      peer.last = message.type
    }
    // A member of another ceremony sends its terms too, and those say what is wrong.
    if (!ours || peer.finding !== undefined || this.outcome === 'done') return undefined
    if (message.type === 'deal') return this.onDealing(from, peer, message.dealing)
    if (message.type === 'stop') return this.judge.weigh(from, message.charge)
    if (message.type === 'waiting') peer.awaits = message.dealers.filter((dealer) => this.dealings.has(dealer))
    if (message.type === 'confirm' && peer.confirmed !== true) peer.confirmation = message
    return undefined
  }

  private onTerms(from: number, peer: PeerState, terms: Terms): Finding | undefined {
    const agreed = peer.agrees
    peer.agrees = ceremonyId(terms) === this.ceremony
    if (!peer.agrees) return this.judge.mismatch(from, terms)
    if (agreed !== true) this.deal(from)
    return undefined
  }

  private async onDealing(from: number, peer: PeerState, dealing: SignedDealing): Promise<Finding | undefined> {
    const { self } = this.init
    const seal = sealOf(dealing)
    if (seal.digest === peer.seal?.digest) return undefined
    if (!(await this.notary.dealt(from, self, dealing))) return this.judge.witnessed(from, 'forged')
    if (peer.seal !== undefined) return this.twoCommitments(from, from, [peer.seal, seal])
    if (this.generation.accept(from, unsigned(dealing)) !== undefined) {
      // This shows everyone a share, but only one that its dealer knows and that no key will ever include.
      return this.judge.weigh(self, { kind: 'bad-dealing', accused: from, recipient: self, dealing })
    }
    peer.seal = seal
    return undefined
  }

  private confirm(): Confirmation | undefined {
    const own = this.dealings.get(this.init.self)
    const seals = [...this.peers.values()].flatMap(({ seal }) => seal ?? [])
    if (this.last !== undefined || own === undefined || seals.length < this.peers.size) return undefined
    seals.splice(this.init.self, 0, sealOf(own))
    this.init.approve?.(this.generation.finish())
    const transcript = toHex(this.generation.transcript())
    this.confirmation = { type: 'confirm', ceremony: this.ceremony, transcript, seals }
    this.broadcast(this.confirmation)
    return this.confirmation
  }

  private async compare(from: number, ours: Confirmation, theirs: Confirmation): Promise<Finding | undefined> {
    for (const [dealer, seal] of ours.seals.entries()) {
      const other = theirs.seals[dealer]
      if (other === undefined) return this.judge.witnessed(from, 'malformed')
      if (other.digest !== seal.digest) return this.twoCommitments(from, dealer, [seal, other])
    }
    return theirs.transcript === ours.transcript ? undefined : this.judge.witnessed(from, 'transcript')
  }

  private twoCommitments(source: number, accused: number, seals: [Seal, Seal]): Promise<Finding> {
    return this.judge.weigh(source, { kind: 'two-commitments', accused, seals })
  }

  /** Nothing can undo a ceremony that all have confirmed. */
  private record(peer: PeerState, finding: Finding | undefined): void {
    if (finding === undefined || this.outcome === 'done') return
    peer.finding ??= finding
    if (this.last !== undefined) return
    this.last = { type: 'stop', ceremony: this.ceremony, charge: finding.charge }
    this.broadcast(this.last)
  }

  private deal(to: number): void {
    const dealing = this.dealings.get(to)
    if (dealing !== undefined && this.outcome !== 'stop')
      this.send(to, { type: 'deal', ceremony: this.ceremony, dealing })
  }

  private broadcast(message: Message): void {
    const bytes = encode(message)
    for (const to of this.peers.keys()) this.init.send(to, bytes)
  }

  private send(to: number, message: Message): void {
    this.init.send(to, encode(message))
  }
}
