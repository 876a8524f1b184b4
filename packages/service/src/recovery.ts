import { recoveryRecords } from '@dare-consensus/core'
import { type Cluster, readMembership } from './cluster/cluster.js'
import { InvalidClusterError } from './errors.js'
import { randomBelow } from './random.js'
import { type Store, withStore } from './store/store.js'

/**
 * Marks a store as the successor of one that was lost: it may be new, or restored from a backup. Call it while the member
 * is stopped. At its next start, the member learns the latest height from a quorum, and only listens until it is past
 * every height at which it may have voted. Without this, it could contradict a vote that it has forgotten.
 *
 * The cluster must decide without the member meanwhile, so at most t may recover at once.
 *
 * @throws InvalidClusterError if the cluster has fewer than 4 members, and whatever opening the store throws
 */
export async function beginRecovery(cluster: Cluster, store: Store): Promise<void> {
  if (readMembership(cluster).parameters.faulty === 0) {
    throw new InvalidClusterError(
      'A cluster of fewer than 4 needs every vote, so no member can recover. Nothing was changed.'
    )
  }
  await withStore(store, async () => store.write(recoveryRecords(randomBelow(2 ** 48 - 1))))
}
