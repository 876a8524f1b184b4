// Members that vote as they should, and attack checkpoints from first to last. They aim at one victim.
import type { Message } from '@dare-consensus/core'
import type { Behaviour } from '../engine/node.js'
import type { Agent } from './agent.js'
import { JUST_IN_TIME_DELTAS, type Tactic } from './tactics.js'

type Of<Kind extends Message['kind']> = Extract<Message, { kind: Kind }>

/** Takes over what it sends the victim of one kind. The others get that as it is. */
function towards<Kind extends Message['kind']>(
  victim: number,
  inner: Behaviour,
  kind: Kind,
  act: (message: Of<Kind>, send: (message: Message) => void) => void
): Behaviour {
  return {
    ...inner,
    send(to, message): void {
      if (message.kind !== kind || !to.includes(victim)) return inner.send(to, message)
      const others = to.filter((member) => member !== victim)
      inner.send(others, message)
      act(message as Of<Kind>, (changed) => inner.send([victim], changed))
    }
  }
}

/** Now and then a chunk is changed, cut short, or the one that it served before. */
const wrong: Tactic = ({ random }, victim, inner) => {
  const rate = random.pick([0.2, 1])
  let earlier: Uint8Array = new Uint8Array()
  return towards(victim, inner, 'chunk', (chunk, send) => {
    const { payload } = chunk
    const lies = [payload.map((byte) => byte ^ 1), payload.subarray(1), earlier]
    earlier = payload
    send(random.chance(rate) ? { ...chunk, payload: random.pick(lies) } : chunk)
  })
}

/** Each chunk comes just before it is overdue, before the fetch counts as stalled, or before the request is lost. */
const slow: Tactic = (agent, victim, inner) => {
  const deltas = agent.random.pick([JUST_IN_TIME_DELTAS - 1, 14, 62])
  return towards(victim, inner, 'chunk', (chunk, send) => agent.after(deltas, () => send(chunk)))
}

/** Serves up to some piece, which may be the index. It then says nothing, or that it lacks the rest. */
const partway: Tactic = ({ random }, victim, inner) => {
  const pieces = random.pick([0, 1, 3, 9])
  const denies = random.chance(0.5)
  return towards(victim, inner, 'chunk', (chunk, send) => {
    const { height, checkpoint, piece } = chunk
    if (piece < pieces) send(chunk)
    else if (denies) send({ kind: 'no-chunk', height, checkpoint, piece })
  })
}

/** Ways to answer the victim's requests for chunks, of which a member takes one. */
export const CHUNK_TACTICS = { wrong, slow, partway }

/**
 * Offers true checkpoints that the others have dropped, and serves their chunks through the tactics beneath it.
 *
 * @param piecesAt a checkpoint's index and chunks
 */
export function old(piecesAt: (height: number) => Uint8Array[]): Tactic {
  return ({ random, world }, victim, inner) => {
    const known = new Map<number, Of<'checkpoint'>>()
    const choice = random.pick(['lowest that would do', 'lowest that would do', 'lowest', 'any'])
    world.on.send.push((_, { message }) => message.kind === 'checkpoint' && known.set(message.checkpoint, message))
    return {
      ...inner,
      receive(from, message) {
        if (from === victim && message.kind === 'keep') {
          const least = choice === 'lowest that would do' ? message.checkpoint : 0
          const heights = [...known.keys()].filter((height) => height >= least)
          const offer = known.get(choice === 'any' ? random.pick([0, ...heights]) : Math.min(...heights))
          if (offer !== undefined) inner.send([victim], { ...offer, kept: true })
          return false
        }
        if (from !== victim || message.kind !== 'want-chunk') return inner.receive?.(from, message) ?? true
        const payload = piecesAt(message.checkpoint)[message.piece]
        if (payload !== undefined) inner.send([victim], { ...message, kind: 'chunk', payload })
        return false
      }
    }
  }
}

/** Shows the victim certificates for another height or with other contents. */
const forge: Tactic = ({ random }, victim, inner) =>
  towards(victim, inner, 'checkpoint', (message, send) => {
    const { checkpoint, payload } = message
    const changed = payload.map((byte, index) => (index === payload.length - 1 ? byte ^ 1 : byte))
    send(random.pick([message, { ...message, checkpoint: 2 * checkpoint }, { ...message, payload: changed }]))
  })

/** While the victim is up, it helps to certify nothing, and says that its state or its application is another. */
const dissent: Tactic = ({ random, world }, victim, inner) => ({
  ...inner,
  send(to, message): void {
    if (message.kind !== 'attest' || world.node(victim).replica === undefined) return inner.send(to, message)
    const lies = [{ digest: random.bytes(32) }, { application: 'another' }, { signature: undefined }]
    for (const member of to) inner.send([member], { ...message, ...random.pick(lies) })
  }
})

/** Serves the victim some of the log that the others have pruned, so that it does not skip, and then no more. */
const lure: Tactic = (agent, victim, inner) => {
  const deltas = agent.random.pick([0.1, 1, JUST_IN_TIME_DELTAS - 1])
  let left = agent.random.between(1, 150)
  return towards(victim, inner, 'value', (value, send) => left-- > 0 && agent.after(deltas, () => send(value)))
}

/** It may add any of these. */
export const CERTIFICATE_TACTICS = { forge, dissent }

export const LOG_TACTICS = { lure }

/** From now on, has every member keep a checkpoint and the log for it, and renews that for as long as it runs. */
export function hoard(agent: Agent): void {
  const { random, node } = agent
  const deltas = random.pick([20, 120])
  const latest = random.chance(0.5)
  const renew = (): void => {
    if (node.replica === undefined) return
    const checkpoint = latest ? node.replica.delivered : 0
    agent.send(agent.outsiders, { kind: 'keep', height: 0, checkpoint, after: 0 })
    agent.send(agent.outsiders, { kind: 'want-chunk', height: 0, checkpoint: 64 * random.between(0, 9), piece: 1 })
    agent.after(deltas, renew)
  }
  renew()
}
