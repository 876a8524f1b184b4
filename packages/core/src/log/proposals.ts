// This member's own values, from `propose` until they are delivered.
//
// A value is on offer at one height at a time, and is offered again only when that height has decided otherwise. Nobody
// else can propose in this member's name, so each call is decided at most once, with no index of duplicates.
import { sameBytes } from '../model/bytes.js'
import type { Header } from '../model/header.js'
import { isSmall, lengthenedDelta, maxOpenTransfers, mayTransfer } from '../model/parameters.js'
import { nextOwned, owner } from '../model/turn.js'
import type { Context } from '../runtime/context.js'
import type { Effect } from '../runtime/effects.js'
import type { OwnValues, Placed } from '../runtime/log-view.js'
import type { Runtime } from '../runtime/runtime.js'
import type { Validation } from '../runtime/validation.js'
import type { Outgoing } from '../transfer/outgoing.js'
import type { Transfers } from '../transfer/transfers.js'
import type { Leftover } from './backlog.js'

type Refusal = Pick<Extract<Effect, { type: 'reject' }>, 'cause' | 'reason'>

/** A small value that keeps losing may be too slow for an opening, so it then goes as a transfer. */
const LOSSES_BEFORE_TRANSFER = 2
/** One that loses on and on, as when only this member finds it valid, must not fill the log with empty heights. */
const LOSSES_BEFORE_PAUSE = 4
const LONGEST_PAUSE_DELTAS = 32

interface Proposal {
  /** Undefined for one of the protocol's own entries. */
  readonly id: number | undefined
  readonly value: Uint8Array
  readonly hash: Uint8Array
  /** The latest last. An earlier one may still be running. */
  validations: Validation[]
  /** The height that it is tied to, and whether anyone may have seen it there. */
  tie?: { height: number; offered: boolean } | undefined
  /** Whether it has lost a height since its transfer, if any, began. */
  lost: boolean
  /** How many of this member's own heights it has lost. At any other, losing is no sign of trouble. */
  losses: number
  /** The stand-ins that have lost it a height of this member, up to t of them. All of them may be faulty. */
  standIns: Set<number>
  /** The timer of its pause. */
  pause?: number | undefined
  outgoing?: Outgoing
  /** The height whose opener waits for its transfer. */
  awaitedAt?: number | undefined
  /** Why it ends if its height decides otherwise. */
  ending?: Refusal | 'abandoned'
}

function fresh(id: number | undefined, value: Uint8Array, hash: Uint8Array): Proposal {
  return { id, value, hash, validations: [], lost: false, losses: 0, standIns: new Set() }
}

export class Proposals implements OwnValues {
  readonly #runtime: Runtime
  readonly #transfers: Transfers
  readonly #openerAt: (height: number) => number
  /** Each value that is not ready yet. */
  readonly #hashing = new Map<number, { job: number; value: Uint8Array }>()
  /** The protocol's own entries, and then the oldest first. */
  #all = new Set<Proposal>()
  readonly #tied = new Map<number, Proposal>()
  /** Heights up to this are known to be decided, so nothing is offered there. */
  floor = 0
  /** An entry from before a restart may still win up to here. A later approval must not come before it. */
  entryFloor = 0

  constructor(runtime: Runtime, transfers: Transfers, openerAt: (height: number) => number) {
    this.#openerAt = openerAt
    this.#runtime = runtime
    this.#transfers = transfers
  }

  get size(): number {
    return this.#all.size
  }

  /** How many values are tied to no height. */
  get free(): number {
    return this.#all.size - this.#tied.size
  }

  /** Whether a value is looking for an opening. One that is travelling is not. */
  get seeking(): boolean {
    return this.#oldest((proposal) => this.#offerable(proposal)) !== undefined
  }

  /** How many transfers are waiting for their first turn. */
  get startable(): number {
    return this.#startable().length
  }

  /** Whether a transfer needs another turn. It takes one only at this member's own height, or faulty openers could give it all. */
  get renewing(): boolean {
    return this.#renewable() !== undefined
  }

  add(id: number, value: Uint8Array): void {
    if (value.length > this.#runtime.parameters.maxValueBytes) {
      return this.#runtime.emit({ type: 'reject', proposal: id, cause: 'too-large' })
    }
    const job = this.#runtime.compute({ type: 'hash', bytes: value }, ({ hash }) => {
      this.#hashing.delete(id)
      this.#all.add(fresh(id, value, hash))
    })
    this.#hashing.set(id, { job, value })
  }

  /** Nobody is told of its fate, since the log shows it. */
  addEntry(value: Uint8Array): void {
    if (this.hasEntry(value)) return
    const entries = [...this.#all].filter(({ id }) => id === undefined)
    this.#all = new Set([...entries, fresh(undefined, value, this.#runtime.keys.hash(value)), ...this.#all])
  }

  hasEntry(value: Uint8Array): boolean {
    return [...this.#all].some((each) => each.id === undefined && sameBytes(each.value, value))
  }

  /** The application's values, for the next committee. */
  leftovers(): Leftover[] {
    const { self: proposer } = this.#runtime
    const hashed = [...this.#all].flatMap(({ id, value, hash, tie, ending }) => {
      if (id === undefined || ending === 'abandoned') return []
      return { id, value, tie: tie?.offered === true ? { height: tie.height, proposer, hash } : undefined }
    })
    return [...hashed, ...[...this.#hashing].map(([id, { value }]) => ({ id, value }))]
  }

  abandon(id: number): void {
    const job = this.#hashing.get(id)?.job
    if (job !== undefined) this.#runtime.cancel(job)
    this.#hashing.delete(id)
    const proposal = [...this.#all].find((each) => each.id === id)
    if (proposal?.tie !== undefined) proposal.ending = 'abandoned'
    else if (proposal !== undefined) this.#remove(proposal)
  }

  /** Once the height is decided, this means that the value has won it. */
  tiedTo(height: number): boolean {
    return this.#tied.has(height)
  }

  /** Whether `reserve` would find a value for this height's opening. */
  fits(height: number): boolean {
    return this.#pick(height, 'opening') !== undefined
  }

  reserve(height: number, route: 'opening' | 'views'): Placed | undefined {
    if (this.#tied.has(height)) throw new Error(`Height ${height} already has a value of this member`)
    const proposal = this.#pick(height, route)
    if (proposal === undefined) return undefined
    const tie = { height, offered: false }
    proposal.tie = tie
    this.#tied.set(height, proposal)
    const { id, value, hash, outgoing } = proposal
    const takeBack = (member: number): void => outgoing?.takeBack(member)
    return {
      value,
      hash,
      protocol: id === undefined,
      transfer: outgoing?.header && { header: outgoing.header, shard: outgoing.shard, takeBack },
      validate: (context) => this.#validate(proposal, context),
      offered: () => (tie.offered = true)
    }
  }

  startTransfer(context: Context, awaited: boolean, none: () => void): void {
    const { height, parameters } = context
    const renewal = owner(parameters, height) === context.self ? this.#renewable() : undefined
    const proposal = renewal ?? this.#startable()[0]
    if (proposal === undefined) return none()
    proposal.lost &&= proposal.outgoing !== undefined
    proposal.awaitedAt = awaited && !proposal.lost ? height : undefined
    if (proposal.outgoing !== undefined) {
      proposal.outgoing.renew(height)
      return proposal.lost || proposal.tie !== undefined ? none() : undefined
    }
    const outgoing = this.#transfers.open(height)
    proposal.outgoing = outgoing
    const begin = (verdict?: { valid: boolean }): void => {
      if (verdict?.valid === false || !this.#all.has(proposal)) return this.startTransfer(context, awaited, none)
      outgoing.start(proposal.value, proposal.hash, (reason) => {
        this.#end(proposal, { cause: 'unprovable', reason })
        none()
      })
    }
    const validation = this.#validate(proposal, context)
    // The prover would only fail on an invalid value, and say less about why.
    if (parameters.mode === 'stark') validation.whenAnswered(begin)
    else validation.promptly(begin)
  }

  giveUp(height: number, reason: string | undefined): void {
    const proposal = this.#tied.get(height)
    if (proposal !== undefined) this.#end(proposal, { cause: 'unprovable', reason })
  }

  uponDecided(height: number, header: Header): void {
    const proposal = this.#tied.get(height)
    if (proposal === undefined) return
    const sameKind = !header.empty && (header.protocol === true) === (proposal.id === undefined)
    if (header.proposer === this.#runtime.self && sameKind && sameBytes(header.hash, proposal.hash)) return
    this.#tied.delete(height)
    proposal.tie = undefined
    if (proposal.ending !== undefined) return this.#end(proposal, proposal.ending)
    // A transfer is not expected to arrive within the height at which it starts.
    if (proposal.awaitedAt !== height) this.#lose(proposal, height)
  }

  /** @returns the id of the proposal that won this height, if any */
  uponDelivered(height: number): number | undefined {
    const proposal = this.#tied.get(height)
    if (proposal !== undefined) this.#remove(proposal)
    return proposal?.id
  }

  /** Nobody can say whether a value that was on offer there won. To offer it again could decide it twice. */
  uponSkipped(height: number): void {
    const proposal = this.#tied.get(height)
    if (proposal === undefined) return
    if (proposal.id === undefined) return this.#remove(proposal)
    if (proposal.tie?.offered === true && proposal.ending !== 'abandoned') {
      this.#remove(proposal)
      return this.#runtime.emit({ type: 'unresolved', proposal: proposal.id, height })
    }
    this.#tied.delete(height)
    proposal.tie = undefined
    if (proposal.ending !== undefined) this.#end(proposal, proposal.ending)
  }

  #lose(proposal: Proposal, height: number): void {
    const { parameters, slowdown, self } = this.#runtime
    proposal.lost = true
    if (!parameters.opening || owner(parameters, height) !== self) return
    proposal.losses++
    // If a faulty stand-in could cause a pause, it could time that to pass over the correct ones.
    const opener = this.#openerAt(height)
    if (opener !== self && proposal.standIns.add(opener).size <= parameters.faulty) return
    proposal.standIns.clear()
    if (proposal.losses < LOSSES_BEFORE_PAUSE) return
    const deltas = Math.min(2 ** (proposal.losses - LOSSES_BEFORE_PAUSE), LONGEST_PAUSE_DELTAS)
    proposal.pause = this.#runtime.setTimer(
      deltas * lengthenedDelta(parameters, slowdown),
      () => (proposal.pause = undefined)
    )
  }

  #pick(height: number, route: 'opening' | 'views'): Proposal | undefined {
    const { parameters, self } = this.#runtime
    if (height <= this.floor) return undefined
    // A tie lasts while up to W − 1 later heights pass. If this member's own could be among them, a faulty opener could
    // see to it that the value is never free there.
    const owned = nextOwned(parameters, self, height)
    const safe = !parameters.opening || owned === height || owned >= height + parameters.window
    return this.#oldest((proposal) => {
      if (proposal.lost && !safe) return false
      if (proposal.id === undefined && height <= this.entryFloor) return false
      // In a wide window, a stand-in could hold the value until its next turn.
      if (proposal.lost && owned === height && proposal.standIns.has(this.#openerAt(height))) return false
      if (route === 'views')
        return proposal.id === undefined ? parameters.mode === 'dare' : proposal.outgoing === undefined
      return this.#offerable(proposal) || (proposal.awaitedAt === height && proposal.outgoing?.header !== undefined)
    })
  }

  #offerable(proposal: Proposal): boolean {
    return proposal.pause === undefined && (proposal.outgoing?.ready ?? !this.#travels(proposal))
  }

  #travels({ id, value, losses }: Proposal): boolean {
    const { parameters } = this.#runtime
    if (id === undefined) return false
    return (
      !isSmall(parameters, value.length) || (losses >= LOSSES_BEFORE_TRANSFER && mayTransfer(parameters, value.length))
    )
  }

  /** Of those that are tied to no height. */
  #oldest(wanted: (proposal: Proposal) => boolean): Proposal | undefined {
    for (const proposal of this.#all) if (proposal.tie === undefined && wanted(proposal)) return proposal
    return undefined
  }

  /** The members' free slots go to the oldest values, so that younger ones cannot keep those out. */
  #startable(): Proposal[] {
    const { parameters } = this.#runtime
    const most = maxOpenTransfers(parameters)
    const open: Proposal[] = []
    const unstarted: Proposal[] = []
    for (const proposal of this.#all) {
      if (proposal.outgoing !== undefined) open.push(proposal)
      else if (unstarted.length < most && this.#travels(proposal)) unstarted.push(proposal)
    }
    // Members know a transfer by its header, so two of the same bytes go one after the other.
    const twin = (proposal: Proposal): boolean =>
      parameters.mode === 'dare' &&
      [...open, ...unstarted].find(({ hash }) => sameBytes(hash, proposal.hash)) !== proposal
    return unstarted.slice(0, most - open.length).filter((proposal) => proposal.tie === undefined && !twin(proposal))
  }

  #renewable(): Proposal | undefined {
    for (const proposal of this.#all) if (proposal.outgoing?.needsTurn === true) return proposal
    return undefined
  }

  #validate(proposal: Proposal, context: Context): Validation {
    const latest = proposal.validations.at(-1)
    if (latest?.height === context.height) return latest
    const kind = { proposer: context.self, ...(proposal.id === undefined && { protocol: true as const }) }
    const validation = context.validations.start(kind, proposal.value)
    proposal.validations = [...proposal.validations.filter(({ answered }) => !answered), validation]
    validation.whenAnswered(({ valid, reason }) => {
      if (valid) return
      const { tie, validations } = proposal
      // A value that others may have seen could still be decided, and a later verdict is still awaited.
      if (tie === undefined || (!tie.offered && validations.at(-1) === validation)) {
        return this.#end(proposal, proposal.ending ?? { cause: 'invalid', reason })
      }
      proposal.ending ??= { cause: 'invalid', reason }
      validation.stop()
    })
    return validation
  }

  #end(proposal: Proposal, ending: Refusal | 'abandoned'): void {
    this.#remove(proposal)
    const { id } = proposal
    if (id !== undefined && ending !== 'abandoned') this.#runtime.emit({ type: 'reject', proposal: id, ...ending })
  }

  #remove(proposal: Proposal): void {
    this.#all.delete(proposal)
    if (proposal.tie !== undefined) this.#tied.delete(proposal.tie.height)
    if (proposal.outgoing !== undefined) this.#transfers.close(proposal.outgoing)
    if (proposal.pause !== undefined) this.#runtime.cancel(proposal.pause)
    for (const validation of proposal.validations) validation.stop()
  }
}
