// Attacks on what only DARE-Stark has: claims, turns, shards, and the votes on a rebuilt value.
import type { Message } from '@dare-consensus/core'
import { nothing } from '@dare-consensus/core/internal'
import { type Adversary, type Agent, choices, type ShardDispersal } from './agent.js'

const NONE = new Uint8Array()

/** A dispersal of "nothing" in the opening, which needs no proof. */
function emptyOpening({ self }: Agent, height: number): ShardDispersal {
  return { kind: 'shard-dispersal', height, header: nothing(self, true), claim: NONE, proof: NONE, payload: NONE }
}

function signTurn(agent: Agent, height: number, member: number): void {
  agent.send([member], { kind: 'turn', height, signature: agent.sign(height, { kind: 'turn', view: member }) })
}

/** Commits to wrong shards for t correct members, who get them in time, after the decision, or never. It serves none. */
export const rubbish: Adversary = (agent) => {
  const { world, random } = agent
  const plan = choices(() => ({
    victims: random.sample(agent.outsiders, world.parameters.faulty),
    deltas: random.pick([0, 0, 3, 6, 10, Infinity])
  }))
  return {
    rubbish: (height) => plan(height).victims,
    send(to, message): void {
      if (message.kind === 'shard' || message.kind === 'value') return
      if (message.kind !== 'shard-dispersal') return agent.send(to, message)
      const { victims, deltas } = plan(message.height)
      if (!to.some((member) => victims.includes(member))) agent.send(to, message)
      else if (deltas < Infinity) agent.after(deltas, () => agent.send(to, message))
    }
  }
}

/** As opener, signs its turn over to many, and may race them itself. Elsewhere it opens with turns that are not its own. */
export const manyTurns: Adversary = (agent) => {
  const { random, self } = agent
  const races = choices((height: number) => {
    for (const member of random.chance(0.5) ? agent.others : agent.some()) {
      agent.after(random.pick([0, 0, 2, 5]), () => signTurn(agent, height, member))
    }
    return random.chance(0.4)
  })
  const cheek = random.pick([0, 0.05, 0.5])
  let stolen: Uint8Array | undefined
  return {
    send(to, message): void {
      const { kind, height } = message
      const opens = kind === 'turn' || (kind === 'shard-dispersal' && message.header.opened && !message.signature)
      if (opens && !races(height)) return
      agent.send(to, message)
      if (kind !== 'waiting' || !random.chance(cheek)) return
      const signature = stolen ?? agent.sign(height, { kind: 'turn', view: self })
      agent.send(agent.some(), { ...emptyOpening(agent, height), signature })
    },
    receive(_, message) {
      if (message.kind === 'turn' || message.kind === 'shard-dispersal') stolen = message.signature ?? stolen
      return true
    }
  }
}

/** Helps to decide, and then keeps back its shard, its vote on the value and the certificate, or shows them to one member. */
export const withhold: Adversary = (agent) => {
  const { random } = agent
  const favourites = choices(() => random.sample(agent.outsiders, random.between(0, 1)))
  const kept = new Set(['shard', 'value-vote', 'certified', 'value', ...(random.chance(0.5) ? ['decide'] : [])])
  agent.world.on.deliver.push((node, { height, certificate, value }) => {
    // One member can then deliver without having decided, voted or served.
    if (node !== agent.node || height > agent.world.lastHeight || !random.chance(0.5)) return
    agent.send(favourites(height), { kind: 'value', height, certificate, payload: value })
  })
  return {
    send: (to, message) =>
      agent.send(
        kept.has(message.kind) ? to.filter((member) => favourites(message.height).includes(member)) : to,
        message
      )
  }
}

/** In the place of its own shard, and sooner: that of another position or value, noise, or one of the wrong size. */
export function poisonShards(agent: Agent): (message: Message) => void {
  const { random, others } = agent
  const seen = choices<number, { claim: Uint8Array; payload: Uint8Array }[]>(() => [])
  const poisoned = new Set<number>()
  return (message) => {
    const { kind, height } = message
    if ((kind === 'shard-dispersal' || kind === 'shard') && message.claim.length > 0) seen(height).push(message)
    if ((kind !== 'confirm' && kind !== 'decide') || poisoned.has(height) || seen(height).length === 0) return
    poisoned.add(height)
    for (const member of others) {
      const { claim, payload } = random.pick(seen(height))
      const noise = new Uint8Array(payload.length - Number(random.chance(0.1))).fill(height)
      agent.send([member], { kind: 'shard', height, claim, payload: random.chance(0.3) ? payload : noise })
    }
  }
}

/** An answer to a turn: a valid value, an invalid one or nothing, for all members or for too few. */
export function abuseTurn(agent: Agent, height: number, signature: Uint8Array): void {
  const { random, world } = agent
  const value = random.chance(0.5) ? agent.value() : world.values.invalid(world.parameters.maxValueBytes)
  const dispersal = random.chance(0.2) ? () => emptyOpening(agent, height) : agent.shards(height, value, true)
  for (const member of random.chance(0.5) ? agent.others : agent.some()) {
    agent.send([member], { ...dispersal(member), signature })
  }
}

/** Ties up these members' values with turns, which they cannot use before its "nothing" has won. */
export function baitAndOpen(agent: Agent, to: readonly number[], height: number): void {
  for (const member of to) signTurn(agent, height, member)
  agent.send(to, emptyOpening(agent, height))
}
