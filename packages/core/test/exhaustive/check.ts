// An exhaustive check of the voting code for forks: four members, of which one is faulty, and two values.
//
// A correct member affects the others only by what it signs. So member.ts runs the real code of one member on every input
// in every state, table.ts boils that down, and search.ts plays three such tables against an adversary that is the
// opener, every leader, the timers and the network.
import type { Bound } from './inputs.js'
import { Member } from './member.js'
import { type Edit, privateCopy } from './private-copy.js'
import { search } from './search.js'
import { MAX_VIEWS, namesOf } from './signatures.js'
import { explore, reduce } from './table.js'
import { trace } from './trace.js'

export interface Verdict {
  /** Of one member: its store and the memory of its two machines. */
  memberStates: number
  /** How many times the real code was run to find them. */
  runs: number
  /** Of three members together, with those that no future can tell apart counted once. */
  clusterStates: number
  /** The statements that had a QC in some run. */
  certified: string[]
  /** A run that ends in commit QCs for both values. */
  fork: string[] | undefined
}

export async function check(bound: Bound, edits: Edit[] = []): Promise<Verdict> {
  if (!Number.isInteger(bound.views) || bound.views < 1 || bound.views > MAX_VIEWS) {
    throw new RangeError(`views must be a whole number from 1 to ${MAX_VIEWS}`)
  }
  const member = new Member(await privateCopy(edits), bound)
  const { table, states: memberStates } = explore(member)
  const { runs } = member
  const { states: clusterStates, certified, fork } = search(reduce(table))
  return { memberStates, runs, clusterStates, certified: namesOf(certified), fork: fork && trace(member, fork) }
}
