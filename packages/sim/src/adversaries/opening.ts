// Members that attack the opening, as proposers and as openers.
import type { Message } from '@dare-consensus/core'
import { SIGNATURE_BYTES } from '@dare-consensus/core/internal'
import { type Adversary, type Agent, choices } from './agent.js'

type Offer = Extract<Message, { kind: 'offer' }>

/** Asks for every turn, and then stalls or declines. It offers values that are forged, invalid, or with nobody. */
export const badOffers: Adversary = (agent) => {
  const { random, world, self, others } = agent
  function offer(height: number): Message {
    const value = random.chance(0.5) ? agent.value() : world.values.invalid(world.parameters.maxValueBytes)
    return { ...agent.offer(random.chance(0.1) ? height + 1 : height, agent.header(value, true), value), height }
  }
  function pester(height: number): void {
    agent.send(others, random.chance(0.5) && world.parameters.opening ? { kind: 'request', height } : offer(height))
    if (world.parameters.opening)
      agent.send(agent.some(), { kind: 'vouch', height, header: agent.header(agent.value(), true) })
    agent.send(others, { kind: 'waiting', height, member: self })
  }
  return {
    receive(from, message) {
      if (message.kind !== 'admit' || message.member !== self || random.chance(0.3)) return true
      const { height } = message
      const answer = random.chance(0.3) ? ({ kind: 'decline', height } as const) : offer(height)
      if (random.chance(0.7)) agent.after(random.pick([0, 0, 3, 12]), () => agent.send([from], answer))
      return false
    },
    send(to, message): void {
      agent.send(to, message)
      if (message.kind === 'decide' && world.parameters.opening) pester(message.height + world.parameters.window)
    }
  }
}

/** Ways to spoil an opening. Each takes the place of the opener's ANNOUNCE or PREPARE. */
function spoilers(agent: Agent, offers: Offer[]): ((to: readonly number[], opening: Message) => void)[] {
  const { random, self, world } = agent
  return [
    () => undefined,
    (to, opening) => agent.send(agent.some(to), opening),
    (to, opening) => agent.after(random.between(3, 12), () => agent.send(to, opening)),
    // It keeps the values that were offered to it tied up, wakes the heights that they could have used, and opens with nothing.
    (to, { height }) => {
      agent.send(to, { kind: 'admit', height, member: self, waits: false })
      agent.send(to, { kind: 'waiting', height: height + world.parameters.window - 1, member: self })
      agent.after(random.between(2, 7), () => agent.send(to, agent.nothing(height)))
    },
    // A value in another member's name: one that it offered at an earlier height, or one that it never saw.
    (to, { height }) => {
      const value = agent.value()
      const header = agent.header(value, true, random.pick(agent.others))
      const fake = { ...agent.offer(height, header, value), signature: random.bytes(SIGNATURE_BYTES) }
      const stolen = offers.length > 0 && random.chance(0.8) ? random.pick(offers) : fake
      for (const member of to) {
        const { header, signature } = stolen
        const payload = member === header.proposer ? new Uint8Array() : stolen.payload
        const small = stolen.payload.length > 0
        agent.send(
          [member],
          small
            ? { kind: 'prepare-value', height, header, signature, payload }
            : { kind: 'announce', height, header, signature }
        )
      }
    }
  ]
}

export function opens(message: Message): boolean {
  return (
    message.kind === 'announce' ||
    message.kind === 'prepare-value' ||
    (message.kind === 'prepare' && message.view === 1)
  )
}

export const badOpener: Adversary = (agent) => {
  const offers: Offer[] = []
  const ways = spoilers(agent, offers)
  const favourite = agent.random.pick(ways)
  const way = choices(() => (agent.random.chance(0.6) ? favourite : agent.random.pick(ways)))
  const told = choices(() => (agent.random.chance(0.5) ? agent.others : agent.some()))
  return {
    send(to, message): void {
      if (opens(message) && agent.world.parameters.opening) way(message.height)(to, message)
      else
        agent.send(
          message.kind === 'admit' ? to.filter((member) => told(message.height).includes(member)) : to,
          message
        )
    },
    receive(_, message) {
      if (message.kind === 'offer') offers.push(message)
      return true
    }
  }
}

/** As opener, tells each member that the turn is its own. Elsewhere it hands out turns that are not its to give. */
export const manyTurns: Adversary = (agent) => {
  const { random } = agent
  const cheek = random.pick([0, 0.05, 0.5])
  const admitAll = choices((height: number) => {
    for (const member of random.chance(0.5) ? agent.others : agent.some()) {
      agent.after(random.pick([0, 0, 2, 5]), () => agent.send([member], { kind: 'admit', height, member, waits: true }))
    }
    return true
  })
  return {
    send(to, message): void {
      const { kind, height } = message
      if (kind === 'admit' || opens(message) || (kind === 'waiting' && random.chance(cheek))) admitAll(height)
      if (kind !== 'admit') agent.send(to, message)
    }
  }
}
