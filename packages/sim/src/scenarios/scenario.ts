import type { Settings } from '@dare-consensus/core'
import type { Ledger } from '../checks/ledger.js'
import type { World } from '../engine/world.js'
import type { Run } from '../run.js'
import type { Random } from '../random.js'
import type { Load } from '../workload.js'

export interface Staging {
  load: Omit<Load, 'heights'>
  /** Whether δ is known, local work takes no time, and nothing is lost. Only then do the paper's bounds apply. */
  ideal: boolean
  /** Boots the nodes. It may run the world up to GST. */
  begin: (ledger: Ledger) => void
  /** A last trial, once the cluster has come to rest. */
  end?: (ledger: Ledger) => void
}

/** Settles what members must agree on, and then sets the stage in the world that is made from that. */
export type Scenario = (run: Run, random: Random) => { settings: Partial<Settings>; stage: (world: World) => Staging }

/** All members propose, or only the last, which opens no early height. */
export function steadyLoad({ proposers, size }: Run, { parameters, nodes }: World): Staging['load'] {
  const members = nodes.map(({ member }) => member)
  return {
    proposers: proposers === 'one' ? members.slice(-1) : members,
    depth: proposers === 'one' ? parameters.window : 1,
    length: () => size,
    thinkMs: () => 0
  }
}
