// What the protocol's own entries mean: a pure function of the log. An entry that does not fit is ignored.
//
// A plan is adopted when n − t members' latest approvals are for it. The first n − t dealings for that adoption fix the
// next committee. If the last is at height h, no member has yet voted above h + W, so the new committee starts after that.
import { sameBytes } from '../model/bytes.js'
import {
  AS_FOUNDED,
  type Committee,
  type Dealing,
  type Founding,
  foundingCommittee,
  type Membership,
  parametersOf,
  type Plan,
  PUBLIC_SHARE_BYTES
} from '../model/committee.js'
import type { Header } from '../model/header.js'
import type { PublicResharing } from '../model/resharing.js'
import type { Hash } from '../model/statement.js'
import { decodeChangeEntry } from '../wire/membership.js'
import { planDigest, planFlaw } from './plan.js'

/** With these at their largest, and all the dealings of 256 members, a checkpoint still fits in the place of a chunk. */
const MAX_KEPT_PLANS = 64

export interface RulesInit {
  founding: Founding
  hash: Hash
  resharing: PublicResharing
}

export class Rules {
  readonly founders: Committee
  readonly #init: RulesInit
  readonly #digests = new WeakMap<Plan, Uint8Array>()

  constructor(init: RulesInit) {
    this.#init = init
    this.founders = foundingCommittee(init.founding)
  }

  digest(plan: Plan): Uint8Array {
    const digest = this.#digests.get(plan) ?? planDigest(this.#init.hash, plan)
    this.#digests.set(plan, digest)
    return digest
  }

  /** Takes in the next height. @returns `state` itself if that changes nothing */
  advance(state: Membership, height: number, header: Header, value: Uint8Array): Membership {
    const { next } = state
    if (next !== undefined) return height + 1 < next.fromHeight ? state : { ...AS_FOUNDED, committee: next }
    const entry = header.protocol === true ? decodeChangeEntry(value) : undefined
    if (entry === undefined) return state
    return 'approval' in entry
      ? this.#approve(state, height, header.proposer, entry.approval)
      : this.#publish(state, height, header.proposer, entry.dealing)
  }

  #quorum(of: Committee | Plan): number {
    return parametersOf(this.#init.founding.parameters, of).quorum
  }

  #approve(state: Membership, height: number, member: number, plan: Plan): Membership {
    const committee = state.committee ?? this.founders
    if (plan.committee !== committee.number) return state
    if (planFlaw(this.#init.founding.parameters, plan) !== undefined) return state
    const digest = this.digest(plan)
    const approvals = state.approvals.filter((each) => each.member !== member)
    // Late approvals of the adopted plan must not add up to adopting it again, which would void its dealings.
    const adopted = state.adoption !== undefined && sameBytes(this.digest(state.adoption.plan), digest)
    if (!adopted) approvals.push({ member, digest })
    const count = (of: Uint8Array): number => approvals.filter((each) => sameBytes(each.digest, of)).length
    if (count(digest) >= this.#quorum(committee)) {
      return { ...state, approvals: [], plans: [], adoption: { height, plan, dealings: [] } }
    }
    const known = state.plans.some((each) => sameBytes(this.digest(each), digest))
    const plans = (known ? state.plans : [...state.plans, plan]).filter((each) => count(this.digest(each)) > 0)
    return { ...state, approvals, plans: plans.slice(0, MAX_KEPT_PLANS) }
  }

  #publish(state: Membership, height: number, dealer: number, dealing: Dealing): Membership {
    const committee = state.committee ?? this.founders
    if (state.adoption?.height !== dealing.adoption) return state
    const { plan, dealings: earlier } = state.adoption
    const { commitments, receipts } = dealing
    if (earlier.some((each) => each.dealer === dealer)) return state
    if (!plan.members.every(({ peerId }, number) => receipts[number]?.peerId === peerId)) return state
    if (!this.fits(committee, plan, dealer, commitments)) return state

    const dealings = [...earlier, { dealer, commitments }]
    const adoption = { ...state.adoption, dealings }
    if (dealings.length < this.#quorum(committee)) return { ...state, adoption }
    const byDealer = new Map(dealings.map((each) => [each.dealer, each.commitments]))
    const next = {
      number: committee.number + 1,
      fromHeight: height + committee.terms.window + 1,
      members: plan.members,
      terms: plan.terms,
      publicShares: this.#init.resharing.publicShares(byDealer, plan.members.length),
      largestValueBytes: Math.max(committee.largestValueBytes, plan.terms.maxValueBytes),
      adoption: adoption.height,
      dealers: [...byDealer.keys()]
    }
    return { ...state, approvals: [], plans: [], adoption, next }
  }

  /** Whether these commit to a dealing of the dealer's own share, on a polynomial of the plan's degree. */
  fits(committee: Committee, plan: Plan, dealer: number, commitments: Uint8Array): boolean {
    const publicShare = committee.publicShares[dealer]
    if (commitments.length !== this.#quorum(plan) * PUBLIC_SHARE_BYTES || publicShare === undefined) return false
    if (!sameBytes(commitments.subarray(0, PUBLIC_SHARE_BYTES), publicShare)) return false
    return this.#init.resharing.wellFormed(commitments)
  }
}
