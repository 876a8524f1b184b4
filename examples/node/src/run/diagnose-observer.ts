// Says in one sentence how an observer is doing, and why.
import type { Status } from '@dare-consensus/service'
import type { State } from '../api/shapes.js'
import { withoutPeerIds } from './diagnose.js'

const REMEDY = 'A member serves observers once its config.json has "observers": true, or allows this peer id'

export function diagnoseObserver(status: Status): { state: State; summary: string } {
  const { connected, members, height, latestHeight, problem, running } = status
  if (problem?.name === 'NotServedError') {
    return { state: 'stalled', summary: `${withoutPeerIds(problem.message).replace(/\.?$/, '.')} ${REMEDY}` }
  }
  if (problem !== undefined) return { state: 'failing', summary: `${problem.name}: ${problem.message}` }
  if (!running) return { state: 'failing', summary: 'The node is stopping' }
  if (connected === 0) return { state: 'stalled', summary: `No member is serving this observer. ${REMEDY}` }
  if (latestHeight > height + 8) {
    return { state: 'catching-up', summary: `This observer is at height ${height} of ${latestHeight}` }
  }
  return { state: 'healthy', summary: `${connected} of ${members} members ${connected === 1 ? 'serves' : 'serve'} it` }
}
