// All the checks that hold under any conditions.
import type { Parameters } from '@dare-consensus/core'
import { memoryBounds } from '../../checks/memory.js'
import { Violation } from '../../errors.js'
import type { Cluster } from '../cluster.js'
import { Annals } from './annals.js'
import { Calls } from './calls.js'
import { Custody } from './custody.js'
import { checkSignatures } from './signatures.js'

export interface Watch {
  readonly annals: Annals
  readonly calls: Calls
  readonly custody: Custody
}

/** Far above any plan or dealing of a cluster that is simulated, for each member. */
const ENTRY_BYTES = 1024
const MEASURING_PERIOD = 61
/** What a node that only follows may fetch beyond its window. */
const AHEAD = { bytes: 16 * 2 ** 20, messages: 64, pending: 64 }

function checkMemory(cluster: Cluster): void {
  const boundsOf = (parameters: Parameters): ReturnType<typeof memoryBounds> =>
    memoryBounds({ ...parameters, maxValueBytes: Math.max(parameters.maxValueBytes, ENTRY_BYTES * parameters.members) })
  let inputs = 0
  cluster.on.input.push(({ peerId, correct, replica, pending, seat }) => {
    if (!correct || replica === undefined || ++inputs % MEASURING_PERIOD > 0) return
    const bounds = boundsOf(seat.parameters)
    const follows = replica.delivered + 1 < seat.committee.fromHeight || !replica.membership.hasShare
    // Each host may also have a link that lingers, a receipt under way, and a height being loaded for it.
    const held = { ...replica.held, pending: pending.size - 3 * cluster.nodes.length }
    for (const what of ['bytes', 'messages', 'pending'] as const) {
      const bound = bounds[what] + (follows ? AHEAD[what] : 0)
      if (held[what] > bound)
        throw new Violation('memory', `${peerId} holds ${held[what]} ${what}, over the bound of ${bound}`)
    }
  })
}

export function watch(cluster: Cluster): Watch {
  const annals = new Annals(cluster)
  checkSignatures(cluster, annals)
  checkMemory(cluster)
  cluster.on.news.push(({ peerId, correct }, news) => {
    const alarm = news.type === 'mismatch' || (news.type === 'verdict' && news.outcome !== 'certified')
    if (correct && alarm) throw new Violation('checkpoints', `${peerId} raised a false alarm: ${JSON.stringify(news)}`)
  })
  return { annals, calls: new Calls(cluster, annals), custody: new Custody(cluster, annals) }
}
