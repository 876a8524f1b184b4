// The only file that knows who the members are. Nothing that is applied or stored may depend on it: it holds the newest
// committee that this node has heard of, whatever height the state is at.
import { type Cluster, clusterIdOf, type Committee } from '@dare-consensus/service'
import { onAbort } from '@dare-consensus/transport'

export interface Member {
  readonly peerId: string
  readonly addresses: readonly string[]
}

export class Roster {
  /** Hex. */
  readonly clusterId: string

  readonly #listeners = new Set<() => void>()
  #committee: Committee

  /** @param cluster the founding file */
  constructor(readonly cluster: Cluster) {
    this.clusterId = clusterIdOf(cluster)
    this.#committee = { number: 0, fromHeight: 1, members: cluster.members, settings: cluster.settings }
  }

  get number(): number {
    return this.#committee.number
  }

  get fromHeight(): number {
    return this.#committee.fromHeight
  }

  /** Whom to ask now. */
  get members(): readonly Member[] {
    return this.#committee.members
  }

  /** t + 1: of so many members, one is correct. */
  get witnesses(): number {
    return Math.floor((this.members.length - 1) / 3) + 1
  }

  get maxValueBytes(): number {
    return this.#committee.settings.maxValueBytes
  }

  get deltaMs(): number {
    return this.#committee.settings.deltaMs
  }

  has(peerId: string): boolean {
    return this.members.some((member) => member.peerId === peerId)
  }

  /** @param committee from the log, or with the group's signature */
  follow(committee: Committee): void {
    if (committee.number <= this.number) return
    this.#committee = committee
    for (const listener of [...this.#listeners]) listener()
  }

  onChange(signal: AbortSignal, listener: () => void): void {
    if (signal.aborted) return
    this.#listeners.add(listener)
    onAbort(signal, () => this.#listeners.delete(listener))
  }
}
