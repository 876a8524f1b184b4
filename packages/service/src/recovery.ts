import { latestShare, recoveryRecords } from '@dare-consensus/core'
import { type Cluster, readMembership } from './cluster/cluster.js'
import { InvalidClusterError } from './errors.js'
import type { KeyStore } from './keys/key-store.js'
import { randomBelow } from './random.js'
import { type Store, withStore } from './store/store.js'
import { warnOfUnknownOptions } from './unknown-options.js'

/**
 * Marks a store as the successor of one that was lost: it may be new, or restored from a backup. Call it while the member
 * is stopped. At its next start, the member learns the latest height from a quorum, and only listens until it is past
 * every height at which it may have voted. Without this, it could contradict a vote that it has forgotten.
 *
 * The cluster must decide without the member meanwhile, so at most t may recover at once.
 *
 * Once the members have changed, pass the node's `keyStore`, which says how large its committee is. If that holds no share,
 * the node has no vote to forget in the committee as it is, and nothing is refused.
 *
 * @throws InvalidClusterError if the committee has fewer than 4 members, and whatever opening the store throws
 */
export async function beginRecovery(
  cluster: Cluster,
  store: Store,
  options: { keyStore?: KeyStore } = {}
): Promise<void> {
  warnOfUnknownOptions('beginRecovery()', options, { keyStore: true })
  const founders = readMembership(cluster).parameters.members
  const share = options.keyStore === undefined ? { members: founders } : latestShare(await options.keyStore.readAll())
  if (share !== undefined && (share.members ?? founders) < 4) {
    throw new InvalidClusterError(
      'A cluster of fewer than 4 needs every vote, so no member can recover. Nothing was changed.'
    )
  }
  await withStore(store, async () => store.write(recoveryRecords(randomBelow(2 ** 48 - 1))))
}
