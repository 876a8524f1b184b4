// Attacks on what only DARE-Stark has: claims, shards, and the votes on a rebuilt value.
import type { Message } from '@dare-consensus/core'
import { type Adversary, type Agent, choices } from './agent.js'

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
      if (message.kind !== 'shard-dispersal' && message.kind !== 'parcel') return agent.send(to, message)
      const { victims, deltas } = plan(message.kind === 'parcel' ? message.transfer : message.height)
      if (!to.some((member) => victims.includes(member))) agent.send(to, message)
      else if (deltas < Infinity) agent.after(deltas, () => agent.send(to, message))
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
  const seen: { transfer: number; claim: Uint8Array; payload: Uint8Array }[] = []
  const poisoned = new Set<number>()
  return (message) => {
    const { kind, height } = message
    if ('claim' in message && message.claim.length > 0 && seen.push({ transfer: 0, ...message }) > 2) seen.shift()
    if ((kind !== 'confirm' && kind !== 'decide') || poisoned.has(height) || seen.length === 0) return
    poisoned.add(height)
    for (const member of others) {
      const { transfer, claim, payload } = random.pick(seen)
      const noise = new Uint8Array(payload.length - Number(random.chance(0.1))).fill(height)
      agent.send([member], { kind: 'shard', height, transfer, claim, payload: random.chance(0.3) ? payload : noise })
    }
  }
}
