// The links between hosts, each of which exists only while both ends want it, and the charters that travel outside them.
import { decodeMessage, encodeMessage, type Message } from '@dare-consensus/core'
import { isChangeBody, join } from '@dare-consensus/core/internal'
import type { Copy } from '../engine/medium.js'
import { Traffic } from '../engine/traffic.js'
import type { Ground } from './ground.js'
import type { Host } from './host.js'

interface Link {
  up: boolean
  /** The ends that have lost a packet, and are due a `connected`. */
  readonly broken: Set<Host>
}

type Around = Ground<Host> & { readonly nodes: readonly Host[]; readonly gstMs: number; host(peerId: string): Host }

export class Links {
  readonly traffic: Traffic
  /** Whether every message is encoded, counted and decoded. If not, only those about changes are. */
  wired = false
  /** The one live address that a host's operator has given it, if any. */
  liveAddress: (host: Host) => Host | undefined = () => undefined
  readonly #around: Around
  readonly #deltaMs: number
  readonly #wanted = new Map<Host, Set<Host>>()
  /** By pair. A link that ends takes its packets with it. */
  readonly #links = new Map<number, Link>()
  #gossiping = false

  constructor(around: Around) {
    this.#around = around
    this.#deltaMs = around.founding.parameters.deltaMs
    this.traffic = new Traffic({
      parameters: { members: around.nodes.length },
      get nowMs() {
        return around.nowMs
      },
      get gstMs() {
        return around.gstMs
      }
    })
    around.on.crash.push((host) => this.#want(host, []))
    around.on.effect.push((host, effect) => {
      if (effect.type === 'peers')
        this.#want(
          host,
          effect.peers.map(({ peerId }) => around.host(peerId))
        )
      if (effect.type === 'persist' && effect.changes.has('standing')) this.gossip()
    })
  }

  send(from: Host, to: readonly string[], original: Message, repair = false): void {
    const encoded = this.wired || isChangeBody(original) ? join(encodeMessage(original)) : undefined
    const message = encoded === undefined ? original : decodeMessage(encoded)
    const bytes = encoded?.length ?? 0
    for (const peerId of to) {
      const packet = { from, to: this.#around.host(peerId), message, bytes, repair }
      if (this.#links.get(pair(from, packet.to))?.up !== true) continue
      if (this.wired) this.traffic.count(from, message, bytes, repair, 1)
      this.#around.conditions.route(packet)
    }
  }

  deliver({ from, to, message }: Copy<Host>, atMs: number): void {
    this.#over(from, to, atMs, () => to.handle({ type: 'message', from: from.peerId, message }))
  }

  /** Drops a packet, and tells its sender that the link is back at `reconnectAtMs`, unless it is told sooner. */
  lose({ from, to }: Copy<Host>, reconnectAtMs: number): void {
    const broken = this.#links.get(pair(from, to))?.broken
    if (broken === undefined || broken.has(from)) return
    broken.add(from)
    if (this.#around.conditions.noticeMs() < Infinity) {
      this.#over(from, to, 0, () => from.handle({ type: 'disconnected', peer: to.peerId }))
    }
    this.#over(from, to, reconnectAtMs, () => {
      broken.delete(from)
      from.handle({ type: 'connected', peer: to.peerId })
    })
  }

  /** Drivers poll for charters. Here they do so only after something has changed, so that a cluster can fall quiet. */
  gossip(): void {
    if (this.#gossiping) return
    this.#gossiping = true
    const around = this.#around
    around.after(around.random.pick([1, 4, 30]) * this.#deltaMs, () => {
      this.#gossiping = false
      const charters = new Map(around.nodes.map((host) => [host, host.replica?.membership.charter]))
      const tell = (from: Host, to: Host): void => {
        const charter = charters.get(from)
        if (charter !== undefined) to.handle({ type: 'charter', charter })
      }
      for (const [host, wanted] of [...this.#wanted]) {
        const live = host.replica && this.liveAddress(host)
        if (live !== undefined) tell(live, host)
        for (const peer of wanted) {
          if (this.#links.get(pair(host, peer))?.up === true) continue
          tell(host, peer)
          tell(peer, host)
        }
      }
    })
  }

  #over(a: Host, b: Host, atMs: number, action: () => void): void {
    const link = this.#links.get(pair(a, b))
    this.#around.after(Math.max(atMs - this.#around.nowMs, 0), () => this.#links.get(pair(a, b)) === link && action())
  }

  /** A faulty host lets go of no link. */
  #want(host: Host, peers: Host[]): void {
    const before = this.#wanted.get(host) ?? new Set()
    const wanted = new Set(host.correct || host.replica === undefined ? peers : [...before, ...peers])
    this.#wanted.set(host, wanted)
    for (const peer of before) if (!wanted.has(peer) && this.#links.delete(pair(host, peer))) this.#miss(peer, host, 0)
    for (const peer of wanted) {
      if (before.has(peer)) continue
      this.#miss(host, peer, this.#deltaMs)
      if (this.#wanted.get(peer)?.has(host) === true) this.#dial(host, peer)
    }
    this.gossip()
  }

  #miss(host: Host, peer: Host, graceMs: number): void {
    const noticeMs = this.#around.conditions.noticeMs()
    if (noticeMs === Infinity) return
    host.later(graceMs + noticeMs, () => {
      if (this.#links.get(pair(host, peer))?.up !== true) host.handle({ type: 'disconnected', peer: peer.peerId })
    })
  }

  #dial(a: Host, b: Host): void {
    const link = { up: false, broken: new Set<Host>() }
    this.#links.set(pair(a, b), link)
    this.#over(a, b, this.#around.nowMs + (this.#around.random.fraction() * this.#deltaMs) / 2, () => {
      link.up = true
      a.handle({ type: 'connected', peer: b.peerId })
      if (this.#links.get(pair(a, b)) === link) b.handle({ type: 'connected', peer: a.peerId })
    })
  }
}

const pair = (a: Host, b: Host): number => Math.min(a.member, b.member) * 1024 + Math.max(a.member, b.member)
