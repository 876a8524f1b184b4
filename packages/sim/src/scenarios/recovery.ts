// Correct members lose their stores, or get old copies of them, and are marked for recovery as an operator would.
import { recoveryRecords } from '@dare-consensus/core'
import type { Adversary } from '../adversaries/agent.js'
import type { Ledger } from '../checks/ledger.js'
import { runUntil } from '../checks/termination.js'
import type { Node } from '../engine/node.js'
import type { World } from '../engine/world.js'

/** Also tells a recovering member that nothing was ever decided, so that it may vote too soon. */
export function belittling(adversary: Adversary): Adversary {
  return (agent) => {
    agent.world.on.send.push((node, { to, message }) => {
      if (message.kind !== 'probe' || !to.includes(agent.self)) return
      agent.send([node.member], { kind: 'reached', height: 1, view: message.view })
    })
    return adversary(agent)
  }
}

export class Losses {
  readonly #world: World
  readonly #backups = new Map<Node, Map<string, Uint8Array>>()
  /** Oldest loss first. */
  readonly #victims = new Set<Node>()
  #left: number
  #nonce = 0

  /** No store is lost once the log has `heights` heights. */
  constructor(world: World, heights: number) {
    const { random, on, parameters } = world
    this.#world = world
    this.#left = random.between(1, 5)
    const appetite = random.pick([0.2, 1])
    const strikeHeight = random.between(1, heights - 1)
    on.effect.push((node, { type }) => {
      if (node.correct && type === 'persist' && random.chance(0.03)) this.#backups.set(node, new Map(node.disk))
    })
    on.deliver.push((node, { height }) => {
      if (height >= heights) this.#left = 0
      if (!node.correct || this.#left === 0) return
      if (height === strikeHeight || random.chance(0.02)) node.fuse = random.between(0, 10 * parameters.members)
    })
    on.crash.push((node) => {
      if (node.correct && this.#left > 0 && this.#affordable(node) && random.chance(appetite)) this.#lose(node)
    })
  }

  /** Cuts off all but a quorum, with the latest victims in it. The log can then grow only if they vote again. */
  requireVotes(ledger: Ledger): void {
    const world = this.#world
    const spared = world.correct.filter((node) => !this.#victims.has(node))
    const quorum = [...spared, ...this.#victims].slice(-world.parameters.quorum)
    const { route } = world.conditions
    world.conditions.route = (packet) => {
      if (quorum.includes(packet.from) && quorum.includes(packet.to)) route(packet)
    }
    const { height } = ledger
    const propose = (node: Node): void => ledger.propose(node, world.values.fresh(world.parameters.maxValueBytes))
    // A crash may still be due, and would take its member's proposal with it.
    world.on.boot.push(propose)
    for (const node of quorum) propose(node)
    runUntil(world, ledger, 'the recovered members voted again', () => ledger.height > height)
  }

  /** The others must be a quorum. */
  #affordable(victim: Node): boolean {
    const { nodes, parameters } = this.#world
    return nodes.filter((node) => node === victim || !node.correct || node.recovering).length <= parameters.faulty
  }

  #lose(node: Node): void {
    const { random, on } = this.#world
    const backup = random.chance(0.6) ? this.#backups.get(node) : undefined
    this.#left--
    this.#victims.delete(node)
    this.#victims.add(node)
    node.disk.clear()
    for (const [key, record] of [...(backup ?? []), ...recoveryRecords(++this.#nonce)]) node.disk.set(key, record)
    for (const listener of on.loss) listener(node)
  }
}
