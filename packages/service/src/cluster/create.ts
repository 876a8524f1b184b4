import { resolveParameters } from '@dare-consensus/core'
import { bls } from '../bls.js'
import { InvalidClusterError } from '../errors.js'
import { toHex } from '../hex.js'
import { type Cluster, type ClusterSettings, parseCluster } from './cluster.js'
import type { Share } from './share.js'

export interface ClusterInit extends Partial<ClusterSettings> {
  /** From 1 to 256. Fewer than 4 tolerate no fault. Peer ids and addresses may be strings or libp2p's objects. */
  members: readonly { peerId: { toString(): string }; addresses: readonly { toString(): string }[] }[]
  /** Default: `dare`. */
  mode?: Cluster['mode']
  /** A rule from `@dare-consensus/stark`. The mode `stark` needs one. */
  rule?: { name: string; id: string }
  /** Default: 0. */
  epoch?: number
}

/**
 * Deals fresh keys. The caller sees every share, and so could sign alone.
 *
 * @throws InvalidClusterError
 */
export function createCluster(init: ClusterInit): { cluster: Cluster; shares: Share[] } {
  const { members, mode = 'dare', rule, epoch = 0, ...settings } = init
  if (members.length < 1 || members.length > 256) {
    throw new InvalidClusterError(`A cluster has 1 to 256 members, not ${members.length}`)
  }
  const { quorum } = resolveParameters({ members: members.length })
  const { groupKey, publicShares, secretShares } = bls.deal({ members: members.length, threshold: quorum })
  const cluster = parseCluster({
    version: 1,
    epoch,
    mode,
    ...(rule === undefined ? {} : { rule: { name: rule.name, id: rule.id } }),
    groupKey: toHex(groupKey),
    members: publicShares.map((share, index) => ({
      peerId: members[index]?.peerId.toString(),
      addresses: members[index]?.addresses.map((address) => address.toString()),
      publicShare: toHex(share)
    })),
    settings
  })
  return { cluster, shares: secretShares.map((secret, member) => ({ version: 1, member, secret: toHex(secret) })) }
}
