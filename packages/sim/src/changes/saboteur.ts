// A faulty host. It runs the real protocol, and lies on top of that: as a dealer, as a new member, and once it has retired.
import { type Message, type Plan, type Receipt, signedBytes } from '@dare-consensus/core'
import { decodeChangeEntry, encodeChangeEntry, join } from '@dare-consensus/core/internal'
import type { Annals } from './checks/annals.js'
import { quorumOf } from './checks/model.js'
import type { Cluster } from './cluster.js'
import type { Conduct, Host } from './host.js'

export const TRICKS = [
  'bad-pieces',
  'withheld-pieces',
  'two-dealings',
  'wrong-commitments',
  'bad-entries',
  'replayed-entries',
  'no-receipts',
  'forged-receipts',
  'bad-charters',
  'old-talk',
  'belittling',
  'omission'
] as const
export type Trick = (typeof TRICKS)[number]

type Dealt = Extract<Message, { kind: 'dealing' }>

const flipped = (bytes: Uint8Array): Uint8Array => Uint8Array.from(bytes, (byte, at) => (at === 3 ? byte ^ 1 : byte))

export class Saboteur implements Conduct {
  readonly #cluster: Cluster
  readonly #annals: Annals
  readonly #host: Host
  readonly #tricks: ReadonlySet<Trick>
  /** Some of what it has sent and been sent. */
  readonly #heard: Message[] = []
  readonly #entries: Uint8Array[] = []
  /** It erases nothing. By committee. */
  readonly #shares = new Map<number, Uint8Array>()
  #dealing: { dealt: Dealt; receipts: Map<string, Uint8Array> } | undefined
  /** Each entry that it smuggles in may cost a height, so there are only so many. */
  #entriesLeft = 6
  #liesLeft = 40

  constructor(cluster: Cluster, annals: Annals, host: Host, tricks: readonly Trick[]) {
    this.#cluster = cluster
    this.#annals = annals
    this.#host = host
    this.#tricks = new Set(tricks)
    cluster.on.input.push(
      (each, input) => each === host && input.type === 'message' && this.#hear(input.from, input.message)
    )
    // Its participant takes nothing from a peer that it has let go, so it listens where the message leaves.
    cluster.on.effect.push((from, effect) => {
      if (effect.type !== 'send' || effect.message.kind !== 'probe' || !effect.to.includes(host.peerId)) return
      if (this.#tricks.has('belittling'))
        this.#say([from.peerId], { kind: 'reached', height: 1, view: effect.message.view })
    })
    annals.onDecided.push(({ certificate, value }) => {
      if (certificate.header.protocol === true) this.#entries.push(value)
      host.later(0, () => this.#uponHeight())
    })
  }

  send(to: readonly string[], message: Message): void {
    const { random } = this.#cluster
    this.#keep(message)
    if (message.kind === 'dealing') return this.#deal(to, message)
    const plan = this.#annals.model.adoption?.plan
    if (message.kind === 'offer' && message.header.protocol === true && plan && this.#plays('bad-entries')) {
      return this.#smuggle(this.#badEntry(plan), message.height)
    }
    if (message.kind === 'receipt' && this.#plays('no-receipts')) return
    if (message.kind === 'receipt' && this.#plays('forged-receipts'))
      return this.#say(to, { ...message, payload: flipped(message.payload) })
    if (message.kind === 'charter' && this.#plays('bad-charters'))
      return this.#say(to, { ...message, payload: join([message.payload, Uint8Array.of(8, 99)]) })
    if (message.kind === 'charter-share' && this.#plays('bad-charters'))
      return this.#say(to, { ...message, signature: flipped(message.signature) })
    this.#say(this.#tricks.has('omission') ? to.filter(() => random.chance(0.7)) : to, message)
  }

  #plays(trick: Trick): boolean {
    return this.#tricks.has(trick) && this.#cluster.random.chance(0.6)
  }

  #say(to: readonly string[], message: Message): void {
    this.#cluster.network.send(this.#host, to, message)
  }

  get #others(): string[] {
    return this.#cluster.nodes.filter((host) => host !== this.#host).map(({ peerId }) => peerId)
  }

  #keep(message: Message): void {
    if (this.#tricks.has('old-talk') && this.#cluster.random.chance(0.2)) this.#heard.push(message)
  }

  get #share(): Uint8Array | undefined {
    const { number } = this.#host.seat.committee
    const share = this.#host.secrets.get(`share-${number}`)?.subarray(0, 32) ?? this.#shares.get(number)
    if (share !== undefined) this.#shares.set(number, share)
    return share
  }

  #deal(to: readonly string[], dealt: Dealt): void {
    if (this.#dealing?.dealt.adoption !== dealt.adoption) this.#dealing = { dealt, receipts: new Map() }
    if (this.#plays('withheld-pieces')) return
    if (this.#plays('bad-pieces')) return this.#say(to, { ...dealt, secret: flipped(dealt.secret) })
    // These fit their piece, but are of another secret or of too high a degree.
    if (this.#plays('wrong-commitments'))
      return this.#dealAnew(to, dealt, this.#cluster.random.pick(['secret', 'degree'] as const))
    this.#say(to, dealt)
  }

  #dealAnew(to: readonly string[], dealt: Dealt, wrong?: 'secret' | 'degree'): void {
    const { scheme, random } = this.#cluster
    const plan = this.#annals.model.adoptions.get(dealt.adoption)
    const share = wrong === 'secret' ? dealt.secret : this.#share
    if (plan === undefined || share === undefined) return
    const threshold = quorumOf(plan) + Number(wrong === 'degree')
    const { commitments, pieces } = scheme.resharing.deal(share, {
      occasion: random.bytes(32),
      members: plan.members.length + 1,
      threshold
    })
    for (const peerId of to) {
      const secret = pieces[plan.members.findIndex((each) => each.peerId === peerId)]
      if (secret !== undefined) this.#say([peerId], { ...dealt, secret, payload: commitments })
    }
  }

  #hear(from: string, message: Message): void {
    this.#keep(message)
    const dealing = this.#dealing
    if (message.kind !== 'receipt' || message.adoption !== dealing?.dealt.adoption || dealing.receipts.has(from)) return
    dealing.receipts.set(from, message.payload)
    // Its participant will publish the first.
    if (this.#plays('two-dealings')) this.#dealAnew([from], dealing.dealt)
  }

  #uponHeight(): void {
    const { random } = this.#cluster
    const { adoption, next } = this.#annals.model
    if (adoption !== undefined && next === undefined && this.#plays('bad-entries'))
      this.#smuggle(this.#badEntry(adoption.plan))
    if (this.#entries.length > 0 && this.#plays('replayed-entries')) this.#smuggle(random.pick(this.#entries))
    for (let count = 0; count < 3 && this.#heard.length > 0 && this.#liesLeft > 0; count++, this.#liesLeft--) {
      const message = random.pick(this.#heard)
      const height =
        message.height > 0 && random.chance(0.7) ? this.#annals.height + random.between(1, 3) : message.height
      this.#say(this.#others, { ...message, height })
    }
  }

  /** Its own dealing with receipts that are missing, forged, out of order or borrowed; or bytes that are no entry. */
  #badEntry(plan: Plan): Uint8Array {
    const { random } = this.#cluster
    const dealing = this.#dealing
    if (dealing === undefined || random.chance(0.1)) return random.bytes(20)
    const real = plan.members.flatMap(({ peerId }): Receipt | [] => {
      const signature = dealing.receipts.get(peerId)
      return signature === undefined ? [] : { peerId, signature }
    })
    const forged = plan.members.map(({ peerId }) => ({
      peerId,
      signature: random.bytes(64)
    }))
    const published = this.#entries
      .map(decodeChangeEntry)
      .findLast((entry) => entry !== undefined && 'dealing' in entry)
    const receipts = random.pick([
      real.slice(1),
      real.toReversed(),
      [...real, ...real],
      forged,
      published?.dealing.receipts ?? []
    ])
    return encodeChangeEntry({
      dealing: { adoption: dealing.dealt.adoption, commitments: dealing.dealt.payload, receipts }
    })
  }

  /** Offers an entry that its participant would not, to the opener of a coming height. */
  #smuggle(payload: Uint8Array, at?: number): void {
    const { scheme, clusterId, random } = this.#cluster
    const { committee, parameters } = this.#host.seat
    const proposer = this.#cluster.hostsOf(committee).indexOf(this.#host)
    const share = this.#share
    if (proposer < 0 || share === undefined || !parameters.opening || this.#entriesLeft-- <= 0) return
    const keys = scheme.keysFor(committee.publicShares, parameters.quorum, share)
    const height = at ?? this.#annals.height + random.between(1, parameters.window + 1)
    const header = {
      proposer,
      opened: true,
      empty: false,
      protocol: true,
      length: payload.length,
      hash: keys.hash(payload)
    } as const
    const signature = keys.sign(signedBytes(keys.hash, clusterId, height, { kind: 'offer', view: 0, header }))
    const opener = committee.members[(height - 1) % parameters.members]?.peerId
    this.#say(
      this.#others.filter((peerId) => peerId === opener),
      { kind: 'offer', height, header, signature, payload }
    )
    this.#say(this.#others, { kind: 'waiting', height, member: proposer })
  }
}
