// Members that attack the values: their validity, their spread and their retrieval.
import type { Header, Message } from '@dare-consensus/core'
import { isTransferBody, payloadBytes } from '@dare-consensus/core/internal'
import type { Behaviour } from '../engine/node.js'
import { type Adversary, type Agent, choices } from './agent.js'
import { poisonShards } from './stark.js'

/** Proposes values that fail `validate`, and now and then sends other bytes than its header names. */
export const invalid: Adversary = (agent) => ({
  value: (length) => agent.world.values.invalid(length),
  send(to, message) {
    const swap = 'payload' in message && agent.random.chance(0.1)
    agent.send(to, swap ? { ...message, payload: agent.world.values.fresh(message.payload.length) } : message)
  }
})

/** Gives its value to just enough members for a certificate, and then to nobody. It asks for every value itself. */
export const justQuorum: Adversary = (agent) => {
  const { world, random } = agent
  const leftOut = choices(() => random.sample(agent.outsiders, world.parameters.faulty))
  return {
    send(to, message) {
      if (message.kind === world.kind('symbol') || message.kind === 'value') return
      if (message.kind === 'decide') agent.send(to, { kind: 'ask', height: message.height })
      const starves = isTransferBody(message) || (payloadBytes(message) > 0 && message.kind !== 'offer')
      const victims = leftOut(isTransferBody(message) ? message.transfer : message.height)
      agent.send(starves ? to.filter((member) => !victims.includes(member)) : to, message)
    }
  }
}

function wrongShards(agent: Agent, stingy: Behaviour): Behaviour {
  const poison = poisonShards(agent)
  return {
    send(to, message) {
      poison(message)
      stingy.send(to, message)
    },
    receive(_, message) {
      poison(message)
      return true
    }
  }
}

/** As `justQuorum`, and before anyone has asked it sends wrong symbols, on which the whole coalition agrees. */
export const wrongSymbols: Adversary = (agent) => {
  const stingy = justQuorum(agent)
  if (agent.world.stark) return wrongShards(agent, stingy)
  const poisoned = new Set<number>()
  function poison(height: number, { length }: Header): void {
    if (poisoned.has(height) || length === 0) return
    poisoned.add(height)
    const bytes = Math.ceil(length / agent.world.parameters.dataSymbols) - Number(agent.random.chance(0.1))
    const payload = new Uint8Array(bytes).fill(height)
    agent.send(agent.others, { kind: 'symbol', height, member: agent.self, payload })
    for (const member of agent.others) agent.send([member], { kind: 'symbol', height, member, payload })
  }
  return {
    send(to, message: Message) {
      if (message.kind === 'confirm' || message.kind === 'decide') poison(message.height, message.certificate.header)
      stingy.send(to, message)
    }
  }
}
