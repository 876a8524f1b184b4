// A change under way, as an operator sees it.
import type { CommitteeView, Hindrance, MemberView } from '@dare-consensus/core'
import { toHex } from '../hex.js'
import type { Change } from './api.js'
import type { Committees } from './committees.js'
import { exportPlan } from './plan.js'

export const HINDRANCES: Record<Hindrance, string> = {
  'no-key-store': 'This node has no key store, so it cannot join a change. Start it with keyStore.',
  behind: 'This node is catching up with the log.',
  recovering: 'This node is recovering.',
  'other-application':
    "This node does not run the members' application, so it could not keep its state. Start it with that.",
  'no-state': "This node is fetching the application's state."
}

function waitsFor({ needed, plans, adopted }: Omit<Change, 'waitsFor'>, hindrance: Hindrance | undefined): string {
  if (adopted === undefined) {
    const missing = needed - (plans[0]?.approvers.length ?? 0)
    const differ = plans.length > 1 ? ` The members have approved ${plans.length} different plans.` : ''
    return `It needs ${missing} more ${missing === 1 ? 'approval' : 'approvals'}.${differ}`
  }
  if (adopted.fromHeight !== undefined) return `The new committee starts at height ${adopted.fromHeight}.`
  if (hindrance !== undefined) return HINDRANCES[hindrance]
  if (adopted.awaited.length === 0) return `${adopted.dealers.length} of the ${needed} dealings needed are on the log.`
  return (
    `It needs a receipt from ${adopted.awaited.join(', ')}. ` +
    'Each must be running, caught up and have a key store. If one cannot, approve a plan without it.'
  )
}

export function exportChange(committees: Committees, view: CommitteeView & Partial<MemberView>): Change | undefined {
  const { adoption, parameters, awaited = [], hindrance } = view
  if (adoption === undefined && view.plans.length === 0) return undefined
  const plans = view.plans
    .map(({ digest, plan, approvers }) => ({
      id: toHex(digest),
      plan: plan && exportPlan(committees, plan),
      approvers: [...approvers]
    }))
    .sort((a, b) => b.approvers.length - a.approvers.length)
  const change = {
    stage: adoption === undefined ? 'approving' : adoption.fromHeight === undefined ? 'dealing' : 'switching',
    needed: parameters.quorum,
    plans,
    adopted: adoption && {
      plan: exportPlan(committees, adoption.plan),
      height: adoption.height,
      dealers: [...adoption.dealers],
      awaited: [...awaited],
      fromHeight: adoption.fromHeight
    }
  } as const
  return { ...change, waitsFor: waitsFor(change, hindrance) }
}
