// The nodes that this one keeps links to, and the number that stands for each.
//
// A member's number is its place in the committee. Guests come after those: a plan's newcomers, and the members of the
// committee before. A node that is no longer wanted keeps its link for a while, in which it learns why.
import type { Peer } from '../runtime/change-effects.js'
import type { Runtime } from '../runtime/runtime.js'

const LINGER_DELTAS = 64

interface Link {
  peer: Peer
  /** Undefined until the driver says. */
  up?: boolean
  /** The timer that ends it. */
  lingering?: number | undefined
}

export class Peers {
  readonly #runtime: Runtime
  readonly #self: string
  readonly #links = new Map<string, Link>()
  #peerIds: string[] = []
  #numbers = new Map<string, number>()
  #told: string | undefined

  constructor(runtime: Runtime, self: string) {
    this.#runtime = runtime
    this.#self = self
  }

  /** Undefined for a node with no link. */
  numberOf(peerId: string): number | undefined {
    if (peerId === this.#self) return this.#runtime.self < 0 ? undefined : this.#runtime.self
    return this.#links.has(peerId) ? this.#numbers.get(peerId) : undefined
  }

  peerIdOf(number: number): string | undefined {
    return this.#peerIds[number]
  }

  /** The numbers of the links that are known to be up, or to be down. */
  linked(up: boolean): number[] {
    return [...this.#links].flatMap(([peerId, link]) => (link.up === up ? (this.#numbers.get(peerId) ?? []) : []))
  }

  note(number: number, up: boolean): void {
    const link = this.#links.get(this.#peerIds[number] ?? '')
    if (link !== undefined) link.up = up
  }

  /** `want` must follow. */
  renumber(members: readonly { peerId: string }[]): void {
    this.#peerIds = members.map(({ peerId }) => peerId)
    this.#numbers = new Map(this.#peerIds.map((peerId, number) => [peerId, number]))
    this.#runtime.emit({ type: 'numbering', peerIds: this.#peerIds })
  }

  /** A node that is listed twice gets the addresses of both entries, since it may have moved or be about to. */
  want(peers: readonly Peer[]): void {
    const runtime = this.#runtime
    const wanted = new Map<string, string[]>()
    for (const { peerId, addresses } of peers) {
      if (peerId !== this.#self) wanted.set(peerId, [...new Set([...addresses, ...(wanted.get(peerId) ?? [])])])
    }
    for (const [peerId, addresses] of wanted) {
      const link = this.#links.get(peerId)
      if (link?.lingering !== undefined) runtime.cancel(link.lingering)
      this.#links.set(peerId, { ...link, peer: { peerId, addresses }, lingering: undefined })
    }
    for (const [peerId, link] of this.#links) {
      if (!wanted.has(peerId)) link.lingering ??= this.#linger(peerId)
    }
    this.#publish()
  }

  #linger(peerId: string): number {
    const runtime = this.#runtime
    const timer = runtime.setTimer(LINGER_DELTAS * runtime.parameters.deltaMs, () => {
      this.#links.delete(peerId)
      this.#publish()
    })
    return runtime.lasting(timer)
  }

  #publish(): void {
    const runtime = this.#runtime
    for (const peerId of this.#links.keys()) {
      if (!this.#numbers.has(peerId)) this.#numbers.set(peerId, this.#peerIds.push(peerId) - 1)
    }
    const numbers = [...this.#links.keys()].flatMap((peerId) => this.#numbers.get(peerId) ?? [])
    runtime.guests = numbers.filter((number) => number >= runtime.parameters.members)
    const peers = [...this.#links.values()].map(({ peer }) => peer)
    const told = JSON.stringify(peers)
    if (told !== this.#told) runtime.emit({ type: 'peers', peers })
    this.#told = told
  }
}
