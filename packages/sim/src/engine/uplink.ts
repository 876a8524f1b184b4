import { MAX_ENVELOPE_BYTES } from '@dare-consensus/core'
import { SMALL_VALUE_BYTES } from '@dare-consensus/core/internal'
import type { Copy, End, Medium } from './medium.js'
import type { Traffic } from './traffic.js'

interface Lane<Node extends End> {
  sending: Copy<Node>
  bytesLeft: number
  queue: Copy<Node>[]
}

interface Meter {
  readonly traffic: Traffic
  readonly bytesPerMs: number
}

/** Below this, what is left of a transfer is rounding. */
const DUST_BYTES = 0.01

const laneOf = ({ bytes }: Copy<End>): 0 | 1 => (bytes <= SMALL_VALUE_BYTES + MAX_ENVELOPE_BYTES ? 0 : 1)

/** One member's bandwidth, shared equally by its busy links. Each link has the transport's two lanes, and each lane sends one message at a time. */
export class Uplink<Node extends End> {
  readonly #world: Medium<Node>
  readonly #network: Meter
  /** The busy ones, by receiver: small, and then large. */
  readonly #links = new Map<Node, [Lane<Node> | undefined, Lane<Node> | undefined]>()
  readonly #lanes = new Set<Lane<Node>>()
  #updatedMs = 0
  #toldMs = 0
  #plan = 0

  constructor(world: Medium<Node>, network: Meter) {
    this.#world = world
    this.#network = network
  }

  enqueue(packet: Copy<Node>): void {
    // A link to a member that is down takes nothing.
    if (packet.to.replica === undefined) return
    const lane = this.#links.get(packet.to)?.[laneOf(packet)]
    if (lane !== undefined && this.#lanes.has(lane)) return void lane.queue.push(packet)
    this.#transfer()
    this.#begin(packet, [])
    this.#schedule()
  }

  /** A message that has begun to leave is not called back. */
  withdraw(height: number): void {
    for (const lane of this.#lanes) {
      lane.queue = lane.queue.filter(({ message }) => message.height !== height || message.kind === 'value')
    }
  }

  /** Breaks the link to one node, or all links. */
  drop(to?: Node): void {
    this.#transfer()
    for (const lane of this.#lanes) if (to === undefined || lane.sending.to === to) this.#lanes.delete(lane)
    this.#schedule()
  }

  #begin(packet: Copy<Node>, queue: Copy<Node>[]): void {
    this.#network.traffic.count(packet.from, packet.message, packet.bytes, packet.repair, 1)
    const lane = { sending: packet, bytesLeft: packet.bytes, queue }
    const link = this.#links.get(packet.to) ?? [undefined, undefined]
    link[laneOf(packet)] = lane
    this.#links.set(packet.to, link)
    this.#lanes.add(lane)
  }

  #transfer(): void {
    const { nowMs } = this.#world
    const bytes = ((nowMs - this.#updatedMs) * this.#network.bytesPerMs) / this.#lanes.size
    for (const lane of this.#lanes) lane.bytesLeft -= bytes
    this.#updatedMs = nowMs
  }

  #schedule(): void {
    const plan = ++this.#plan
    if (this.#lanes.size === 0) return
    const { parameters } = this.#world
    let least = Infinity
    for (const { bytesLeft } of this.#lanes) least = Math.min(least, Math.max(bytesLeft, 0))
    this.#world.after(Math.min((least * this.#lanes.size) / this.#network.bytesPerMs, parameters.deltaMs / 2), () => {
      if (plan === this.#plan) this.#wake()
    })
  }

  #wake(): void {
    const world = this.#world
    this.#transfer()
    const tell = world.nowMs - this.#toldMs >= world.parameters.deltaMs / 4
    if (tell) this.#toldMs = world.nowMs
    const dust = Math.max(DUST_BYTES, this.#network.bytesPerMs * world.nowMs * Number.EPSILON)
    for (const lane of [...this.#lanes]) {
      const { sending, bytesLeft, queue } = lane
      if (tell) world.post(0, sending.to, { type: 'progress', from: sending.from.member })
      if (bytesLeft > dust) continue
      const [next, ...rest] = queue
      this.#lanes.delete(lane)
      if (next !== undefined) this.#begin(next, rest)
      world.conditions.route(sending)
    }
    this.#schedule()
  }
}
