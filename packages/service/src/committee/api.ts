import type { Cluster, ClusterSettings } from '../cluster/cluster.js'

/** The members and the settings from one height on. Committee 0 is the cluster file's. */
export interface Committee {
  number: number
  fromHeight: number
  /** A member's number is its index. */
  members: Cluster['members']
  settings: ClusterSettings
}

/** A multiaddr that ends in `/p2p/ID`, or a peer id with any number of addresses. Each part may be libp2p's object. */
export type PeerInit =
  string | { toString(): string } | { peerId: { toString(): string }; addresses: readonly { toString(): string }[] }

/** Every operator gives the same, in any order. */
export interface ChangeInit {
  /** Newcomers. Several multiaddrs may name one. */
  add?: readonly PeerInit[]
  /** Peer ids. They need not be running. */
  remove?: readonly (string | { toString(): string })[]
  /** Members that stay, with all their new addresses. */
  move?: readonly PeerInit[]
  /** Every change renews all shares. This asks for one that does nothing else, which also cancels an unfinished change. */
  renew?: boolean
  deltaMs?: number
  window?: number
  maxValueBytes?: number
  /** The number of the committee that is meant. If another is in force, the change is refused. */
  committee?: number
}

export interface Plan {
  /** A hash, in hex. Approvals add up only if theirs are equal. */
  id: string
  /** The number of the committee that it changes. */
  committee: number
  members: { peerId: string; addresses: string[] }[]
  settings: ClusterSettings
  /** What an operator should weigh, such as that fewer faults will be tolerated. */
  warnings: string[]
}

export interface Approval {
  plan: Plan
  /** How many members' approvals stand for it. Equal to `needed` once it is adopted. */
  approvals: number
  needed: number
}

/** A change that is under way. */
export interface Change {
  /** A plan needs approvals, then a quorum must deal their shares, and then the log runs to the switch. */
  stage: 'approving' | 'dealing' | 'switching'
  /** How many approvals, and how many dealings, it takes. */
  needed: number
  /** The standing approvals, the most first. One that is adopted replaces `adopted`. With over 64, some lack `plan`. */
  plans: { id: string; plan: Plan | undefined; approvers: number[] }[]
  adopted:
    | {
        plan: Plan
        height: number
        /** The members whose dealings are on the log. */
        dealers: number[]
        /** The peer ids of the new members whose receipts this member is waiting for. */
        awaited: string[]
        /** The first height of the new committee, once that is fixed. */
        fromHeight: number | undefined
      }
    | undefined
  /** In a sentence. */
  waitsFor: string
}
