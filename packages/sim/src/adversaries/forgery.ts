// Members that send signatures which are not what they claim to be. One that is caught is ignored for a long time, so
// they strike rarely, and one member at a time.
import type { Certificate, Message } from '@dare-consensus/core'
import { SIGNATURE_BYTES } from '@dare-consensus/core/internal'
import type { Adversary, Agent } from './agent.js'

const REMEMBERED = 16

/** Every message that can carry a certificate, around this one. */
function carriers({ world }: Agent, height: number, certificate: Certificate, payload: Uint8Array): Message[] {
  const { view, signature } = certificate
  return [
    ...(['confirm', 'precommit', 'commit', 'decide', 'decide', 'decide', 'status'] as const).map((kind) => ({
      kind,
      height,
      certificate
    })),
    ...(['prepare', 'view-change'] as const).map((kind) => ({ kind, height, view: view + 1, certificate })),
    ...(['enter-view', 'enter-epoch'] as const).map((kind) => ({ kind, height, view: view + 1, signature })),
    { kind: 'value', height, certificate, payload },
    ...(world.stark ? ([{ kind: 'certified', height, certificate }] as const) : [])
  ]
}

function forged(agent: Agent, message: Message): Message {
  const { random } = agent
  const height = Math.max(message.height, 1)
  if ('signature' in message && random.chance(0.7)) return { ...message, signature: random.bytes(SIGNATURE_BYTES) }
  // Its own share, passed off as a quorum's.
  const payload = agent.value()
  const header = agent.header(payload, false)
  const view = random.between(0, 2)
  const first = agent.world.stark && random.chance(0.5) ? 'value' : 'dispersal'
  const signature = agent.sign(height, { kind: view === 0 ? first : 'commit', view, header })
  return random.pick(carriers(agent, height, { view, header, signature }, payload))
}

export const forge: Adversary = (agent) => {
  const rate = agent.random.pick([0.02, 0.1, 0.5])
  return {
    send(to, message): void {
      if (!agent.random.chance(rate)) return agent.send(to, message)
      const victim = agent.random.pick(to)
      agent.send([victim], forged(agent, message))
      agent.send(
        to.filter((member) => member !== victim),
        message
      )
    }
  }
}

/** Sends others' messages as its own, and genuine signatures at another height, in another view or as another kind. */
export const replay: Adversary = (agent) => {
  const { random } = agent
  const rate = random.pick([0.05, 0.3, 1])
  const heard: Message[] = []
  function disguise(old: Message, height: number): Message {
    if (random.chance(0.2)) return old
    if (random.chance(0.3)) return { ...old, height }
    if ('certificate' in old && old.certificate !== undefined) {
      return random.pick(carriers(agent, old.height, old.certificate, agent.value()))
    }
    return 'view' in old ? { ...old, view: old.view + 1 } : old
  }
  return {
    send(to, message) {
      agent.send(to, message)
      if (heard.length === 0 || !random.chance(rate)) return
      agent.send([random.pick(agent.others)], disguise(random.pick(heard), message.height))
    },
    receive(_, message) {
      if (('signature' in message || 'certificate' in message) && heard.push(message) > REMEMBERED) heard.shift()
      return true
    }
  }
}
