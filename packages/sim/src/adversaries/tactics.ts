// Members that stay faulty for ever on a timely network, and aim at one victim. None of it can be proved against them.
import type { Message } from '@dare-consensus/core'
import type { Behaviour } from '../engine/node.js'
import type { Agent } from './agent.js'

/** Wraps what a member would do otherwise, so that tactics combine. */
export type Tactic = (agent: Agent, victim: number, inner: Behaviour) => Behaviour

/** A FETCH, a silent opening and an opener's wait all end after 4δ. */
export const JUST_IN_TIME_DELTAS = 3.9

const VOTES = new Set<Message['kind']>([
  'ack',
  'prepare-share',
  'prepare-vote',
  'precommit-vote',
  'commit-vote',
  'value-vote'
])

/** Takes over the answers to the victim's FETCH. */
function serving(inner: Behaviour, victim: number, serve: (value: Message, send: () => void) => void): Behaviour {
  return {
    ...inner,
    send(to, message) {
      if (message.kind === 'value' && to.includes(victim)) serve(message, () => inner.send(to, message))
      else inner.send(to, message)
    }
  }
}

/** Is always the first to tell the victim of a height, so that it is the one to be asked. */
const boast: Tactic = (agent, victim, inner) => {
  const { world, node } = agent
  let status: Message | undefined
  const tell = (): void => status && agent.send([victim], status)
  world.on.deliver.push((each, { height, certificate }) => {
    if (each !== node) return
    status = { kind: 'status', height, certificate }
    tell()
  })
  world.on.boot.push(({ member }) => {
    if (member === victim) tell()
  })
  return inner
}

/** Serves each height just inside the timeout. While it is passed over, it gets quicker, to be asked again. */
const dawdle: Tactic = (agent, victim, inner) => {
  let deltas = JUST_IN_TIME_DELTAS
  let passedOver = 0
  agent.world.on.send.push(({ member }, { to, message }) => {
    if (member !== victim || message.kind !== 'fetch') return
    passedOver = to.includes(agent.self) ? 0 : passedOver + 1
    if (passedOver % 16 === 15) deltas /= 2
  })
  return serving(inner, victim, (_, send) => agent.after(deltas, send))
}

/** Serves at once for a while, and then stalls with the trust that it has earned. */
const lull: Tactic = (agent, victim, inner) => {
  const period = agent.random.pick([2, 5, 20])
  let served = 0
  return serving(inner, victim, (_, send) =>
    ++served % period === 0 ? agent.after(JUST_IN_TIME_DELTAS, send) : send()
  )
}

/** Serves nothing, and opens its link again before any request can time out. */
const reconnect: Tactic = (agent, victim, inner) => {
  const deltas = agent.random.pick([0.001, 0.5, 3, JUST_IN_TIME_DELTAS - 1])
  const { world, self } = agent
  return serving(inner, victim, () =>
    agent.after(deltas, () => world.node(victim).handle({ type: 'connected', peer: self }))
  )
}

/** Sends a few bytes now and then, and never the whole value. */
const trickle: Tactic = (agent, victim, inner) => {
  const { world, self } = agent
  const drip = (height: number): void => {
    const target = world.node(victim)
    if ((target.replica?.delivered ?? Infinity) >= height) return
    target.handle({ type: 'progress', from: self })
    agent.after(JUST_IN_TIME_DELTAS / 2, () => drip(height))
  }
  return serving(inner, victim, ({ height }) => drip(height))
}

/** Says at the last moment that it lacks the height, and then opens its link again, which wipes that from the record. */
const disown: Tactic = (agent, victim, inner) =>
  serving(inner, victim, ({ height }) =>
    agent.after(agent.random.pick([0, 3]), () => {
      const target = agent.world.node(victim)
      target.handle({ type: 'message', from: agent.self, message: { kind: 'absent', height } })
      target.handle({ type: 'connected', peer: agent.self })
    })
  )

/** Stops voting whenever the victim is up, so that the log can go no faster than the victim does. */
const leanOn: Tactic = ({ world }, victim, inner) => ({
  ...inner,
  send(to, message) {
    if (!VOTES.has(message.kind) || world.node(victim).replica === undefined) inner.send(to, message)
  }
})

/** Ways to answer the victim's requests, of which a member takes one. */
export const SERVING_TACTICS = { dawdle, lull, reconnect, trickle, disown }

/** It may add any of these. */
export const OTHER_TACTICS = { boast, leanOn }

export function combine(agent: Agent, victim: number, tactics: readonly Tactic[]): Behaviour {
  return tactics.reduce<Behaviour>((inner, tactic) => tactic(agent, victim, inner), { send: agent.send })
}
