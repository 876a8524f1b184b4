// An adversary of up to t members, under weather, a load and crashes that are all drawn from the seed.
import { maxPayloadBytes, type MessageKind } from '@dare-consensus/core'
import { type Adversary, Agent } from '../adversaries/agent.js'
import type { World } from '../engine/world.js'
import type { Run } from '../run.js'
import { Losses } from './recovery.js'
import { type Scenario, type Staging, steadyLoad } from './scenario.js'
import { AFTER_DECISION, Weather } from './weather.js'

/** Messages that bind their sender. A crash next to one shows whether the promise was stored. */
const PROMISES: MessageKind[] = [
  'offer',
  'announce',
  'prepare-share',
  'piece',
  'dispersal',
  'ack',
  'view-completed',
  'prepare',
  'prepare-vote',
  'precommit-vote',
  'commit-vote',
  'commit-vote'
]

/** Correct members crash between two effects, and restart from their disks. Now and then all go down together. */
function planCrashes(world: World, untilMs: number): void {
  const { random, parameters } = world
  const downDeltas = random.pick([
    [0.1, 2],
    [0.1, 2, 10, 60]
  ])
  world.on.crash.push((node) => {
    if (node.correct) world.after(random.pick(downDeltas) * random.fraction() * parameters.deltaMs, () => node.boot())
  })
  const trigger = world.kind(random.pick(world.stark ? [...PROMISES, ...AFTER_DECISION] : PROMISES))
  let triggersLeft = random.pick([0, 1, parameters.members, 2 * parameters.members])
  world.on.effect.push((node, effect) => {
    if (!node.correct || effect.type !== 'send' || effect.message.kind !== trigger || effect.repair) return
    if (triggersLeft-- > 0) node.fuse = random.between(0, effect.to.length + 1)
  })
  for (let count = random.between(1, 6); count > 0; count--) {
    world.after(random.fraction() * untilMs, () => {
      const victims = random.chance(0.15) ? world.correct : [random.pick(world.correct)]
      for (const node of victims) node.fuse = random.between(0, 3 * parameters.members)
    })
  }
}

function randomLoad(run: Run, world: World): Staging['load'] {
  const { random, parameters, nodes, correct } = world
  if (run.proposers !== undefined) {
    // The one proposer must be correct, or nothing need ever be decided.
    return { ...steadyLoad(run, world), ...(run.proposers === 'one' && { proposers: [random.pick(correct).member] }) }
  }
  const share = random.pick([0, 0.5, 1, 1])
  const sure = random.pick(correct)
  const thinkMs = random.pick([0, 0, 3, 20]) * parameters.deltaMs
  return {
    proposers: nodes
      .filter((node) => node === sure || !node.correct || random.chance(share))
      .map(({ member }) => member),
    depth: run.heights === 1 ? 1 : random.between(1, 4),
    length: () => (run.heights > 1 && random.chance(0.2) ? random.between(0, run.size) : run.size),
    thinkMs: () => random.fraction() * thinkMs
  }
}

/** With `losses`, correct members lose their stores too. Those count towards t while they recover. */
export function attack(adversary: Adversary | undefined, { losses = false } = {}): Scenario {
  return (run, dice) => {
    const ideal = run.heights === 1 && dice.chance(0.5)
    const adaptiveDelta = run.bytesPerSecond !== undefined || (!ideal && dice.chance(0.7))
    const window = run.heights === 1 ? 1 : dice.pick([1, 2, 3, Math.min(run.nodes, 8), 8])
    return {
      settings: { adaptiveDelta, window },
      stage(world) {
        const { random, parameters, network } = world
        const { deltaMs, faulty: t, members } = parameters
        const weather = new Weather(world, ideal)
        if (adaptiveDelta && network.bytesPerMs === Infinity && random.chance(0.3)) {
          // A proof dwarfs a small value.
          const largest = maxPayloadBytes(parameters, world.stark ? world.proofs.sizes : undefined)
          network.bytesPerMs = (members * (largest + 200)) / (random.pick([0.3, 1, 4]) * deltaMs)
        }

        // The first leaders can do the most harm at height 1, so they are chosen more often.
        const candidates = random.chance(0.5) ? world.nodes.slice(0, t + 1) : world.nodes
        const most = random.chance(0.8) ? t : random.between(Math.min(t, 1), t)
        const faulty = random.sample(candidates, losses ? most - 1 : most)
        const coalition = {
          members: faulty.map(({ member }) => member),
          side: (member: number) => weather.side(member)
        }
        if (adversary !== undefined)
          for (const node of faulty) node.behaviour = adversary(new Agent(world, node, coalition))
        if (!ideal) planCrashes(world, world.gstMs + Math.min(run.heights * 2, 60) * deltaMs)
        const lost = losses ? new Losses(world, run.heights) : undefined

        const lateMs = Math.min(world.gstMs, random.pick([0, 5, 40]) * deltaMs)
        return {
          load: randomLoad(run, world),
          ideal,
          end: (ledger) => lost?.requireVotes(ledger),
          begin() {
            for (const node of world.nodes.flatMap((each) => (each.twin ? [each, each.twin] : each))) {
              // Where nothing may be lost, a late start is a late wake-up, which the weather brings about.
              if (ideal) node.boot({ connect: false })
              else world.after(node.correct ? random.fraction() * lateMs : 0, () => node.boot())
            }
          }
        }
      }
    }
  }
}
