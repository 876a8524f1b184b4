// A world that a test directs by hand. The checks of agreement, validity, signing and memory run throughout, and throw.
import type { Message, MessageKind, Report, Settings } from '@dare-consensus/core'
import { type Adversary, Agent } from '../src/adversaries/agent.js'
import { silent } from '../src/adversaries/omission.js'
import { runUntil } from '../src/checks/termination.js'
import { type Packet, World } from '../src/engine/world.js'
import { PROTOCOL_NAMES, type ProtocolName } from '../src/index.js'
import { PROTOCOLS } from '../src/protocols/table.js'
import { watch } from '../src/simulate.js'
import { Workload } from '../src/workload.js'

export const DELTA = 500

/** Too long to travel in the opening's messages, so that it needs a transfer in `dare` too. */
export const LARGE = 20_000

/** With these packets held back, the opening of height 1 fails, and the paper's views decide it. */
export const opensFirstHeight = ({ message: { kind, height } }: Packet) =>
  height === 1 && (kind === 'admit' || kind === 'announce' || kind === 'prepare-value')

export const range = (count: number, first = 0) => Array.from({ length: count }, (_, index) => first + index)

/** Describes one kind of fault, for every protocol that the product runs. */
export function describeFault(name: string, tests: (protocol: ProtocolName) => void) {
  describe(name, () => {
    for (const protocol of PROTOCOL_NAMES) if (PROTOCOLS[protocol].onTheWire) describe(protocol, () => tests(protocol))
  })
}

export class Stage {
  readonly world
  readonly ledger
  /** By correct members. */
  readonly sent: { from: number; to: readonly number[]; message: Message; repair: boolean; atMs: number }[] = []
  readonly reports: (Report & { by: number })[] = []
  /** Returns true to take a packet out of the network's hands. */
  intercept: (packet: Packet) => boolean = () => false
  delayMs = DELTA / 10

  constructor(protocol: ProtocolName, settings: Partial<Settings> = {}) {
    const world = new World({
      protocol: PROTOCOLS[protocol],
      settings: { members: 4, deltaMs: DELTA, maxValueBytes: 1000, ...settings },
      seed: 1
    })
    this.world = world
    this.ledger = watch(world)
    world.conditions.route = (packet) => {
      if (!this.intercept(packet)) this.pass(packet)
    }
    world.on.send.push(({ member, correct }, send) => {
      if (correct) this.sent.push({ from: member, ...send, atMs: world.nowMs })
    })
    world.on.report.push(({ member, correct }, report) => {
      if (correct) this.reports.push({ ...report, by: member })
    })
  }

  /** The first member to disperse at height 1. */
  get firstLeader() {
    return this.world.parameters.opening ? 0 : 1
  }

  get blamed() {
    return [...new Set(this.reports.flatMap((report) => (report.type === 'fault' ? report.member : [])))]
  }

  sends(kind: MessageKind) {
    return this.sent.filter(({ message }) => message.kind === kind)
  }

  pass(packet: Packet) {
    this.world.network.deliver(packet, this.world.nowMs + this.delayMs)
  }

  corrupt(members: number[], adversary: Adversary = silent, side: (member: number) => boolean = () => false) {
    return members.map((member) => {
      const agent = new Agent(this.world, this.world.node(member), { members, side })
      agent.node.behaviour = adversary(agent)
      return agent
    })
  }

  /** Keeps values pending until the log has this length. It comes before `start`. */
  load(heights: number, proposers = range(this.world.parameters.members)) {
    const length = () => this.world.parameters.maxValueBytes
    return new Workload(this.world, this.ledger, { heights, proposers, depth: 1, length, thinkMs: () => 0 })
  }

  start(down: number[] = []) {
    for (const node of this.world.nodes) {
      if (down.includes(node.member)) continue
      node.boot({ connect: false })
      node.twin?.boot({ connect: false })
    }
  }

  propose(member: number) {
    const value = this.world.values.fresh(this.world.parameters.maxValueBytes)
    this.ledger.propose(this.world.node(member), value)
    return value
  }

  wait(deltas: number) {
    this.world.after(deltas * DELTA, () => {})
    this.world.run(this.world.nowMs + deltas * DELTA)
  }

  /** Throws unless it comes true. */
  until(what: string, done: () => boolean) {
    runUntil(this.world, this.ledger, what, done)
  }

  untilDelivered(height: number) {
    this.until(`every correct member delivered height ${height}`, () => this.ledger.reached(height))
  }

  /** The most that its peers make a member hold from now on, measured before each of its steps. */
  peakHeld(member: number) {
    const peak = { bytes: 0, messages: 0 }
    this.world.on.input.push((node) => {
      if (node.member !== member) return
      const { bytes, messages } = node.replica!.held
      peak.bytes = Math.max(peak.bytes, bytes)
      peak.messages = Math.max(peak.messages, messages)
    })
    return peak
  }
}
