// Members that attack other members' transfers.
import type { Message } from '@dare-consensus/core'
import type { Behaviour } from '../engine/node.js'
import { type Adversary, type Agent, choices } from './agent.js'

type Piece = Extract<Message, { kind: 'piece' }>

/** What a relay can do with a piece of its stripe. */
export const RELAYING = {
  silent: () => undefined,
  lying(agent: Agent, to: readonly number[], piece: Piece): void {
    agent.send(to, { ...piece, payload: piece.payload.map((byte, index) => byte ^ Number(index === 0)) })
  },
  slow(agent: Agent, to: readonly number[], piece: Piece): void {
    const { network, parameters, random } = agent.world
    // Just inside what the others tolerate, or a little beyond it.
    const copyDeltas = parameters.maxValueBytes / network.bytesPerMs / parameters.deltaMs
    agent.after(random.pick([0.4, 0.7, 3]) * Math.max(copyDeltas, 4), () => agent.send(to, piece))
  },
  choosy(agent: Agent, to: readonly number[], piece: Piece): void {
    for (const member of to) {
      RELAYING[agent.random.pick(['silent', 'lying', 'slow'] as const)](agent, [member], piece)
      if (agent.random.chance(0.5)) agent.send([member], piece)
    }
  }
}

/** Relays in the given way, and asks the proposer for every stripe. It never says that it has a value. */
export function relaying(agent: Agent, way: (transfer: number) => keyof typeof RELAYING, inner: Behaviour): Behaviour {
  return {
    ...inner,
    send(to, message) {
      if (message.kind === 'piece' && message.member !== agent.self) RELAYING[way(message.transfer)](agent, to, message)
      else if (message.kind !== 'have') inner.send(to, message)
    },
    receive(from, message) {
      if (message.kind === 'manifest' && !agent.coalition.members.includes(from)) {
        const { height, transfer, relays } = message
        for (let piece = 0; piece < 8 * relays.length; piece += piece < relays.length ? 1 : 4)
          agent.send([from], { kind: 'want', height, transfer, piece })
      }
      return inner.receive?.(from, message) ?? true
    }
  }
}

/** Also says anything at all of a transfer, and may never acknowledge one. */
export const badRelays: Adversary = (agent) => {
  const { random, world } = agent
  const ways = Object.keys(RELAYING) as (keyof typeof RELAYING)[]
  const words = world.stark ? (['have', 'lost'] as const) : (['have', 'have', 'lost', 'refuse', 'want-hashes'] as const)
  const acknowledges = random.chance(0.4)
  return relaying(
    agent,
    choices(() => random.pick(ways)),
    {
      send: (to, message) =>
        agent.send(acknowledges || (message.kind !== 'ack' && message.kind !== 'lack') ? to : [], message),
      receive(from, message) {
        if (
          (message.kind === 'manifest' || message.kind === 'parcel') &&
          !agent.coalition.members.includes(from) &&
          random.chance(0.5)
        ) {
          agent.send([from], { kind: random.pick(words), height: message.height, transfer: message.transfer })
        }
        return true
      }
    }
  )
}
