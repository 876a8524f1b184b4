// Members that run the protocol as written, but not all of it, not in time, or more than once.
import type { Message, MessageKind } from '@dare-consensus/core'
import { type Behaviour, Node } from '../engine/node.js'
import type { Adversary } from './agent.js'

const SILENT: Behaviour = { send: () => undefined, receive: () => false }

export const silent: Adversary = () => SILENT

/** Stops for good between two effects, or in the middle of a broadcast. */
export const crash: Adversary = ({ node, random, send, world }) => {
  node.fuse = Math.floor((world.parameters.members * (world.lastHeight === 1 ? 30 : 300)) ** random.fraction())
  return { send }
}

/** Loses its disk now and then, and with it every promise that it has made. */
export const amnesia: Adversary = (agent) => {
  const { node, random } = agent
  let wipesLeft = random.between(1, 4)
  return {
    send(to, message) {
      agent.send(to, message)
      if (wipesLeft === 0 || !random.chance(0.05)) return
      wipesLeft--
      agent.after(0, () => {
        if (node.replica === undefined) return
        node.crash()
        node.disk.clear()
        node.boot()
      })
    }
  }
}

/** One key runs twice, with different values. Each copy lives on one side of the network's changing fault line. */
export const twins: Adversary = ({ world, node, coalition }) => {
  const confine = (copy: Node, side: boolean): Behaviour => {
    const near = (member: number): boolean => coalition.members.includes(member) || coalition.side(member) === side
    // Each copy's manifest ends the other's transfers. Among twins, every LOST would bring two more.
    const heard = (member: number, { kind }: Message): boolean =>
      near(member) && (kind !== 'lost' || !coalition.members.includes(member))
    return {
      send: (to, message) =>
        world.network.send(
          copy,
          to.filter((member) => heard(member, message)),
          message
        ),
      receive: near
    }
  }
  node.twin = new Node(world, node.member)
  node.twin.behaviour = confine(node.twin, true)
  return confine(node, false)
}

const TARDY = new Set<MessageKind>([
  'ack',
  'prepare-value',
  'prepare-share',
  'commit-vote',
  'view-completed',
  'view-change',
  'prepare',
  'precommit',
  'commit'
])

/** Votes for whatever any leader sends, in any view, and holds back its votes and its own proposals for a few views. */
export const lateVotes: Adversary = (agent) => {
  const sendLate: Behaviour['send'] = (to, message) => {
    for (const member of to) agent.after(agent.random.pick([0, 3, 9, 11, 25]), () => agent.send([member], message))
  }
  return {
    send: (to, message) => (TARDY.has(message.kind) ? sendLate : agent.send)(to, message),
    receive(from, message) {
      if (message.kind !== 'prepare' && message.kind !== 'precommit' && message.kind !== 'commit') return true
      const { kind, height, certificate } = message
      const view = message.kind === 'prepare' ? message.view : certificate.view
      if (view === 1 && agent.world.parameters.opening) return true
      const signature = agent.sign(height, { kind, view, header: certificate.header })
      sendLate([from], { kind: `${kind}-vote`, height, view, signature })
      return false
    }
  }
}
