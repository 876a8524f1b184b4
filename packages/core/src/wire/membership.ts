// The encodings of plans, committees and the protocol's own entries. Each has exactly one, since members hash them.
import * as proto from '../generated/wire.js'
import { join, sameBytes } from '../model/bytes.js'
import {
  type ChangeEntry,
  type Committee,
  type Membership,
  type Plan,
  PUBLIC_SHARE_BYTES,
  type Seat,
  termsOf
} from '../model/committee.js'
import { encode, optional, type Readable, readHash, readNumber, required } from './protobuf.js'

const seatFields = ({ peerId, addresses }: Seat): Readable<proto.Seat> => ({
  peerId,
  addresses: addresses ?? [],
  asFounded: addresses === undefined
})

const readSeat = ({ peerId, addresses, asFounded }: proto.Seat): Seat => ({
  peerId,
  addresses: asFounded ? undefined : addresses
})

const planFields = (plan: Plan): Readable<proto.Plan> => ({ ...plan, members: plan.members.map(seatFields) })

function readPlan(field: proto.Plan | undefined): Plan {
  const { committee, members, terms } = required('plan', field)
  return { committee, members: members.map(readSeat), terms: termsOf(required('terms', terms)) }
}

function committeeFields(committee: Committee): Readable<proto.Committee> {
  const { members, publicShares, dealers } = committee
  const packed = { publicShares: join(publicShares), dealers: Uint8Array.from(dealers) }
  return { ...committee, members: members.map(seatFields), ...packed }
}

function readCommittee(fields: proto.Committee): Committee {
  const { number, members, publicShares, largestValueBytes } = fields
  if (publicShares.length !== members.length * PUBLIC_SHARE_BYTES) throw new Error('it lacks a public share')
  const shareOf = (_: unknown, member: number): Uint8Array =>
    Uint8Array.from(publicShares.subarray(member * PUBLIC_SHARE_BYTES, (member + 1) * PUBLIC_SHARE_BYTES))
  return {
    number,
    fromHeight: readNumber('first height', fields.fromHeight),
    members: members.map(readSeat),
    terms: termsOf(required('terms', fields.terms)),
    publicShares: members.map(shareOf),
    largestValueBytes,
    adoption: readNumber('adoption', fields.adoption),
    dealers: [...fields.dealers]
  }
}

export const encodePlan = (plan: Plan): Uint8Array => encode(proto.Plan.codec(), planFields(plan))

export const encodeCommittee = (committee: Committee): Uint8Array =>
  encode(proto.Committee.codec(), committeeFields(committee))

/** @throws on bytes that are no committee */
export const decodeCommittee = (bytes: Uint8Array): Committee => readCommittee(proto.Committee.decode(bytes))

export function encodeChangeEntry(entry: ChangeEntry): Uint8Array {
  return encode(proto.ChangeEntry.codec(), 'approval' in entry ? { approval: planFields(entry.approval) } : entry)
}

/** Undefined for any bytes but an entry's one encoding. A faulty member can have those decided, to no effect. */
export function decodeChangeEntry(bytes: Uint8Array): ChangeEntry | undefined {
  try {
    const { approval, dealing } = proto.ChangeEntry.decode(bytes)
    if (dealing !== undefined) readNumber('adoption', dealing.adoption)
    const entry = dealing === undefined ? { approval: readPlan(approval) } : { dealing }
    return sameBytes(encodeChangeEntry(entry), bytes) ? entry : undefined
  } catch {
    return undefined
  }
}

export function encodeMembership({ committee, approvals, plans, adoption, next }: Membership): Uint8Array {
  return encode(proto.Membership.codec(), {
    committee: optional(committee, committeeFields),
    approvals,
    plans: plans.map(planFields),
    adoption: adoption && { ...adoption, plan: planFields(adoption.plan) },
    next: optional(next, committeeFields)
  })
}

/** @throws unless this version understands every byte */
export function decodeMembership(bytes: Uint8Array): Membership {
  const { committee, approvals, plans, adoption, next } = proto.Membership.decode(bytes)
  const membership = {
    committee: optional(committee, readCommittee),
    approvals: approvals.map(({ member, digest }) => ({ member, digest: readHash('digest', digest) })),
    plans: plans.map(readPlan),
    adoption: adoption && { ...adoption, plan: readPlan(adoption.plan) },
    next: optional(next, readCommittee)
  }
  if (!sameBytes(encodeMembership(membership), bytes)) throw new Error('it has a field that this version does not know')
  return membership
}
