import { toHex } from '../hex.js'
import { type Cluster, readMembership } from './cluster.js'

/**
 * The cluster's identity in hex, as in `status().clusterId`. It covers everything in the cluster file but the addresses
 * and the rule's name, so operators who see the same one hold keys that fit together.
 *
 * @throws InvalidClusterError
 */
export function clusterIdOf(cluster: Cluster): string {
  return toHex(readMembership(cluster).clusterId)
}
