// The paper's adversarial shift: correct leaders are held in different views, and all released at GST.
//
// The schedule stays inside the paper's model. It only delays messages and stalls clocks before GST, and after GST each
// message takes at most δ. GST is the moment at which the schedule has nothing left to do.
import type { Node } from '../engine/node.js'
import type { Packet, World } from '../engine/world.js'
import { type Scenario, steadyLoad } from './scenario.js'
import type { ShiftPlan } from '../protocols/shift-plans.js'

class Shift {
  readonly #world: World
  readonly #plan: ShiftPlan
  readonly #asleep = new Set<Node>()
  /** Held leaders whose next timer would take them into their view. */
  readonly #drowsy = new Set<Node>()
  readonly #postponed: { packet: Packet; deltas: number }[] = []
  #lastSendMs = 0

  constructor(world: World) {
    this.#world = world
    this.#plan = world.protocol.shift(world.parameters)
    world.gstMs = Infinity
    world.conditions.route = (packet) => this.#route(packet)
    world.conditions.timerMs = (node, afterMs) => this.#timerMs(node, afterMs)
    for (const member of this.#plan.faulty) this.#corrupt(world.node(member))
    world.on.effect.push((node, effect) => {
      const view = this.#plan.held.get(node.member)
      if (view !== undefined && !this.#stable && this.#plan.precedes(view, effect)) this.#drowsy.add(node)
    })
  }

  begin(): void {
    const world = this.#world
    const { deltaMs } = world.parameters
    // A leader of the very first view is held by starting late.
    const late = world.nodes.filter(({ member }) => this.#plan.held.get(member) === this.#plan.firstView)
    for (const node of late) this.#asleep.add(node)
    for (const node of world.nodes) if (!late.includes(node)) node.boot({ connect: false })
    this.#runUntilSilent()

    world.after(deltaMs, () => {
      world.gstMs = world.nowMs
      for (const node of late) node.boot({ connect: false })
      for (const { packet, deltas } of this.#postponed) world.network.deliver(packet, world.gstMs + deltas * deltaMs)
      // Last, so that a leader that was held inside its view acts before that view ends.
      for (const node of this.#asleep) node.unstall()
    })
    world.run(Infinity, () => this.#stable)
  }

  /** A transfer that is held up keeps its proposer's timer running, so the world itself may never fall quiet. */
  #runUntilSilent(): void {
    const { members, groupSize, deltaMs } = this.#world.parameters
    const longerThanAViewMs = (members / groupSize + 12) * deltaMs
    for (let sinceMs = -1; sinceMs < this.#lastSendMs;) {
      sinceMs = this.#lastSendMs
      this.#world.run(sinceMs + longerThanAViewMs)
    }
  }

  get #stable(): boolean {
    return this.#world.gstMs < Infinity
  }

  #timerMs(node: Node, afterMs: number): number {
    if (this.#stable || !this.#drowsy.has(node) || afterMs === 0) return afterMs
    this.#asleep.add(node)
    return Infinity
  }

  #route(packet: Packet): void {
    const world = this.#world
    const { from, to, message } = packet
    this.#lastSendMs = world.nowMs
    const deltas = this.#stable
      ? undefined
      : (this.#plan.postpone(message, !from.correct, to.member) ?? (this.#asleep.has(to) ? 1 : undefined))
    if (deltas !== undefined) this.#postponed.push({ packet, deltas })
    else world.network.deliver(packet, world.nowMs + world.parameters.deltaMs)
  }

  #corrupt(node: Node): void {
    const { network } = this.#world
    node.behaviour = {
      send: (to, message) => {
        if (message.kind === 'decide') network.send(node, to, { kind: 'ask', height: message.height })
        const member = this.#plan.admitted
        if (message.kind === 'admit' && member !== undefined) network.send(node, to, { ...message, member })
        else if (this.#plan.cooperates(message, this.#stable)) network.send(node, to, message)
      },
      // With its own share, which it keeps back, it would start an epoch before the others, and lead it alone.
      receive: (_, { kind }) => kind !== 'epoch-completed'
    }
  }
}

export const shift: Scenario = (run) => ({
  // With limited bandwidth a transfer may outlast δ, which is then unknown.
  settings: { adaptiveDelta: run.bytesPerSecond !== undefined },
  stage(world) {
    const schedule = new Shift(world)
    return { load: steadyLoad(run, world), ideal: true, begin: () => schedule.begin() }
  }
})
