// What one node knows of the committees: from its log, and from the latest charter that it has seen.
import { AS_FOUNDED, type Committee, type Founding, type Membership, parametersOf } from '../model/committee.js'
import type { Entry } from '../model/header.js'
import type { Parameters } from '../model/parameters.js'
import type { PublicResharing } from '../model/resharing.js'
import type { Runtime } from '../runtime/runtime.js'
import {
  committeeKey,
  encodeStanding,
  MEMBERSHIP_KEY,
  type MembershipState,
  type Standing,
  STANDING_KEY
} from '../storage/membership-records.js'
import { decodeMembership, encodeCommittee, encodeMembership } from '../wire/membership.js'
import { charteredCommittee, openCharter } from './charter.js'
import { Rules } from './rules.js'

export interface SuccessionInit {
  founding: Founding
  clusterId: Uint8Array
  resharing: PublicResharing
}

export class Succession {
  readonly rules: Rules
  /** Rises with every change here. */
  version = 0

  readonly #runtime: Runtime
  readonly #init: SuccessionInit
  #state: Membership
  #encoded: Uint8Array | undefined
  #parameters: Parameters
  #standing: Standing
  #chartered: Committee | undefined
  #former: Committee | undefined

  constructor(runtime: Runtime, init: SuccessionInit, { membership, standing, former }: MembershipState) {
    this.rules = new Rules({ ...init, hash: runtime.keys.hash })
    this.#runtime = runtime
    this.#init = init
    this.#state = membership
    this.#encoded = nonEmpty(encodeMembership(membership))
    this.#parameters = this.parametersOf(this.current)
    this.#standing = standing
    this.#chartered = standing.charter && charteredCommittee(standing.charter)
    this.#former = this.current.number === 1 ? this.rules.founders : former
  }

  get state(): Membership {
    return this.#state
  }

  /** As a checkpoint holds it. */
  get encoded(): Uint8Array | undefined {
    return this.#encoded
  }

  /** The committee of the log's next height. */
  get current(): Committee {
    return this.#state.committee ?? this.rules.founders
  }

  /** Those of `current`. */
  get parameters(): Parameters {
    return this.#parameters
  }

  /** Ahead of `current`, while the log is behind a charter. */
  get newest(): Committee {
    return this.#chartered !== undefined && this.#chartered.number > this.current.number
      ? this.#chartered
      : this.current
  }

  /** The one before `current`, until a charter shows that its members are no longer needed. */
  get outgoing(): Committee | undefined {
    return this.charterNumber < this.current.number ? this.#former : undefined
  }

  get charter(): Uint8Array | undefined {
    return this.#standing.charter
  }

  /** Or 0. */
  get charterNumber(): number {
    return this.#chartered?.number ?? 0
  }

  get lastSeat(): number | undefined {
    return this.#standing.lastSeat
  }

  parametersOf(committee: Pick<Committee, 'members' | 'terms'>): Parameters {
    return parametersOf(this.#init.founding.parameters, committee)
  }

  noteSeat(lastSeat: number): void {
    if (lastSeat > (this.lastSeat ?? -1)) this.#stand({ ...this.#standing, lastSeat })
  }

  uponDelivered({ height, certificate, value }: Entry): void {
    this.#become(this.rules.advance(this.#state, height, certificate.header, value))
  }

  /** @param encoded from a certified checkpoint */
  uponSkipped(encoded: Uint8Array | undefined): void {
    this.#become(encoded === undefined ? AS_FOUNDED : decodeMembership(encoded))
  }

  /** @param charter any bytes */
  consider(charter: Uint8Array): 'news' | 'old' | 'forged' {
    const committee = openCharter(this.#runtime.keys, this.#init.clusterId, charter, this.charterNumber)
    if (typeof committee === 'string') return committee
    this.#chartered = committee
    this.#stand({ ...this.#standing, charter: Uint8Array.from(charter) })
    return 'news'
  }

  #stand(standing: Standing): void {
    this.version++
    this.#standing = standing
    this.#runtime.write(STANDING_KEY, encodeStanding(standing))
  }

  #become(state: Membership): void {
    if (state === this.#state) return
    const before = this.current
    this.version++
    this.#state = state
    this.#encoded = nonEmpty(encodeMembership(state))
    this.#runtime.write(MEMBERSHIP_KEY, this.#encoded)
    const committee = this.current
    if (committee.number === before.number) return
    this.#former = committee.number === before.number + 1 ? before : undefined
    this.#parameters = this.parametersOf(committee)
    this.#runtime.write(committeeKey(committee.number), encodeCommittee(committee))
    this.#runtime.emit({ type: 'enter', committee })
  }
}

const nonEmpty = (bytes: Uint8Array): Uint8Array | undefined => (bytes.length > 0 ? bytes : undefined)
