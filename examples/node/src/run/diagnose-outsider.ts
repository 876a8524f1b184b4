// Says how a node is doing that is not in the committee: one that waits to be admitted, or one that has been removed.
import type { Change, Status } from '@dare-consensus/service'
import type { State } from '../api/shapes.js'

export interface Outlook {
  peerId: string
  /** Its own, each ending in its peer id. */
  addresses: readonly string[]
  /** Whether it has a connection to any member, linked or not. */
  heard: boolean
  change: Change | undefined
}

type Diagnosis = { state: State; summary: string }

export const isMismatch = (error: Error | undefined): boolean =>
  error?.name === 'ClusterMismatchError' || error?.name === 'VersionMismatchError'

function retired({ committee, safeToStop }: Status): string {
  const advice = safeToStop
    ? 'Its shares are erased, and it is safe to switch off'
    : 'Keep it running until that committee has decided a height'
  return `This node is not in committee ${committee}. ${advice}`
}

function joining(status: Status, { peerId, addresses, heard, change }: Outlook): string {
  const { connected, committee, height, latestHeight, links } = status
  const mismatch = links.find(({ lastError }) => isMismatch(lastError))?.lastError
  if (connected === 0 && mismatch !== undefined) return mismatch.message
  if (connected > 0) {
    const named = change?.adopted?.plan.members.some((member) => member.peerId === peerId) === true
    if (named && latestHeight <= height + 8) return `A plan that adds this node is adopted. ${change.waitsFor}`
    return `The members have let this node in, and it is at height ${height} of ${Math.max(height, latestHeight)}`
  }
  const flags = (addresses.length > 0 ? addresses : [`ADDRESS/p2p/${peerId}`]).map((each) => `--add ${each}`)
  const waiting = `This node waits to be admitted. On each member, run: dare members change ${flags.join(' ')} --home HOME`
  if (heard) return waiting
  return `No member of committee ${committee} answers. If the members have changed, give --peer the address of one. ${waiting}`
}

export function diagnoseOutsider(status: Status, outlook: Outlook): Diagnosis {
  const { problem, running, role } = status
  if (problem !== undefined) return { state: 'failing', summary: `${problem.name}: ${problem.message}` }
  if (!running) return { state: 'failing', summary: 'The node is stopping' }
  return role === 'retired'
    ? { state: 'retired', summary: retired(status) }
    : { state: 'joining', summary: joining(status, outlook) }
}
