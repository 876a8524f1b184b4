import type { Plan } from '@dare-consensus/service'
import { formatSize } from '../output.js'

const at = (addresses: readonly string[]): string => addresses.join(', ') || 'no address'

function setting(name: string, value: unknown): string {
  if (name === 'deltaMs') return `${String(value)} ms`
  // Two sizes that differ must not be rounded to one.
  return name === 'maxValueBytes' ? `${formatSize(Number(value))} (${String(value)})` : String(value)
}

/** All that a plan changes, so that no two plans get the same lines. None means that it only renews the shares. */
export function differences(now: Pick<Plan, 'members' | 'settings'>, plan: Plan): string[] {
  const stays = new Set(plan.members.map(({ peerId }) => peerId))
  const numbers = new Map(now.members.map(({ peerId }, number) => [peerId, number]))
  const lines = now.members.flatMap(({ peerId }, number) =>
    stays.has(peerId) ? [] : `removes member ${number}, ${peerId}`
  )
  for (const [number, { peerId, addresses }] of plan.members.entries()) {
    const old = numbers.get(peerId)
    if (old === undefined) lines.push(`adds ${peerId} as member ${number}, at ${at(addresses)}`)
    else if (old !== number) lines.push(`makes member ${old} member ${number}`)
    const before = now.members[old ?? -1]?.addresses
    if (before !== undefined && at(before) !== at(addresses)) lines.push(`moves ${peerId} to ${at(addresses)}`)
  }
  for (const [name, value] of Object.entries(plan.settings)) {
    const old: unknown = now.settings[name as keyof Plan['settings']]
    if (old !== value) lines.push(`changes ${name} from ${setting(name, old)} to ${setting(name, value)}`)
  }
  return lines
}
