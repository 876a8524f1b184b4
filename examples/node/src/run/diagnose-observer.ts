// Says in one sentence how an observer is doing, and why.
import type { Status } from '@dare-consensus/service'
import type { State } from '../api/shapes.js'
import { withoutPeerIds } from './diagnose.js'

const REMEDY =
  'To serve it, a member needs "observers": true in its config.json, or an "allow" list with this peer id. If the members have changed, give --peer the address of one'

export function diagnoseObserver(status: Status): { state: State; summary: string } {
  const { connected, members, height, latestHeight, problem, running } = status
  if (problem?.name === 'NotServedError') {
    return { state: 'stalled', summary: `${withoutPeerIds(problem.message).replace(/\.?$/, '.')} ${REMEDY}` }
  }
  if (problem !== undefined) return { state: 'failing', summary: `${problem.name}: ${problem.message}` }
  if (!running) return { state: 'failing', summary: 'The node is stopping' }
  if (latestHeight > height + 8) {
    return { state: 'catching-up', summary: `This observer is at height ${height} of ${latestHeight}` }
  }
  // A member counts once its first turn is over, and a round in which none answers is a problem.
  if (connected === 0) return { state: 'catching-up', summary: 'This observer is asking the members for the log' }
  return { state: 'healthy', summary: `${connected} of ${members} members ${connected === 1 ? 'serves' : 'serve'} it` }
}
