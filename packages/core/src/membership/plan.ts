// Plans: how an operator's wishes become one, and which may be approved.
import {
  type Committee,
  MAX_ENTRY_BYTES,
  MAX_MEMBERS,
  MAX_PLAN_BYTES,
  parametersOf,
  PUBLIC_SHARE_BYTES,
  type Plan,
  type Seat,
  seatOf,
  type Terms,
  termsOf
} from '../model/committee.js'
import { InvalidPlanError, InvalidSettingsError } from '../model/errors.js'
import { type Parameters, resolveParameters } from '../model/parameters.js'
import type { Hash } from '../model/statement.js'
import { encodePlan } from '../wire/membership.js'

const MAX_ADDRESSES = 64
/** A peer id or a multiaddr in its canonical form. The driver checks the rest before it approves. */
const WORD = /^[!-~]{1,1024}$/
/** A peer id that starts like this is the hash of an RSA key, so its receipts carry the key. */
const HASHED_ID = 'Qm'
const RECEIPT_BYTES = { inlineKey: 140, rsa: 2300 }

export interface Wishes extends Partial<Pick<Terms, 'deltaMs' | 'window' | 'maxValueBytes'>> {
  add: readonly Seat[]
  remove: readonly string[]
  /** New addresses for members that stay. */
  move: readonly Seat[]
}

/** What approvals are compared by. */
export const planDigest = (hash: Hash, plan: Plan): Uint8Array => hash(encodePlan(plan))

function refuse(reason: string): never {
  throw new InvalidPlanError(reason)
}

function checkWishes(committee: Committee, { add, remove, move }: Wishes): void {
  const named = [...add, ...move].map(({ peerId }) => peerId).concat(remove)
  const twice = named.find((peerId, index) => named.indexOf(peerId) < index)
  if (twice !== undefined) refuse(`${twice} is named twice`)
  for (const [index, peerId] of named.entries()) {
    const number = seatOf(committee, peerId)
    if (index < add.length && number >= 0) refuse(`${peerId} is already member ${number}`)
    if (index >= add.length && number < 0) refuse(`${peerId} is not a member of committee ${committee.number}`)
  }
}

/** Newcomers take the free numbers, in the order of their peer ids. Only a shrinking list moves members, from its end. */
function seats({ members }: Committee, { add, remove, move }: Wishes): Seat[] {
  const places = members.map((seat) =>
    remove.includes(seat.peerId) ? undefined : (move.find(({ peerId }) => peerId === seat.peerId) ?? seat)
  )
  const count = members.length - remove.length + add.length
  const unplaced = [...add.toSorted((a, b) => (a.peerId < b.peerId ? -1 : 1)), ...places.slice(count)].filter(
    (seat) => seat !== undefined
  )
  return Array.from({ length: count }, (_, number) => places[number] ?? unplaced.shift() ?? []).flat()
}

/**
 * The same wishes give the same plan on every member, in whatever order they are listed.
 *
 * @throws InvalidPlanError
 */
export function draftPlan(founding: Parameters, committee: Committee, wishes: Wishes): Plan {
  checkWishes(committee, wishes)
  const members = seats(committee, wishes).map(({ peerId, addresses }) => ({
    peerId,
    addresses: addresses && [...new Set(addresses)].sort()
  }))
  const { terms } = committee
  const resized = members.length !== committee.members.length && members.length >= 1 && members.length <= MAX_MEMBERS
  const { leadersPerView, groupSize } = resized ? resolveParameters({ members: members.length }) : terms
  const { deltaMs = terms.deltaMs, window = terms.window, maxValueBytes = terms.maxValueBytes } = wishes
  const plan = {
    committee: committee.number,
    members,
    terms: termsOf({ deltaMs, window, maxValueBytes, leadersPerView, groupSize })
  }
  const flaw = planFlaw(founding, plan)
  return flaw === undefined ? plan : refuse(flaw)
}

/** Why a plan could never come into force, whichever committee it is for. */
export function planFlaw(founding: Parameters, plan: Plan): string | undefined {
  const { members } = plan
  if (members.length === 0) return 'The plan leaves no member'
  if (members.length > MAX_MEMBERS) return `A committee has at most ${MAX_MEMBERS} members, not ${members.length}`
  for (const [number, { peerId, addresses = [] }] of members.entries()) {
    if (![peerId, ...addresses].every((each) => WORD.test(each)))
      return `Member ${number} has a malformed id or address`
    if (addresses.length > MAX_ADDRESSES) return `${peerId} has more than ${MAX_ADDRESSES} addresses`
    if (seatOf(plan, peerId) < number) return `${peerId} is listed twice`
  }
  try {
    return sizeFlaw(plan, parametersOf(founding, plan))
  } catch (error) {
    if (error instanceof InvalidSettingsError) return error.message
    throw error
  }
}

function sizeFlaw(plan: Plan, { quorum }: Parameters): string | undefined {
  const { length } = encodePlan(plan)
  if (length > MAX_PLAN_BYTES)
    return `The plan takes ${length} bytes, and the limit is ${MAX_PLAN_BYTES}. Give fewer addresses`
  const dealingBytes = plan.members.reduce(
    (bytes, { peerId }) => bytes + (peerId.startsWith(HASHED_ID) ? RECEIPT_BYTES.rsa : RECEIPT_BYTES.inlineKey),
    (quorum + 1) * PUBLIC_SHARE_BYTES
  )
  return dealingBytes > MAX_ENTRY_BYTES
    ? 'Too many of the members have RSA keys. Give newcomers Ed25519 keys'
    : undefined
}
