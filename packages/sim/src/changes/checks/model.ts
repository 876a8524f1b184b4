// What the log means for the committee, written a second time, so that the checks do not take core's word for it.
import type { Committee, Entry, Plan, Resharing } from '@dare-consensus/core'
import { decodeChangeEntry, type Membership, sameBytes, toHex } from '@dare-consensus/core/internal'

const POINT_BYTES = 48

export const faultyOf = ({ members }: Pick<Plan, 'members'>): number => Math.floor((members.length - 1) / 3)
export const quorumOf = (group: Pick<Plan, 'members'>): number => group.members.length - faultyOf(group)

export function describePlan({ members, terms }: Pick<Plan, 'members' | 'terms'>): string {
  const seats = members.map(({ peerId, addresses = [] }) => [peerId, ...addresses].join('@'))
  return `[${seats.join(' ')}] with δ ${terms.deltaMs}, window ${terms.window} and values of ${terms.maxValueBytes} B`
}

export const samePlan = (a: Plan, b: Plan): boolean =>
  a.committee === b.committee && describePlan(a) === describePlan(b)

export function describeCommittee(committee: Committee): string {
  const { number, fromHeight, adoption, dealers, publicShares } = committee
  const shares = publicShares.map((share) => toHex(share.subarray(0, 4)))
  return `committee ${number} from h${fromHeight}, ${describePlan(committee)}, adopted at h${adoption}, dealt by ${dealers.join()} as ${shares.join()}`
}

type Outline = Pick<Membership, 'committee' | 'next'> & {
  approvals: readonly { member: number }[]
  adoption: { height: number; dealings: readonly { dealer: number }[] } | undefined
}

export function describeMembership({ committee, approvals, adoption, next }: Outline): string {
  const approvers = approvals.map(({ member }) => member).sort()
  const dealers = adoption?.dealings.map(({ dealer }) => dealer) ?? []
  return `committee ${committee?.number ?? 0}, approvals of ${approvers.join()}, adoption at h${adoption?.height ?? 0}, dealings of ${dealers.join()}, switch at h${next?.fromHeight ?? 0}`
}

export class Model {
  /** That of the next height. */
  current: Committee
  /** By number. The last may be fixed, and not yet in force. */
  readonly committees: Committee[]
  /** By height. */
  readonly adoptions = new Map<number, Plan>()
  /** The state after each height, from 0. */
  readonly states: string[] = []
  /** By member. */
  readonly approvals = new Map<number, Plan>()
  adoption: { height: number; plan: Plan; dealings: { dealer: number; commitments: Uint8Array }[] } | undefined
  readonly #resharing: Resharing

  constructor(founders: Committee, resharing: Resharing) {
    this.current = founders
    this.committees = [founders]
    this.#resharing = resharing
    this.#note()
  }

  get next(): Committee | undefined {
    return this.committees[this.current.number + 1]
  }

  committeeAt(height: number): Committee {
    return this.committees.findLast(({ fromHeight }) => fromHeight <= height) ?? this.current
  }

  advance({ height, certificate: { header }, value }: Entry): void {
    const { next } = this
    const entry = header.protocol === true && next === undefined ? decodeChangeEntry(value) : undefined
    if (next?.fromHeight === height + 1) {
      this.current = next
      this.adoption = undefined
    } else if (entry !== undefined && 'approval' in entry) {
      this.#approve(height, header.proposer, entry.approval)
    } else if (entry !== undefined && entry.dealing.adoption === this.adoption?.height) {
      const signers = entry.dealing.receipts.map(({ peerId }) => peerId)
      this.#publish(height, header.proposer, entry.dealing.commitments, signers)
    }
    this.#note()
  }

  #note(): void {
    const approvals = [...this.approvals.keys()].map((member) => ({ member }))
    this.states.push(
      describeMembership({ committee: this.current, approvals, adoption: this.adoption, next: this.next })
    )
  }

  #approve(height: number, member: number, plan: Plan): void {
    if (plan.committee !== this.current.number || plan.members.length === 0) return
    this.approvals.delete(member)
    if (this.adoption !== undefined && samePlan(plan, this.adoption.plan)) return
    this.approvals.set(member, plan)
    if ([...this.approvals.values()].filter((each) => samePlan(each, plan)).length < quorumOf(this.current)) return
    this.approvals.clear()
    this.adoption = { height, plan, dealings: [] }
    this.adoptions.set(height, plan)
  }

  #publish(height: number, dealer: number, commitments: Uint8Array, signers: string[]): void {
    const { current, adoption } = this
    if (adoption === undefined || adoption.dealings.some((each) => each.dealer === dealer)) return
    const { plan, dealings } = adoption
    if (plan.members.some(({ peerId }, number) => signers[number] !== peerId)) return
    if (commitments.length !== quorumOf(plan) * POINT_BYTES || !this.#resharing.wellFormed(commitments)) return
    if (!sameBytes(commitments.subarray(0, POINT_BYTES), current.publicShares[dealer] ?? commitments.subarray(0, 0)))
      return
    if (dealings.push({ dealer, commitments }) < quorumOf(current)) return
    this.approvals.clear()
    const byDealer = new Map(dealings.map((each) => [each.dealer, each.commitments]))
    this.committees.push({
      number: current.number + 1,
      fromHeight: height + current.terms.window + 1,
      members: plan.members,
      terms: plan.terms,
      publicShares: this.#resharing.publicShares(byDealer, plan.members.length),
      largestValueBytes: Math.max(current.largestValueBytes, plan.terms.maxValueBytes),
      adoption: adoption.height,
      dealers: [...byDealer.keys()]
    })
  }
}
