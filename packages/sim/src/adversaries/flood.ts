import type { Message } from '@dare-consensus/core'
import { isSmall } from '@dare-consensus/core/internal'
import type { Adversary, Agent } from './agent.js'

const BURST = 40

function futureShard(
  agent: Agent,
  now: number,
  height: number,
  value: Uint8Array,
  victim: number | undefined
): Message {
  // What lies further ahead is dropped unread, and needs no proof of its own.
  const dispersal = agent.shards(Math.min(height, now + 4 * agent.world.parameters.window + 4), value)
  const { claim, payload } = dispersal(agent.self)
  return victim === undefined
    ? { kind: 'shard', height, transfer: 0, claim, payload }
    : { ...dispersal(victim), height }
}

/** Part of a transfer that no opener has admitted. */
function futureTransfer(agent: Agent, transfer: number, value: Uint8Array, victim: number): Message {
  const { self, others, random, world } = agent
  const about = { height: 0, transfer }
  if (world.stark) {
    const { header, claim, proof, payload } = agent.shards(1, value)(victim)
    return { kind: 'parcel', ...about, header: { ...header, opened: true }, open: [], claim, proof, payload }
  }
  if (random.chance(0.5)) return { kind: 'piece', ...about, member: self, piece: 0, payload: value }
  return { kind: 'manifest', ...about, view: transfer, header: agent.header(value, true), relays: others, open: [] }
}

/** A well-formed message for a later height or a later view. Many are of the largest size. */
export function futureMessage(agent: Agent, now: number, serial: number, payload: Uint8Array, victim: number): Message {
  const { random, world } = agent
  const { window, maxValueBytes, dataSymbols } = world.parameters
  const view = serial + 2
  const later = now + window + random.pick([1, random.between(1, 2 * window + 2), serial + 1, 1e9])
  const height = random.chance(0.5) ? now : later
  if (world.parameters.opening && !isSmall(world.parameters, payload.length) && random.chance(0.3)) {
    return futureTransfer(agent, now + serial + 1, payload, victim)
  }
  switch (random.between(0, 4)) {
    case 0:
      return { kind: 'view-completed', height, view, signature: agent.sign(height, { kind: 'view', view }) }
    case 1:
      return { kind: 'epoch-completed', height, view, signature: agent.sign(height, { kind: 'epoch', view }) }
    case 2:
      return { kind: 'view-change', height, view }
    case 3: {
      if (world.stark) return futureShard(agent, now, later, payload, undefined)
      const symbol = payload.subarray(0, Math.ceil(maxValueBytes / dataSymbols))
      return { kind: 'symbol', height: later, member: agent.self, payload: symbol }
    }
    default:
      if (world.stark) return futureShard(agent, now, later, payload, victim)
      return { kind: 'dispersal', height: later, header: agent.header(payload, false), payload }
  }
}

/** Follows the protocol, and adds bursts of messages for the future. */
export const flood: Adversary = (agent) => {
  const payload = agent.value()
  const victim = agent.random.pick(agent.others)
  let serial = 0
  return {
    send(to, message) {
      agent.send(to, message)
      // Bursts thin out, so that a long run is not all flood.
      if (!agent.random.chance(BURST / (BURST + serial))) return
      const receivers = agent.random.chance(0.8) ? [victim] : agent.some()
      for (let count = 0; count < BURST; count++) {
        agent.send(receivers, futureMessage(agent, message.height, serial++, payload, victim))
      }
    }
  }
}
