// A cluster that a test directs, on a network where each message takes δ/20. It is plain JavaScript on the builds, so
// that a worker can run the same scene on a core with a planted bug.
import { readHead } from '@dare-consensus/core/internal'
import { Agent } from '../../dist/adversaries/agent.js'
import { combine } from '../../dist/adversaries/tactics.js'
import { World } from '../../dist/engine/world.js'
import { PROTOCOLS } from '../../dist/protocols/table.js'
import { watch } from '../../dist/simulate.js'

export const DELTA = 500
export const SMALL = 100
export const LARGE = 60_000

export class Scene {
  /** By correct members, with the time in δ. */
  sent = []
  reports = []
  /** When the last correct member delivered each height, in δ. */
  deliveredAt = []
  /** How long a packet takes, in δ. Infinity loses it, with no word to its sender. */
  delay = () => 1 / 20

  constructor({ protocol = 'dare', size = SMALL, copyDeltas, ...settings } = {}) {
    const world = new World({
      protocol: PROTOCOLS[protocol],
      settings: { members: 4, deltaMs: DELTA, maxValueBytes: size, ...settings },
      seed: 1
    })
    this.world = world
    this.ledger = watch(world)
    if (copyDeltas !== undefined) world.network.bytesPerMs = size / (copyDeltas * DELTA)
    world.conditions.route = (packet) => {
      const deltas = this.delay({ ...packet.message, from: packet.from.member, to: packet.to.member }) ?? 1 / 20
      if (deltas < Infinity) world.network.deliver(packet, world.nowMs + deltas * DELTA)
    }
    world.on.send.push(({ member, correct }, { to, message }) => {
      if (correct) this.sent.push({ ...message, from: member, to, at: this.now })
    })
    world.on.report.push(({ member, correct }, report) => {
      if (correct) this.reports.push({ ...report, by: member, at: this.now })
    })
    world.on.deliver.push(({ correct }, { height }) => {
      if (correct) this.deliveredAt[height] = this.now
    })
  }

  get now() {
    return this.world.nowMs / DELTA
  }

  get headers() {
    return this.ledger.decisions.map(({ header }) => header)
  }

  head(member) {
    return this.world.node(member).read(readHead())
  }

  sends(kind, from) {
    return this.sent.filter((each) => each.kind === kind && (from ?? each.from) === each.from)
  }

  /** Makes a member faulty. By default it says only what the test has it say. */
  corrupt(member, behave = () => ({ send() {}, receive: () => false })) {
    const agent = new Agent(this.world, this.world.node(member), { members: [member], side: () => false })
    agent.node.behaviour = behave(agent)
    return agent
  }

  besiege(member, victim, ...tactics) {
    return this.corrupt(member, (agent) => combine(agent, victim, tactics))
  }

  start() {
    for (const node of this.world.nodes) node.boot({ connect: false })
    return this
  }

  propose(member, value = this.world.values.fresh(this.world.parameters.maxValueBytes)) {
    this.ledger.propose(this.world.node(member), value)
  }

  /** Each of these members always has `depth` values pending. */
  load(members, depth = 1) {
    this.world.on.deliver.push(({ member }, _, proposal) => {
      if (proposal !== undefined && members.includes(member)) this.world.after(0, () => this.propose(member))
    })
    for (const member of members) for (let count = 0; count < depth; count++) this.propose(member)
  }

  /** @returns whether `done` came true within that many δ */
  run(deltas, done) {
    const endMs = this.world.nowMs + deltas * DELTA
    this.world.after(deltas * DELTA, () => {})
    this.world.run(endMs, done)
    return done?.() ?? true
  }

  /** @returns whether every proposal so far was decided within that many δ */
  decides(deltas) {
    const ids = [...this.ledger.outstanding.keys()]
    return this.run(deltas, () => ids.every((id) => !this.ledger.outstanding.has(id)))
  }
}
