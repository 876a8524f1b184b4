// Members that attack the log: catch-up, waking, offers and the opening.
import type { Message } from '@dare-consensus/core'
import { nothing, SIGNATURE_BYTES } from '@dare-consensus/core/internal'
import { type Adversary, type Agent, choices } from './agent.js'
import { abuseTurn, baitAndOpen } from './stark.js'

/** Claims every height as early as it can, and some that do not exist. It serves nothing true, and asks for everything. */
export const falseStatus: Adversary = (agent) => {
  const { random } = agent
  return {
    send(to, message) {
      const { height } = message
      if (message.kind === 'value') {
        if (random.chance(0.3)) agent.send(to, { kind: 'absent', height })
        else if (random.chance(0.2)) agent.send(to, { ...message, payload: random.bytes(message.payload.length) })
      } else if (message.kind === 'decide' && agent.world.stark && !message.certificate.header.empty) {
        // This is not yet the height's certificate.
        agent.send(to, message)
      } else if (message.kind === 'decide' || message.kind === 'certified') {
        agent.send(to, { ...message, kind: 'status' })
        if (random.chance(0.05)) agent.send(agent.some(to), { ...message, kind: 'status', height: 1e9 })
        agent.send(agent.some(to), { kind: random.pick(['fetch', 'resend']), height: random.between(1, height + 1) })
      } else {
        agent.send(to, message)
      }
    }
  }
}

/** Wakes heights that nobody needs, near and far, for some members only and in anyone's name. */
export const waitingFlood: Adversary = (agent) => {
  const { random, world } = agent
  const { members, window } = world.parameters
  return {
    send(to, message) {
      agent.send(to, message)
      if (message.kind !== 'decide' && message.kind !== 'confirm') return
      const height = message.height + random.pick([1, window, random.between(1, 3 * window + 3), 1e9])
      const member = random.chance(0.5) ? agent.self : random.between(0, members - 1)
      agent.send(agent.some(), { kind: 'waiting', height, member })
    }
  }
}

/** Always says that it is waiting. Asked for its value, it stalls, declines, or sends a forged or an invalid one. */
export const badOffers: Adversary = (agent) => {
  const { random, world, self } = agent
  function answer(height: number): Message {
    const payload = random.chance(0.5) ? agent.value() : world.values.invalid(world.parameters.maxValueBytes)
    const header = agent.header(payload, true)
    const signature = agent.sign(random.chance(0.2) ? height + 1 : height, { kind: 'offer', view: 0, header })
    return random.chance(0.2) ? { kind: 'decline', height } : { kind: 'offer', height, header, signature, payload }
  }
  function dawdle(to: readonly number[], height: number, then: () => void): void {
    const stall = random.pick([0, 0, 3, 12])
    for (let at = 0; at < stall; at += 2)
      agent.after(at, () => agent.send(to, { kind: 'opening', height, member: self }))
    if (random.chance(0.7)) agent.after(stall, then)
  }
  return {
    receive(from, message) {
      if (message.kind !== 'turn') return true
      const { height, signature } = message
      dawdle([from], height, () =>
        random.chance(0.2) ? agent.send([from], { kind: 'decline', height }) : abuseTurn(agent, height, signature)
      )
      return false
    },
    send(to, message): void {
      const { kind, height } = message
      if (kind === 'decide') agent.send(to, { kind: 'waiting', height: height + world.parameters.window, member: self })
      if (kind !== 'offer' && kind !== 'decline') return agent.send(to, message)
      dawdle(to, height, () => agent.send(to, answer(height)))
    }
  }
}

type Dispersal = Extract<Message, { kind: 'dispersal' }>

/** Ways to spoil an opening. Each takes the place of the opener's dispersal. */
function spoilers(agent: Agent, offers: Dispersal[]): ((to: readonly number[], opening: Message) => void)[] {
  const { random, self, world } = agent
  const omissions: ReturnType<typeof spoilers> = [
    () => undefined,
    (to, opening) => agent.send(agent.some(to), opening),
    (to, opening) => agent.after(random.between(3, 12), () => agent.send(to, opening))
  ]
  if (world.stark) return [...omissions, (to, { height }) => baitAndOpen(agent, to, height)]
  return [
    ...omissions,
    // It ties up everyone's values, wakes the heights that they could have used, and opens with nothing.
    (to, { height }) => {
      for (const member of to) agent.send([member], { kind: 'opening', height, member })
      agent.send(to, { kind: 'waiting', height: height + world.parameters.window - 1, member: self })
      const empty = { kind: 'dispersal', height, header: nothing(self, true), payload: new Uint8Array() } as const
      agent.after(random.between(2, 4), () => agent.send(to, empty))
    },
    // A value in another member's name: one that it offered at an earlier height, or one that it never saw.
    (to, { height }) => {
      const payload = agent.value()
      const header = agent.header(payload, true, random.pick(agent.others))
      const fake = { kind: 'dispersal', header, signature: random.bytes(SIGNATURE_BYTES), payload } as const
      const stolen = offers.length > 0 && random.chance(0.8) ? random.pick(offers) : fake
      for (const member of to) {
        const own = member === stolen.header.proposer
        agent.send([member], { ...stolen, height, payload: own ? new Uint8Array() : stolen.payload })
      }
    }
  ]
}

export const badOpener: Adversary = (agent) => {
  const offers: Dispersal[] = []
  const ways = spoilers(agent, offers)
  const favourite = agent.random.pick(ways)
  const way = choices(() => (agent.random.chance(0.6) ? favourite : agent.random.pick(ways)))
  const beats = choices(() => ({ left: agent.random.pick([1, 3, 8, 8, Infinity]), to: agent.some() }))
  return {
    send(to, message): void {
      const disperses = message.kind === 'dispersal' || message.kind === 'shard-dispersal'
      if (disperses && message.header.opened) return way(message.height)(to, message)
      if (message.kind !== 'opening') return agent.send(to, message)
      // After a while, only some hear that it is still at work.
      const plan = beats(message.height)
      if (plan.left-- > 0) agent.send(to, message)
      else if (plan.left > -8) agent.send(plan.to, message)
    },
    receive(_, message) {
      if (message.kind === 'offer') offers.push({ ...message, kind: 'dispersal' })
      return true
    }
  }
}
