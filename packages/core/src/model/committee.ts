// Who the members are at a height, and how that changes. membership/rules.ts derives it from the log.
import { type Parameters, resolveParameters } from './parameters.js'
import type { Statement } from './statement.js'

export const PUBLIC_SHARE_BYTES = 48
export const MAX_MEMBERS = 256
/** The longest of the protocol's own entries. A dealing for 256 members with Ed25519 keys takes two thirds of this. */
export const MAX_ENTRY_BYTES = 64 * 1024
export const MAX_PLAN_BYTES = 32 * 1024
/** Room for the longest RSA key that libp2p allows, and its signature. */
export const MAX_RECEIPT_BYTES = 2200

export interface Seat {
  readonly peerId: string
  /** Undefined stands for those in each node's cluster file, where they may differ. */
  readonly addresses: readonly string[] | undefined
}

/** The settings that a change may alter. */
export type Terms = Pick<Parameters, 'deltaMs' | 'window' | 'maxValueBytes' | 'leadersPerView' | 'groupSize'>

export interface Plan {
  /** The one that it changes. */
  readonly committee: number
  readonly members: readonly Seat[]
  readonly terms: Terms
}

export interface Committee {
  /** The cluster file's is 0. */
  readonly number: number
  readonly fromHeight: number
  readonly members: readonly Seat[]
  readonly terms: Terms
  readonly publicShares: readonly Uint8Array[]
  /** The highest `maxValueBytes` of this committee and all before it, which is what catch-up must carry. */
  readonly largestValueBytes: number
  /** The height at which its plan was adopted, and the members of the committee before whose dealings made its shares. */
  readonly adoption: number
  readonly dealers: readonly number[]
}

/** The cluster file, as core sees it. */
export interface Founding {
  readonly parameters: Parameters
  readonly members: readonly { peerId: string; addresses: readonly string[]; publicShare: Uint8Array }[]
}

export interface Receipt {
  readonly peerId: string
  readonly signature: Uint8Array
}

export interface Dealing {
  readonly adoption: number
  readonly commitments: Uint8Array
  /** One from each of the plan's members, in its order. */
  readonly receipts: readonly Receipt[]
}

/** Whose it is follows from its header, since nobody can propose in another's name. */
export type ChangeEntry = { approval: Plan } | { dealing: Dealing }

export interface Adoption {
  readonly height: number
  readonly plan: Plan
  /** In the order of the log. */
  readonly dealings: readonly { dealer: number; commitments: Uint8Array }[]
}

export interface Membership {
  /** That of the next height. Undefined is the founding one. */
  readonly committee: Committee | undefined
  readonly approvals: readonly { member: number; digest: Uint8Array }[]
  /** What the approvals are for, so that operators can compare them. Some may be missing. */
  readonly plans: readonly Plan[]
  readonly adoption: Adoption | undefined
  /** Set once the adoption has its dealings, and can no longer be replaced. */
  readonly next: Committee | undefined
}

export const AS_FOUNDED: Membership = {
  committee: undefined,
  approvals: [],
  plans: [],
  adoption: undefined,
  next: undefined
}

export function termsOf({ deltaMs, window, maxValueBytes, leadersPerView, groupSize }: Terms): Terms {
  return { deltaMs, window, maxValueBytes, leadersPerView, groupSize }
}

export function foundingCommittee({ parameters, members }: Founding): Committee {
  return {
    number: 0,
    fromHeight: 1,
    members: members.map(({ peerId }) => ({ peerId, addresses: undefined })),
    terms: termsOf(parameters),
    publicShares: members.map(({ publicShare }) => publicShare),
    largestValueBytes: parameters.maxValueBytes,
    adoption: 0,
    dealers: []
  }
}

/** @throws InvalidSettingsError */
export function parametersOf(founding: Parameters, { members, terms }: Pick<Plan, 'members' | 'terms'>): Parameters {
  return resolveParameters({ ...founding, ...terms, members: members.length })
}

export function addressesOf({ members }: Founding, { peerId, addresses }: Seat): readonly string[] {
  return addresses ?? members.find((each) => each.peerId === peerId)?.addresses ?? []
}

/** A peer's number, or −1. */
export function seatOf({ members }: Pick<Plan, 'members'>, peerId: string): number {
  return members.findIndex((each) => each.peerId === peerId)
}

/** Signed at the committee's first height. @param digest the SHA-256 of the encoded committee */
export function committeeStatement(digest: Uint8Array): Statement {
  return { kind: 'committee', view: 0, digest }
}

/** Signed at the adoption's height. @param digest the SHA-256 of the commitments */
export function receiptStatement(dealer: number, digest: Uint8Array): Statement {
  return { kind: 'receipt', view: dealer, digest }
}
