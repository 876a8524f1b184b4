import type { Packet } from './network.js'
import type { Node } from './node.js'
import type { World } from './world.js'

interface Link {
  sending: Packet
  bytesLeft: number
  queue: Packet[]
}

/** Below this, what is left of a transfer is rounding. */
const DUST_BYTES = 0.01

/** One member's bandwidth, shared equally by its busy links. Each link sends one large message at a time. */
export class Uplink {
  readonly #world: World
  readonly #links = new Map<Node, Link>()
  #updatedMs = 0
  #toldMs = 0
  #plan = 0

  constructor(world: World) {
    this.#world = world
  }

  enqueue(packet: Packet): void {
    // A link to a member that is down takes nothing.
    if (packet.to.replica === undefined) return
    const link = this.#links.get(packet.to)
    if (link !== undefined) {
      link.queue.push(packet)
      return
    }
    this.#transfer()
    this.#begin(packet, [])
    this.#schedule()
  }

  /** A message that has begun to leave is not called back. */
  withdraw(height: number): void {
    for (const link of this.#links.values()) {
      link.queue = link.queue.filter(({ message }) => message.height !== height || message.kind === 'value')
    }
  }

  /** Breaks the link to one node, or all links. */
  drop(to?: Node): void {
    this.#transfer()
    if (to === undefined) this.#links.clear()
    else this.#links.delete(to)
    this.#schedule()
  }

  #begin(packet: Packet, queue: Packet[]): void {
    this.#world.network.traffic.count(packet.from, packet.message, packet.bytes, packet.repair, 1)
    this.#links.set(packet.to, { sending: packet, bytesLeft: packet.bytes, queue })
  }

  #transfer(): void {
    const { nowMs, network } = this.#world
    const bytes = ((nowMs - this.#updatedMs) * network.bytesPerMs) / this.#links.size
    for (const link of this.#links.values()) link.bytesLeft -= bytes
    this.#updatedMs = nowMs
  }

  #schedule(): void {
    const plan = ++this.#plan
    if (this.#links.size === 0) return
    const { network, parameters } = this.#world
    let least = Infinity
    for (const { bytesLeft } of this.#links.values()) least = Math.min(least, Math.max(bytesLeft, 0))
    this.#world.after(Math.min((least * this.#links.size) / network.bytesPerMs, parameters.deltaMs / 2), () => {
      if (plan === this.#plan) this.#wake()
    })
  }

  #wake(): void {
    const world = this.#world
    this.#transfer()
    const tell = world.nowMs - this.#toldMs >= world.parameters.deltaMs / 4
    if (tell) this.#toldMs = world.nowMs
    const dust = Math.max(DUST_BYTES, world.network.bytesPerMs * world.nowMs * Number.EPSILON)
    for (const [to, { sending, bytesLeft, queue }] of [...this.#links]) {
      if (tell) world.post(0, to, { type: 'progress', from: sending.from.member })
      if (bytesLeft > dust) continue
      const [next, ...rest] = queue
      if (next === undefined) this.#links.delete(to)
      else this.#begin(next, rest)
      world.conditions.route(sending)
    }
    this.#schedule()
  }
}
