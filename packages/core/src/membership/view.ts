// What a node shows of the committee and of a change under way.
import { sameBytes } from '../model/bytes.js'
import type { Committee, Plan } from '../model/committee.js'
import type { Parameters } from '../model/parameters.js'
import type { Succession } from './succession.js'

export interface PlanView {
  /** The SHA-256 of the encoded plan. */
  readonly digest: Uint8Array
  /** Undefined if there are too many to keep. */
  readonly plan: Plan | undefined
  readonly approvers: readonly number[]
}

export interface AdoptionView {
  readonly height: number
  readonly digest: Uint8Array
  readonly plan: Plan
  /** The members whose dealings are on the log. */
  readonly dealers: readonly number[]
  /** The first height of the next committee, once that is fixed. */
  readonly fromHeight: number | undefined
}

export interface CommitteeView {
  /** The newest that this node knows of. Its log may still be under an earlier one, and then shows no plan. */
  readonly committee: Committee
  readonly parameters: Parameters
  readonly charter: Uint8Array | undefined
  readonly plans: readonly PlanView[]
  readonly adoption: AdoptionView | undefined
}

/** Why a new member signs no receipt yet. */
export type Hindrance = 'no-key-store' | 'behind' | 'recovering' | 'other-application' | 'no-state'

export interface MemberView extends CommitteeView {
  /** Undefined unless the role is `member`. */
  readonly member: number | undefined
  readonly role: 'member' | 'joining' | 'retired'
  /** False on a member that has lost its share, and so cannot vote until the next change. */
  readonly hasShare: boolean
  /** On a retired node: the new committee has decided a height, and this node's secrets are erased. */
  readonly safeToStop: boolean
  /** The peer ids of the new members whose receipts this member, as a dealer, is waiting for. */
  readonly awaited: readonly string[]
  /** Set if the adopted plan names this node, and it cannot sign yet. */
  readonly hindrance: Hindrance | undefined
}

export function committeeView(succession: Succession): CommitteeView {
  const { newest, current, rules, state, charter } = succession
  const known = { committee: newest, parameters: succession.parametersOf(newest), charter }
  if (newest !== current) return { ...known, plans: [], adoption: undefined }
  const { approvals, adoption, next } = state
  const distinct = approvals.filter(
    ({ digest }, at) => approvals.findIndex((each) => sameBytes(each.digest, digest)) === at
  )
  const plans = distinct.map(({ digest }) => ({
    digest,
    plan: state.plans.find((each) => sameBytes(rules.digest(each), digest)),
    approvers: approvals.flatMap((each) => (sameBytes(each.digest, digest) ? each.member : [])).sort((a, b) => a - b)
  }))
  return {
    ...known,
    plans,
    adoption: adoption && {
      height: adoption.height,
      digest: rules.digest(adoption.plan),
      plan: adoption.plan,
      dealers: adoption.dealings.map(({ dealer }) => dealer),
      fromHeight: next?.fromHeight
    }
  }
}
