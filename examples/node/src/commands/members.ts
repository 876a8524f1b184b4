import type { ChangeReport, MembersReport, PlanReport } from '../api/shapes.js'
import { Client } from '../client/client.js'
import { formatSize, print, printable, printJson } from '../output.js'
import type { HomeOptions } from './member.js'

/** Of a plan that may be a faulty member's. */
const MAX_LINES = 24

export const planName = ({ id }: { id: string }): string => id.slice(0, 12)

export const planLines = ({ differences }: PlanReport): string[] =>
  differences.length > 0 ? differences : ['renews the shares, and changes nothing else']

const listed = (members: number[]): string => `${members.length === 1 ? 'member' : 'members'} ${members.join(', ')}`

/** @param others a line that one of these lacks is marked, and comes first */
function printPlan(plan: PlanReport, others: PlanReport[]): void {
  const rivals = others.map((other) => new Set(planLines(other)))
  const isShared = (line: string): boolean => rivals.every((lines) => lines.has(line))
  const own = planLines(plan)
  const lines = [
    ...own.filter((line) => !isShared(line)).map((line) => `! ${line}`),
    ...own.filter(isShared).map((line) => `  ${line}`)
  ]
  for (const line of lines.slice(0, MAX_LINES)) print(`  ${printable(line)}`)
  if (lines.length > MAX_LINES) print(`    and ${lines.length - MAX_LINES} more, which --json lists`)
  for (const warning of plan.warnings) print(`    Warning: ${printable(warning)}`)
}

export function printChange({ stage, needed, plans, adopted, waitsFor }: ChangeReport): void {
  print(`A change is ${stage === 'approving' ? 'waiting for approvals' : stage}. ${printable(waitsFor)}`)
  const all = [adopted, ...plans].flatMap((each) => each?.plan ?? [])
  if (adopted !== undefined) {
    const dealt = adopted.dealers.length > 0 ? `, and ${listed(adopted.dealers)} dealt` : ''
    print(`Plan ${planName(adopted.plan)} was adopted at height ${adopted.height}${dealt}. It:`)
    printPlan(adopted.plan, all)
  }
  for (const { id, plan, approvers } of plans) {
    if (id === adopted?.plan.id) continue
    print(
      `Plan ${planName({ id })} has ${approvers.length} of ${needed} approvals, from ${listed(approvers)}.${plan ? ' It:' : ''}`
    )
    if (plan !== undefined) printPlan(plan, all)
  }
  if (new Set(all.map(({ id }) => id)).size > 1)
    print("A line with ! is not in every plan. A member's latest approval replaces its earlier one.")
}

export async function members({ home, json }: HomeOptions): Promise<void> {
  const now = await (await Client.of(home)).json<MembersReport>('/v1/members')
  if (json) {
    printJson(now)
    return
  }
  const { deltaMs, window, maxValueBytes } = now.settings
  print(`Committee ${now.committee}, from height ${now.fromHeight}: ${now.quorum} of ${now.members.length} decide.`)
  print(`Its δ is ${deltaMs} ms, its window ${window}, and its largest value ${formatSize(maxValueBytes)}.`)
  for (const { member, peerId, addresses } of now.members) {
    const [first = '', ...more] = addresses.map((address) => address.replace(`/p2p/${peerId}`, ''))
    print(
      printable(`${String(member).padStart(4)}  ${first}/p2p/${peerId}${member === now.member ? '  (this node)' : ''}`)
    )
    for (const address of more) print(printable(`      ${address}/p2p/${peerId}`))
  }
  if (now.role === 'joining' || now.role === 'retired') print(`This node is ${now.role}.`)
  if (now.change !== null) printChange(now.change)
  // Until it is let in, a newcomer hears of committees, and not of the log.
  else if (now.role === 'member') print('No change is under way.')
}
