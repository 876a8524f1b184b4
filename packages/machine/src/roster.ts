// The only file that knows who the members are.
import { type Cluster, clusterIdOf } from '@dare-consensus/service'

export interface Member {
  readonly peerId: string
  readonly addresses: readonly string[]
}

export class Roster {
  /** Hex. */
  readonly clusterId: string
  /** Whom to ask now. */
  readonly members: readonly Member[]
  /** t + 1: of so many members, one is correct. */
  readonly witnesses: number
  readonly maxValueBytes: number
  readonly deltaMs: number

  constructor(cluster: Cluster) {
    this.clusterId = clusterIdOf(cluster)
    this.members = cluster.members
    this.witnesses = Math.floor((cluster.members.length - 1) / 3) + 1
    this.maxValueBytes = cluster.settings.maxValueBytes
    this.deltaMs = cluster.settings.deltaMs
  }
}
