// Committees and plans as the API reports them.
import type { Certificate, Committee, Dare, Plan } from '@dare-consensus/service'
import { differences } from './differences.js'
import { type LogEntry, logEntry, type MembersReport, type PlanReport } from './shapes.js'

/** Null if this node has skipped past that committee. */
export const proposerOf = (consensus: Dare, { height, proposer }: Certificate): string | null =>
  consensus.committee(height)?.members[proposer]?.peerId ?? null

export const entryOf = (consensus: Dare, certificate: Certificate): LogEntry => ({
  ...logEntry(certificate),
  peerId: proposerOf(consensus, certificate)
})

export const planReport = (now: Committee, plan: Plan): PlanReport => ({ ...plan, differences: differences(now, plan) })

export function membersReport(consensus: Dare): MembersReport {
  const now = consensus.committee()
  const change = consensus.pendingChange()
  const { role, member = null, quorum } = consensus.status()
  return {
    committee: now.number,
    fromHeight: now.fromHeight,
    members: now.members.map((each, number) => ({ member: number, ...each })),
    settings: now.settings,
    quorum,
    role,
    member,
    change:
      change === undefined
        ? null
        : {
            ...change,
            plans: change.plans.map((each) => ({ ...each, plan: each.plan && planReport(now, each.plan) })),
            adopted: change.adopted && { ...change.adopted, plan: planReport(now, change.adopted.plan) }
          }
  }
}
