// DARE-Stark's retrieval: members pass on their shards of the decided value, and any t + 1 that verify rebuild it. No
// proof travels, since the decision shows that a correct member has checked one.
//
// In the paper, each shard goes to everyone. On demand, it goes to the next t members in a ring that leaves out the
// proposer, which is just enough, and to anyone who asks. That is a third of the bytes on an ordinary day.
import { sameBytes } from '../model/bytes.js'
import type { Header } from '../model/header.js'
import type { BodyOf } from '../model/messages.js'
import { type Shard, subjectOf } from '../model/proof-system.js'
import type { Context } from '../runtime/context.js'
import { claimHash } from '../model/statement.js'
import { Wait } from '../runtime/wait.js'

/** Once another member's shard has had time to arrive, the rest get this much longer. */
const STRAGGLER_FACTOR = 1.25

export class ShardRetriever {
  readonly #context: Context
  /** Closed once the value is no longer needed. Serving goes on. */
  readonly #rebuilding: Context
  readonly #output: (header: Header, value: Uint8Array) => void
  readonly #wait: Wait
  readonly #othersDone: () => boolean
  readonly #askers = new Set<number>()
  /** Members that are due this member's shard. Each is sent it once. */
  readonly #owed = new Set<number>()
  readonly #served = new Set<number>()
  /** By sender, since all the shards of a value may be equal. Each sender is heard once. */
  readonly #heard = new Set<number>()
  readonly #unchecked = new Map<number, Shard>()
  readonly #verified = new Map<number, Uint8Array>()
  #header: Header | undefined
  #own: Shard | undefined
  #ownConsidered = false
  #checking = 0
  #waitDeltas = 0
  /** Whether bytes have come from a member that passes its shard on to this one. */
  #fed = false
  #paceDeltas: number | undefined
  #asked = false

  /** @param othersDone whether t + 1 members say that they have the value */
  constructor(context: Context, othersDone: () => boolean, output: (header: Header, value: Uint8Array) => void) {
    this.#context = context
    this.#rebuilding = context.fork()
    this.#output = output
    this.#othersDone = othersDone
    this.#wait = new Wait(
      this.#rebuilding,
      (deltas) => this.#worthWaiting(deltas),
      () => this.#ask()
    )
  }

  get askers(): ReadonlySet<number> {
    return this.#askers
  }

  get serving(): boolean {
    return this.#own !== undefined
  }

  get heldBytes(): number {
    const shards = [...this.#verified.values(), ...[...this.#unchecked.values()].map(({ payload }) => payload)]
    return shards.reduce((bytes, { length }) => bytes + length, 0)
  }

  /**
   * @param own this member's shard, if it has acknowledged one
   * @param waitDeltas the longest to wait for the proposer, or undefined if this member has the value
   */
  input(header: Header, own: Shard | undefined, waitDeltas: number | undefined): void {
    const { parameters, self } = this.#context
    this.#header = header
    for (const member of this.#context.runtime.others) {
      const due = parameters.retrievalOnDemand ? this.#feeds(self, member) : member !== header.proposer
      if (due) this.#owed.add(member)
    }
    if (waitDeltas !== undefined) {
      this.#waitDeltas = waitDeltas
      this.#context.reportPhase('retrieval', 0)
      this.#wait.start(waitDeltas)
    } else {
      this.stopRebuilding()
    }
    if (own !== undefined) this.#adopt(own)
    this.#checkNext()
  }

  /** Tries a shard from the proposer that this member did not get to acknowledge. */
  consider({ transfer, claim, payload }: Shard): void {
    const header = this.#header
    if (header === undefined || this.#own !== undefined || this.#ownConsidered) return
    this.#ownConsidered = true
    const shard = { transfer, claim, payload }
    this.#check(this.#context, header, header.proposer, this.#context.self, shard, () => this.#adopt(shard))
  }

  hurry(): void {
    this.#wait.hurry()
  }

  progress(from: number): void {
    if (this.#header === undefined) return
    const { self, parameters } = this.#context
    const feeds = parameters.retrievalOnDemand ? this.#feeds(from, self) : from !== this.#header.proposer
    this.#fed ||= feeds
    if (feeds || (from === this.#header.proposer && !this.#fed && this.#own === undefined)) this.#wait.heard()
  }

  receive(from: number, body: BodyOf<'ask' | 'shard'>): void {
    if (body.kind === 'ask') {
      this.#askers.add(from)
      this.#owed.add(from)
      return this.#serve()
    }
    if (this.#rebuilding.closed || this.#heard.has(from)) return
    this.#heard.add(from)
    this.#unchecked.set(from, body)
    this.progress(from)
    this.#wait.heard()
    this.#checkNext()
  }

  resend(peer: number): void {
    if (this.#asked && !this.#rebuilding.closed) this.#context.send([peer], { kind: 'ask' })
    if (this.#served.delete(peer)) this.#owed.add(peer)
    this.#serve()
  }

  stopRebuilding(): void {
    this.#rebuilding.close()
    this.#unchecked.clear()
    this.#verified.clear()
  }

  /** Whether `to` is among the t members after `from` in the ring. */
  #feeds(from: number, to: number): boolean {
    const { members, faulty } = this.#context.parameters
    const proposer = this.#header?.proposer
    if (proposer === undefined || from === proposer || to === proposer) return false
    const seat = (member: number): number => (member - proposer + members) % members
    return (seat(to) - seat(from) + members - 1) % (members - 1) <= faulty
  }

  #adopt(own: Shard): void {
    this.#own = own
    this.#serve()
    if (this.#header !== undefined) this.#count(this.#header, this.#context.self, own)
  }

  #serve(): void {
    if (this.#own === undefined) return
    const members = [...this.#owed].filter((member) => !this.#served.has(member))
    this.#owed.clear()
    for (const member of members) this.#served.add(member)
    this.#context.send(members, { kind: 'shard', ...this.#own })
  }

  /** Checks no more shards than could still be needed. */
  #checkNext(): void {
    const header = this.#header
    if (header === undefined) return
    for (const [from, shard] of this.#unchecked) {
      if (this.#verified.size + this.#checking >= this.#context.parameters.dataSymbols) return
      this.#unchecked.delete(from)
      this.#check(this.#rebuilding, header, from, from, shard, () => this.#count(header, from, shard))
    }
  }

  #check(context: Context, header: Header, from: number, position: number, shard: Shard, then: () => void): void {
    const { runtime, height } = context
    const { transfer, claim, payload } = shard
    if (!sameBytes(claimHash(runtime.keys.hash, claim, transfer), header.hash))
      return runtime.distrust(from, 'a shard of another value')
    this.#checking++
    const subject = subjectOf(height, header, transfer)
    context.compute({ type: 'verify', subject, claim, position, shard: payload }, ({ valid }) => {
      this.#checking--
      if (valid) then()
      else runtime.distrust(from, 'a wrong shard')
      this.#checkNext()
    })
  }

  #count(header: Header, position: number, { transfer, claim, payload }: Shard): void {
    if (this.#rebuilding.closed) return
    const shards = new Map(this.#verified.set(position, payload))
    if (shards.size < this.#context.parameters.dataSymbols) return
    this.stopRebuilding()
    const subject = subjectOf(this.#context.height, header, transfer)
    this.#context.compute({ type: 'rebuild', subject, claim, shards }, ({ value }) => this.#output(header, value))
  }

  /**
   * Shards are passed on only now, and on slow links that takes long. But a faulty member could trickle its own, so the
   * ring is judged by the first sign that it has worked for someone: a whole shard, or enough members that are done.
   */
  #worthWaiting(deltas: number): boolean {
    if (!this.#fed) return deltas + 1 < this.#waitDeltas && !this.#othersDone()
    if (this.#heard.size > 0 || this.#othersDone()) this.#paceDeltas ??= deltas
    return this.#paceDeltas === undefined || deltas + 1 < STRAGGLER_FACTOR * this.#paceDeltas
  }

  #ask(): void {
    this.#asked = true
    this.#context.send(this.#context.runtime.others, { kind: 'ask' })
  }
}
