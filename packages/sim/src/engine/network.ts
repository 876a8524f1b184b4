import { decodeMessage, encodeMessage, type Message } from '@dare-consensus/core'
import { payloadBytes } from '@dare-consensus/core/internal'
import type { Copy, End, Medium } from './medium.js'
import { Traffic } from './traffic.js'
import { Uplink } from './uplink.js'

/** Links between all members. They keep no order, and the scheduler decides the fate of each packet. */
export class Network<Node extends End> {
  readonly traffic: Traffic
  /** Each member's uplink. Only messages with a payload queue for it. */
  bytesPerMs = Infinity
  readonly #world: Medium<Node>
  readonly #decodes: boolean
  readonly #uplinks = new Map<Node, Uplink<Node>>()
  /** Links whose sender is due a `connected`. */
  readonly #broken = new Map<Node, Set<number>>()

  constructor(world: Medium<Node>, decodes: boolean) {
    this.#world = world
    this.#decodes = decodes
    this.traffic = new Traffic(world)
  }

  send(from: Node, members: readonly number[], original: Message, repair = false): void {
    const pieces = encodeMessage(original)
    const bytes = pieces.reduce((sum, { length }) => sum + length, 0)
    const message = this.#decodes ? decodeMessage(Buffer.concat(pieces)) : original
    const uplink = this.bytesPerMs < Infinity && payloadBytes(message) > 0 ? this.#uplink(from) : undefined
    if (uplink === undefined) this.traffic.count(from, message, bytes, repair, members.length)
    for (const member of members) {
      if (member === from.member) throw new Error(`Member ${member} sent ${message.kind} to itself over the network`)
      for (let to: Node | undefined = this.#world.node(member); to !== undefined; to = to.twin) {
        const packet = { from, to, message, bytes, repair }
        if (uplink === undefined) this.#world.conditions.route(packet)
        else uplink.enqueue(packet)
      }
    }
  }

  /** A packet for a node that is down, or that crashes first, is lost. Its next boot tells the sender. */
  deliver({ from, to, message }: Copy<Node>, atMs: number): void {
    this.#world.post(atMs, to, { type: 'message', from: from.member, message })
  }

  /** Drops a packet, and tells its sender that the link is back at `reconnectAtMs`, unless it is told sooner. */
  lose({ from, to }: Copy<Node>, reconnectAtMs: number): void {
    const broken = this.#broken.get(from) ?? new Set()
    this.#broken.set(from, broken)
    if (broken.has(to.member)) return
    broken.add(to.member)
    if (this.#world.conditions.noticeMs() < Infinity)
      this.#world.post(0, from, { type: 'disconnected', peer: to.member })
    this.#world.after(Math.max(reconnectAtMs - this.#world.nowMs, 0), () => {
      broken.delete(to.member)
      from.handle({ type: 'connected', peer: to.member })
    })
  }

  /** Tells both ends of each link of a node that has just booted. */
  connect(node: Node): void {
    const world = this.#world
    const soon = (): number => world.nowMs + world.random.fraction() * world.parameters.deltaMs
    for (const peer of world.nodes) {
      if (peer.member === node.member || peer.replica === undefined) continue
      world.post(soon(), node, { type: 'connected', peer: peer.member })
      world.post(soon(), peer, { type: 'connected', peer: node.member })
    }
  }

  withdraw(from: Node, height: number): void {
    this.#uplinks.get(from)?.withdraw(height)
  }

  uponCrash(node: Node): void {
    this.#uplinks.get(node)?.drop()
    for (const uplink of this.#uplinks.values()) uplink.drop(node)
    const world = this.#world
    const { life } = node
    const noticeMs = world.conditions.noticeMs()
    if (noticeMs === Infinity) return
    world.after(noticeMs, () => {
      if (node.life !== life) return
      for (const peer of world.nodes)
        if (peer.member !== node.member) peer.handle({ type: 'disconnected', peer: node.member })
    })
  }

  #uplink(node: Node): Uplink<Node> {
    const uplink = this.#uplinks.get(node) ?? new Uplink(this.#world, this)
    this.#uplinks.set(node, uplink)
    return uplink
  }
}
