// The committees that one node knows of: the newest, and that of each height in its log.
import {
  addressesOf,
  type Committee as Known,
  type Founding,
  foundingCommittee,
  type Parameters,
  parametersOf,
  readCommittees,
  type Seat,
  type SeatEffect
} from '@dare-consensus/core'
import type { Membership } from '../cluster/cluster.js'
import { fromHex, toHex } from '../hex.js'
import { read, type Store } from '../store/store.js'
import type { Committee } from './api.js'

export class Committees {
  readonly founding: Founding
  /** The newest. Members go by their numbers in it. */
  seated: Known
  parameters: Parameters

  readonly #membership: Membership
  /** The earliest first. After a skip, some are missing. */
  #entered: Known[]

  constructor(membership: Membership) {
    const { cluster, parameters } = membership
    const members = cluster.members.map((member) => ({ ...member, publicShare: fromHex(member.publicShare) }))
    this.#membership = membership
    this.founding = { parameters, members }
    this.seated = foundingCommittee(this.founding)
    this.parameters = parameters
    this.#entered = [this.seated]
  }

  async open(store: Store): Promise<void> {
    this.#entered = [foundingCommittee(this.founding), ...(await read(store, readCommittees()))]
  }

  seat({
    committee,
    parameters = parametersOf(this.founding.parameters, committee)
  }: Partial<SeatEffect> & { committee: Known }): void {
    this.seated = committee
    this.parameters = parameters
  }

  enter(committee: Known): void {
    this.#entered.push(committee)
  }

  /** For a height that the log has reached. Undefined if this node has skipped past that committee's end. */
  at(height: number): Known | undefined {
    const index = this.#entered.findLastIndex(({ fromHeight }) => fromHeight <= height)
    const [committee, next] = this.#entered.slice(index, index + 2)
    return next === undefined || next.number - 1 === committee?.number ? committee : undefined
  }

  numberOf(peerId: string): number | undefined {
    const number = this.seated.members.findIndex((each) => each.peerId === peerId)
    return number < 0 ? undefined : number
  }

  peer(seat: Seat): { peerId: string; addresses: string[] } {
    return { peerId: seat.peerId, addresses: [...addressesOf(this.founding, seat)] }
  }

  member(number: number): { peerId: string; addresses: string[] } {
    const seat = this.seated.members[number]
    if (seat === undefined) throw new Error(`There is no member ${number}`)
    return this.peer(seat)
  }

  settings({ terms }: Pick<Known, 'terms'>): Committee['settings'] {
    return { ...this.#membership.cluster.settings, ...terms }
  }

  export(committee: Known = this.seated): Committee {
    const { number, fromHeight, members, publicShares } = committee
    return {
      number,
      fromHeight,
      members: members.map((seat, index) => ({
        ...this.peer(seat),
        publicShare: toHex(publicShares[index] ?? new Uint8Array())
      })),
      settings: this.settings(committee)
    }
  }
}
