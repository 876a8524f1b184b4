// The other scenarios ask only that the log goes on in the end. Here the network is timely from the start, t members
// are faulty from the first step to the last, and progress is held against the clock.
import { Agent } from '../adversaries/agent.js'
import { combine, OTHER_TACTICS, SERVING_TACTICS } from '../adversaries/tactics.js'
import { OPENING_TACTICS, VALUE_TACTICS } from '../adversaries/turn-tactics.js'
import type { Ledger } from '../checks/ledger.js'
import { Promptness } from '../checks/promptness.js'
import type { Node } from '../engine/node.js'
import type { World } from '../engine/world.js'
import { type Scenario, steadyLoad } from './scenario.js'

/** However short an outage is in heights, it ends after this long: without the victim, the log may stand still. */
const LONGEST_OUTAGE_DELTAS = 100

/** The victim is down for some of the heights, once or twice, and so comes back behind. */
function planOutages(world: World, ledger: Ledger, victim: Node, heights: number): void {
  const { random, parameters } = world
  const marks = Array.from({ length: random.pick([0, 2, 2, 4]) }, () => random.between(1, 0.8 * heights))
  marks.sort((a, b) => a - b)
  const toggle = (): void => {
    marks.shift()
    if (victim.replica === undefined) return victim.boot()
    victim.crash()
    const { life } = victim
    world.after(LONGEST_OUTAGE_DELTAS * parameters.deltaMs, () => victim.life === life && toggle())
  }
  const due = (): boolean => ledger.height >= (marks[0] ?? Infinity)
  world.on.deliver.push(() => {
    if (due()) world.after(0, () => due() && toggle())
  })
}

/** Now and then, the first try of a member's `validate` on another member's value fails. */
function planHiccups(world: World): void {
  const rate = world.random.pick([0, 0, 0.05, 0.5])
  const tried = new Set<string>()
  world.conditions.fails = ({ member }, job) => {
    if (job.type !== 'validate' || job.proposer === member) return false
    const call = `${member} ${job.height} ${job.proposer}`
    return !tried.has(call) && tried.add(call).size > 0 && world.random.chance(rate)
  }
}

export const siege: Scenario = (run, dice) => ({
  settings: { window: dice.pick([1, 2, 4, 8, 8, 8]) },
  stage(world) {
    const { random, parameters, network, nodes } = world
    const delayDeltas = random.pick([1 / 50, 1 / 20, 1 / 20, 1 / 5])
    const jitter = random.pick([0, 0.5])
    world.conditions.route = (packet) =>
      network.deliver(packet, world.nowMs + (1 - jitter * random.fraction()) * delayDeltas * parameters.deltaMs)
    const noticeMs = random.pick([delayDeltas * parameters.deltaMs, Infinity])
    world.conditions.noticeMs = () => noticeMs
    planHiccups(world)

    const faulty = random.sample(nodes, parameters.faulty)
    const victim = random.pick(nodes.filter((node) => !faulty.includes(node)))
    const coalition = {
      members: faulty.map(({ member }) => member),
      side: (member: number) => member === victim.member
    }
    for (const node of faulty) {
      const more = Object.values(OTHER_TACTICS).filter(() => random.chance(0.6))
      const tactics = [random.pick(Object.values(SERVING_TACTICS)), ...more]
      if (random.chance(0.8)) tactics.push(random.pick(Object.values(OPENING_TACTICS)))
      tactics.push(...Object.values(VALUE_TACTICS).filter(() => random.chance(0.4)))
      node.behaviour = combine(new Agent(world, node, coalition), victim.member, tactics)
    }

    const load = steadyLoad(run, world)
    const others = nodes.filter((node) => node !== victim && random.chance(0.7))
    const drawn = {
      proposers: [...new Set([victim, ...others, ...faulty])].map(({ member }) => member),
      depth: random.between(1, 3)
    }
    return {
      load: { ...load, ...(run.proposers === 'one' ? { proposers: [victim.member] } : run.proposers ? {} : drawn) },
      ideal: false,
      begin(ledger) {
        new Promptness(world, ledger, delayDeltas)
        planOutages(world, ledger, victim, run.heights)
        for (const node of nodes) node.boot({ connect: false })
      }
    }
  }
})
