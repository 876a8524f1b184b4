// Whether a node that may be a member is one at present.
import { NotAMemberError } from '@dare-consensus/service'
import type { Node } from './node.js'

/** Undefined on a member, and on a read replica. */
export function absence({ host, roster, consensus, observes }: Node): 'joining' | 'retired' | undefined {
  if (observes || roster.has(host.peerId.toString())) return undefined
  const { role } = consensus.status()
  return role === 'joining' || role === 'retired' ? role : undefined
}

export function notAMember(node: Node): NotAMemberError {
  return new NotAMemberError(
    absence(node) === 'retired'
      ? `This node is retired, and not in committee ${node.roster.number}, so its state has stopped. Ask a member.`
      : 'This node has not been admitted yet. Ask a member.'
  )
}
