// Says whom a ceremony is waiting for, and what is known of each.
import type { LinkStatus } from '@dare-consensus/transport'
import type { PeerState, Session } from './session.js'

export interface Reach extends LinkStatus {
  /** It has taken or made a connection, whether or not a link followed. */
  answered: boolean
}

function unlinked({ agrees }: PeerState, { answered, addresses }: Reach): string {
  if (agrees !== undefined) return 'left before the end'
  if (answered) return "answers, but not to this ceremony. Its list may lack this member's line"
  if (addresses.length === 0) return 'has not been found by mDNS'
  const shown = addresses.slice(0, 3).map((address) => address.replace(/\/p2p\/.*/, '').replace(/[^!-~]/g, '?'))
  return `is unreachable at ${shown.join(', ')}`
}

function silence(peer: PeerState, reach: Reach): string {
  if (!reach.connected) return unlinked(peer, reach)
  if (peer.seal === undefined) return 'is connected, but has not dealt'
  const { awaits = [] } = peer
  if (awaits.length === 0) return 'has dealt, but has not confirmed'
  return `has not confirmed, and says that it lacks the dealing of member ${awaits.join(', ')}`
}

/** One line for each member that holds us up. Those who only wait for the same dealers as we do are left out. */
export function absences(session: Session, reaches: readonly Reach[]): string[] {
  const peers = reaches.map((reach) => ({ reach, peer: session.peers.get(reach.member) ?? {} }))
  const undealt = peers.filter(({ peer }) => peer.seal === undefined)
  const awaited = undealt.length > 0 ? undealt : peers.filter(({ peer }) => peer.confirmed !== true)
  return awaited.map(({ peer, reach }) => {
    const excuse = !reach.connected && peer.seal !== undefined && peer.awaits !== undefined
    const said = excuse ? `, and had said that it lacked the dealing of member ${peer.awaits?.join(', ')}` : ''
    return `${session.judge.name(reach.member)} ${silence(peer, reach)}${said}`
  })
}
