// The JSON of the HTTP API, as the node, the command line and the dashboard all see it. docs/http.md describes it.
import type { Certificate, Change, ChangeInit, Cluster, Committee, Plan, Status } from '@dare-consensus/service'

export const MAX_WAIT_SECONDS = 86_400
/** Of a command or a request as JSON, which is wordier than the machine's own encoding. */
export const MAX_CALL_BYTES = 4 * 2 ** 20

export interface LogEntry {
  height: number
  /** Its number in the committee of this height. */
  proposer: number
  /** The proposer's. Null if the node has skipped past that committee. */
  peerId: string | null
  bytes: number
  sha256: string
}

export interface Proposed extends LogEntry {
  certificate: Certificate
}

export interface Answer {
  /** Null for undefined too. */
  result: unknown
  height: number
}

export interface Failure {
  error: { name: string; message: string }
}

export interface LinkReport {
  member: number
  peerId: string
  connected: boolean
  addresses: string[]
  bytesSent: number
  bytesReceived: number
  queuedBytes: number
  /** Why the link is down. */
  error?: string
  /** Two nodes hold this member's key, at these addresses. */
  runsTwice?: { addresses: string[] }
  /** This member has met a second node with our key. */
  seesUsTwice?: true
}

export type State =
  'healthy' | 'degraded' | 'catching-up' | 'recovering' | 'joining' | 'retired' | 'stalled' | 'failing'

export interface NodeStatus extends Omit<Status, 'links' | 'problem' | 'member'> {
  state: State
  /** The state and its cause, for people. */
  summary: string
  /** Null unless `role` is `member`. */
  member: number | null
  peerId: string
  mode: Cluster['mode']
  maxValueBytes: number
  uptimeMs: number
  /** An even share of the least that the cluster could have sent: one copy of each value for each other member. */
  floorSentBytes: number
  /** The part of `decidedBytes` that this member proposed. */
  proposedBytes: number
  /** One copy of each value from another member. */
  floorReceivedBytes: number
  decidedValues: number
  /** An observer's links say only whether it has a connection, and count no bytes. */
  links: LinkReport[]
  /** `height` is the last that it has applied. */
  machine?: { name: string; height: number; restoring: boolean }
  /** `done` counts the approvals of the leading plan, or else the dealings. */
  change?: Pick<Change, 'stage' | 'needed' | 'waitsFor'> & { done: number; differences: string[] }
}

export interface Wishes extends ChangeInit {
  add?: string[]
  remove?: string[]
  move?: string[]
}

export interface PlanReport extends Plan {
  /** From the committee, in words. */
  differences: string[]
}

export interface Approved {
  plan: PlanReport
  approvals: number
  needed: number
}

export interface Checked extends Approved {
  /** Good for one approval. */
  challenge: string
}

export interface ChangeReport extends Omit<Change, 'plans' | 'adopted'> {
  plans: { id: string; plan: PlanReport | undefined; approvers: number[] }[]
  adopted: (Omit<NonNullable<Change['adopted']>, 'plan'> & { plan: PlanReport }) | undefined
}

export interface MembersReport
  extends Pick<Committee, 'fromHeight' | 'settings'>, Pick<NodeStatus, 'committee' | 'quorum' | 'role' | 'member'> {
  members: (Committee['members'][number] & { member: number })[]
  change: ChangeReport | null
}

export function notAMember(role: Status['role'], advice = "Propose to a member's node."): string {
  if (role === 'joining') return `This node has not been admitted yet. ${advice}`
  return `This node is ${role === 'retired' ? 'retired' : 'an observer, a read-only copy of the log'}. ${advice}`
}

export const logEntry = ({ height, proposer, length, sha256 }: Certificate): Omit<LogEntry, 'peerId'> => ({
  height,
  proposer,
  bytes: length,
  sha256
})
