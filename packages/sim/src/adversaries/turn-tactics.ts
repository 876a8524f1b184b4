// What a member that stays faulty for ever can do with its own turns and values, and with those of others.
import type { Message } from '@dare-consensus/core'
import { isTransferBody, payloadBytes } from '@dare-consensus/core/internal'
import { choices } from './agent.js'
import { opens } from './opening.js'
import { relaying, RELAYING } from './relays.js'
import { JUST_IN_TIME_DELTAS, type Tactic } from './tactics.js'

/** An opening that has heard from its opener ends after 8δ, and the members leave it δ later. */
const LAST_MOMENT_DELTAS = 7.8
const FALLBACK_DELTAS = 9

/** Keeps the victim's offers tied up while it wakes the victim's own heights, and never takes one, nor gives it a turn. */
const censor: Tactic = (agent, victim, inner) => ({
  ...inner,
  receive(from, message) {
    return from !== victim || (message.kind !== 'offer' && message.kind !== 'request')
      ? (inner.receive?.(from, message) ?? true)
      : false
  },
  send(to, message): void {
    if (!opens(message) || message.kind === 'announce') return inner.send(to, message)
    const height = message.height + agent.world.parameters.window - 1
    agent.send(agent.others, { kind: 'waiting', height, member: agent.self })
    agent.after(2, () => inner.send(to, message))
  }
})

/** Speaks at once, and proposes at the last moment. */
const drag: Tactic = (agent, _, inner) => {
  const speak = choices((height: number) => {
    agent.send(agent.others, { kind: 'admit', height, member: agent.self, waits: false })
    return agent.world.nowMs
  })
  return {
    ...inner,
    send(to, message): void {
      if (!opens(message) && message.kind !== 'admit') return inner.send(to, message)
      const spentDeltas = (agent.world.nowMs - speak(message.height)) / agent.world.parameters.deltaMs
      const proposes = message.kind === 'prepare' || message.kind === 'prepare-value'
      agent.after(proposes ? Math.max(LAST_MOMENT_DELTAS - 1 - spentDeltas, 0) : 0, () => inner.send(to, message))
    }
  }
}

/** Gathers a certificate, hides it until its opening has failed, and then lets it win the paper's views. */
const hide: Tactic = (agent, _, inner) => {
  const { world } = agent
  const hidden = new Map<number, Message>()
  world.on.report.push(({ member, correct }, report) => {
    if (!correct || report.type !== 'timeout') return
    const prepare = hidden.get(report.height)
    if (prepare !== undefined)
      agent.after(agent.random.pick([0.5, 1, FALLBACK_DELTAS - 7.1]), () => agent.send([member], prepare))
  })
  return {
    ...inner,
    send: (to, message) =>
      opens(message) && message.kind === 'prepare' ? void hidden.set(message.height, message) : inner.send(to, message)
  }
}

/** Lets one of its turns fail now and then: too seldom to be benched for long, and too often for a calm stretch. */
const stumble: Tactic = (agent, _, inner) => {
  let last = -Infinity
  const fails = choices((height: number) => {
    if (height < last + 6 * agent.world.parameters.members) return false
    last = height
    return true
  })
  return {
    ...inner,
    send: (to, message) => (opens(message) && fails(message.height) ? undefined : inner.send(to, message))
  }
}

/** Leaves the victim out of its own values, and trickles bytes to it, so that the victim waits instead of asking. */
const starve: Tactic = (agent, victim, inner) => {
  const { world, self, node } = agent
  let dripping = false
  const drip = (): void => {
    const target = world.node(victim)
    dripping = (target.replica?.delivered ?? Infinity) < (node.replica?.delivered ?? 0)
    target.handle({ type: 'progress', from: self })
    if (dripping) agent.after(0.5, drip)
  }
  world.on.deliver.push((each) => {
    if (each !== node || dripping) return
    dripping = true
    agent.after(0, drip)
  })
  return {
    ...inner,
    send(to, message) {
      const withheld =
        isTransferBody(message) || (payloadBytes(message) > 0 && message.kind !== 'offer' && message.kind !== 'value')
      inner.send(withheld ? to.filter((member) => member !== victim) : to, message)
    }
  }
}

/** Claims every height and asks for every turn. Given one, it stalls, and declines at the last moment. */
const bluff: Tactic = (agent, _, inner) => {
  const { world, node, self, others } = agent
  const deltas = agent.random.pick([0.9, JUST_IN_TIME_DELTAS])
  world.on.deliver.push((each, { height, certificate }) => {
    // It keeps to a log that others keep busy, so that a run can end.
    if (each !== node || certificate.header.empty) return
    const next = height + world.parameters.window
    agent.send(others, { kind: 'request', height: next })
    agent.send(others, { kind: 'waiting', height: next, member: self })
  })
  return {
    ...inner,
    send: (to, message) =>
      message.kind === 'decline' ? agent.after(deltas, () => inner.send(to, message)) : inner.send(to, message)
  }
}

/** Says at once that it has every value, and acknowledges none. */
const flatter: Tactic = (agent, _, inner) => ({
  ...inner,
  send: (to, message) => (message.kind === 'ack' || message.kind === 'lack' ? undefined : inner.send(to, message)),
  receive(from, message) {
    if (message.kind === 'manifest' || message.kind === 'parcel')
      agent.send([from], { kind: 'have', height: message.height, transfer: message.transfer })
    return inner.receive?.(from, message) ?? true
  }
})

const misrelay: Tactic = (agent, _, inner) => {
  const way = agent.random.pick(Object.keys(RELAYING) as (keyof typeof RELAYING)[])
  return relaying(agent, () => way, inner)
}

/** Ways to use its own turns, of which a member takes one. */
export const OPENING_TACTICS = { censor, drag, hide, stumble }

/** It may add any of these. */
export const VALUE_TACTICS = { starve, bluff, flatter, misrelay }
