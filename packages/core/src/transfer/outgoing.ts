// One of this member's transfers, from its turn until its value is delivered. It has no deadline.
import { NO_BYTES } from '../model/bytes.js'
import type { Header } from '../model/header.js'
import { type BodyOf, NO_HEIGHT } from '../model/messages.js'
import { type Proven, type Shard, subjectOf } from '../model/proof-system.js'
import { claimHash } from '../model/statement.js'
import type { Runtime } from '../runtime/runtime.js'
import { Scope } from '../runtime/scope.js'
import { Stopwatch } from '../runtime/stopwatch.js'
import { StripeSender } from './stripe-sender.js'

/**
 * A member that is left behind by a decision asks for symbols, which costs several times the value. So a transfer that
 * took longer than such a member would wait gives the stragglers this much more time before it is offered.
 */
const STRAGGLER_FACTOR = 1.25
const QUICK_DELTAS = 2
/** A relay refuses after 2δ. By this time, the members will have fetched its stripe if that is enough. */
const RENEWAL_DELTAS = 6

export interface OutgoingUser {
  /** This member's other open transfers. */
  others(): number[]
  relays(): number[]
  /** A quorum has the value. */
  arrived(): void
  /** Has the repair budget call `resend`. */
  repair(member: number): void
}

export class Outgoing {
  readonly #scope: Scope
  readonly #user: OutgoingUser
  readonly #stopwatch: Stopwatch
  readonly #holders: Set<number>
  #header: Header | undefined
  #stripes: StripeSender | undefined
  #proven: Proven | undefined
  #renewalDeltas = RENEWAL_DELTAS
  #quorumDeltas: number | undefined
  /** When a correct member had all that its relays would give it. */
  #firstDoneDeltas: number | undefined

  /** @param id the height that admitted it */
  constructor(
    runtime: Runtime,
    readonly id: number,
    user: OutgoingUser
  ) {
    this.#scope = new Scope(runtime)
    this.#user = user
    this.#holders = new Set([runtime.self])
    this.#stopwatch = new Stopwatch(this.#scope, 1 / 2, () => this.#uponTick())
  }

  /** What the members get, once they are being sent it. */
  get header(): Header | undefined {
    return this.#header
  }

  get shard(): Shard | undefined {
    const proven = this.#proven
    return proven && { transfer: this.id, claim: proven.claim, payload: proven.shards[this.#scope.self] ?? NO_BYTES }
  }

  /** Whether its header may be offered at any height. */
  get ready(): boolean {
    const { runtime, parameters } = this.#scope
    const quorumDeltas = this.#quorumDeltas
    if (quorumDeltas === undefined || this.#holders.size < parameters.quorum) return false
    if (quorumDeltas < QUICK_DELTAS || this.#stopwatch.deltas >= STRAGGLER_FACTOR * quorumDeltas) return true
    return runtime.others.every((member) => this.#holders.has(member) || runtime.down.has(member))
  }

  get needsTurn(): boolean {
    const { quorum, faulty } = this.#scope.parameters
    const refusals = this.#stripes?.refusals ?? 0
    if (refusals > faulty && this.#holders.size < quorum) return true
    // A few refusals may be lies, and the members fetch up to t stripes anyway. So those buy a turn ever more rarely.
    return refusals > 0 && this.#stopwatch.deltas >= this.#renewalDeltas
  }

  get failedRelays(): number[] {
    return this.#stripes?.failedRelays ?? []
  }

  start(value: Uint8Array, hash: Uint8Array, unprovable: (reason: string | undefined) => void): void {
    const scope = this.#scope
    const header = { proposer: scope.self, opened: true, empty: false, length: value.length, hash }
    if (scope.parameters.mode === 'dare') {
      this.#stripes = new StripeSender(scope, this.id, header, value, this.#user.relays())
      return this.#begin(header)
    }
    scope.compute({ type: 'prove', subject: subjectOf(this.id, header), value }, ({ proven, reason }) => {
      if (proven === undefined) return unprovable(reason)
      this.#proven = proven
      this.#begin({ ...header, hash: claimHash(scope.runtime.keys.hash, proven.claim, this.id) })
    })
  }

  renew(turn: number): void {
    this.#renewalDeltas = 2 * this.#stopwatch.deltas + RENEWAL_DELTAS
    this.#stripes?.renew(turn, this.#user.others())
  }

  receive(from: number, body: BodyOf<'want' | 'have'>): void {
    if (this.#header === undefined) return
    if (body.kind === 'have') {
      this.#holders.add(from)
    } else if (body.kind === 'lost') {
      this.#holders.delete(from)
      this.#stripes?.uponLost(from)
      this.#user.repair(from)
    } else {
      this.#stripes?.receive(from, body)
      this.#stopwatch.run()
    }
    this.#count()
  }

  /** The member has said LACK. That may have crossed its HAVE, so it is asked again. */
  takeBack(member: number): void {
    if (member !== this.#scope.self && this.#holders.delete(member)) this.#user.repair(member)
  }

  /** The peer may have restarted, so it must say again what it has. */
  resend(peer: number): void {
    this.#holders.delete(peer)
    this.#send([peer])
  }

  close(): void {
    this.#scope.close()
  }

  #begin(header: Header): void {
    this.#header = header
    this.#send(this.#scope.runtime.others)
    this.#stopwatch.run()
    this.#count()
  }

  #send(members: readonly number[]): void {
    const open = this.#user.others()
    this.#stripes?.send(members, open)
    if (this.#proven === undefined || this.#header === undefined) return
    const { claim, proof, shards } = this.#proven
    const parcel = {
      kind: 'parcel',
      height: NO_HEIGHT,
      transfer: this.id,
      header: this.#header,
      open,
      claim,
      proof
    } as const
    for (const member of members) this.#scope.runtime.send([member], { ...parcel, payload: shards[member] ?? NO_BYTES })
  }

  #count(): void {
    const { quorum, faulty } = this.#scope.parameters
    const { deltas } = this.#stopwatch
    if (this.#firstDoneDeltas === undefined) {
      const done = new Set([...this.#holders, ...(this.#stripes?.askers ?? [])])
      if (done.size > faulty + 1) {
        this.#firstDoneDeltas = Math.max(deltas, 1)
        this.#stripes?.serve('rationed')
      }
    }
    if (this.#quorumDeltas !== undefined || this.#holders.size < quorum) return
    this.#quorumDeltas = deltas
    this.#user.arrived()
  }

  /** Making up for t relays takes t more copies' time. Whoever still lacks the value after that needs more. */
  #uponTick(): boolean {
    const { deltas } = this.#stopwatch
    const overdue = deltas >= (this.#scope.parameters.faulty + 3) * (this.#firstDoneDeltas ?? Infinity)
    if (overdue) this.#stripes?.serve('all')
    if ((this.#stripes?.refusals ?? 0) > 0 && deltas < this.#renewalDeltas) return true
    return !overdue || deltas < STRAGGLER_FACTOR * (this.#quorumDeltas ?? Infinity)
  }
}
