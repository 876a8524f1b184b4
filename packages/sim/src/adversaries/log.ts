// Members that attack the log: catch-up and waking.
import type { Adversary } from './agent.js'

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
