// The keys and records of committees. Shares and pieces are kept elsewhere, since a store need not erase what it deletes.
import * as proto from '../generated/wire.js'
import { NO_BYTES } from '../model/bytes.js'
import { AS_FOUNDED, type Committee, type Membership } from '../model/committee.js'
import { decodeCommittee, decodeMembership } from '../wire/membership.js'
import { encode } from '../wire/protobuf.js'
import { padded, read, type Reading } from './records.js'

export const MEMBERSHIP_KEY = 'membership'
export const STANDING_KEY = 'standing'
/** Of each committee that the log has reached, but for the founding one. These are never pruned. */
export const committeeKey = (number: number): string => `committee/${padded(number)}`

export interface Standing {
  /** The latest that this node has seen. */
  charter: Uint8Array | undefined
  /** The last committee in which it sat, or whose adopted plan named it. */
  lastSeat: number | undefined
}

export interface MembershipState {
  membership: Membership
  standing: Standing
  /** The committee before that of `membership`, unless it is the founding one or was skipped. */
  former: Committee | undefined
}

export const encodeStanding = (standing: Standing): Uint8Array => encode(proto.StandingRecord.codec(), standing)

const readCommittee = (number: number): Reading<Committee | undefined> => read(committeeKey(number), decodeCommittee)

export function* readMembership(): Reading<MembershipState> {
  const membership = (yield* read(MEMBERSHIP_KEY, decodeMembership)) ?? AS_FOUNDED
  const { charter = NO_BYTES, lastSeat } =
    (yield* read(STANDING_KEY, (bytes) => proto.StandingRecord.decode(bytes))) ?? {}
  const number = membership.committee?.number ?? 0
  const former = number > 1 ? yield* readCommittee(number - 1) : undefined
  return { membership, standing: { charter: charter.length > 0 ? charter : undefined, lastSeat }, former }
}

/** The committees that a store's log has passed through since its last skip, the earliest first, without the founding one. */
export function* readCommittees(): Reading<Committee[]> {
  const committees: Committee[] = []
  let committee = (yield* read(MEMBERSHIP_KEY, decodeMembership))?.committee
  while (committee !== undefined) {
    committees.unshift(committee)
    committee = yield* readCommittee(committee.number - 1)
  }
  return committees
}
