import { InvalidSettingsError } from '../model/errors.js'
import { type Message, namesCommittee, payloadBytes } from '../model/messages.js'
import type { Parameters } from '../model/parameters.js'
import type { ProofSizes } from '../model/proof-system.js'
import { signedBytes, type Statement } from '../model/statement.js'
import type { ChangeJob as Job, ChangeJobResult as JobResult, LogEffect as Effect } from './change-effects.js'
import type { Keys, Report } from './effects.js'

/** Long enough that finding bad shares stays a small cost, and short enough that a repaired member is heard again. */
const DISTRUSTED_HEIGHTS = 100

export interface Identity {
  parameters: Parameters
  /** 32 bytes: a hash of all that the members must agree on. */
  clusterId: Uint8Array
  self: number
  keys: Keys
  /** Needed in the mode `stark`. */
  proofSizes?: ProofSizes
}

/** The number of a node that is not in the committee. */
export const NO_MEMBER = -1

/** One committee, and this node's place in it. */
export interface Seating {
  committee: number
  fromHeight: number
  parameters: Parameters
  self: number
  /** Undefined if this node has no share. */
  keys: Keys | undefined
  proofSizes: ProofSizes | undefined
}

function noShare(): never {
  throw new Error('This node has no share')
}

/** Collects the effects of one step, and remembers who is waiting for each timer and job. */
export class Runtime {
  committee = 0
  fromHeight = 1
  parameters: Parameters
  self = NO_MEMBER
  keys: Keys
  /** Whether `keys` has a share. If not, it can only hash and verify. */
  signs = false
  proofSizes: ProofSizes | undefined
  others: readonly number[] = []
  /** Linked nodes that are joining or leaving. Their numbers follow the members'. */
  guests: readonly number[] = []
  /** Messages that are to be handled before this step ends, such as those from this member to itself. */
  readonly inbox: { from: number; message: Message }[] = []
  /** The last height delivered. */
  delivered = 0
  /** How many times δ is doubled at the next height. */
  slowdown = 0
  /** The members whose link is known to be down. */
  readonly down = new Set<number>()
  /** The last height that each peer has said that it sits out. */
  readonly away = new Map<number, number>()

  readonly #clusterId: Uint8Array
  readonly #outsider: Keys
  readonly #waiting = new Map<number, (result: JobResult | undefined) => void>()
  /** The timers and jobs that a change of committee leaves running. */
  readonly #lasting = new Set<number>()
  readonly #distrustedUntil = new Map<number, number>()
  /** The highest height that each peer has spoken of, where that was above the window. */
  readonly #ahead = { started: new Map<number, number>(), decided: new Map<number, number>() }
  #changes = new Map<string, Uint8Array | (() => Uint8Array) | undefined>()
  #effects: Effect[] = []
  #nextId = 1
  #repairBytes: number | undefined

  /** It starts as an outsider to the founding committee. */
  constructor(parameters: Parameters, clusterId: Uint8Array, keys: Pick<Keys, 'hash' | 'verify'>) {
    const verify: Keys['verify'] = (message, signature) => keys.verify(message, signature)
    this.#outsider = { hash: keys.hash, verify, sign: noShare, verifyShare: noShare, combine: noShare }
    this.#clusterId = clusterId
    this.parameters = parameters
    this.keys = this.#outsider
    this.others = [...Array(parameters.members).keys()]
  }

  /** Forgets all that it knew of the members, whose numbers now mean others, and ends every timer and job that is not lasting. */
  seat({ committee, fromHeight, parameters, self, keys, proofSizes }: Seating): void {
    if (parameters.mode === 'stark' && keys !== undefined && proofSizes === undefined) {
      throw new InvalidSettingsError('The mode stark needs proofSizes')
    }
    for (const id of this.#waiting.keys()) if (!this.#lasting.has(id)) this.cancel(id)
    for (const each of [this.down, this.away, this.#distrustedUntil, ...Object.values(this.#ahead)]) each.clear()
    this.inbox.length = 0
    this.committee = committee
    this.fromHeight = fromHeight
    this.parameters = parameters
    this.self = self
    this.keys = keys ?? this.#outsider
    this.signs = keys !== undefined
    this.proofSizes = proofSizes
    this.others = [...Array(parameters.members).keys()].filter((member) => member !== self)
    this.guests = []
  }

  /** Keeps a timer or a job running through a change of committee. */
  lasting(id: number): number {
    this.#lasting.add(id)
    return id
  }

  /** Everyone with a link to this node. */
  get audience(): readonly number[] {
    return this.guests.length === 0 ? this.others : [...this.others, ...this.guests]
  }

  /** How far t + 1 members, and so a correct one, have got with a height that this member's window has not reached. */
  get lead(): 'none' | 'started' | 'decided' {
    const { window, faulty } = this.parameters
    const beyond = (heights: Map<number, number>): boolean =>
      heights.size > faulty &&
      [...heights.values()].filter((height) => height > this.delivered + window).length > faulty
    return beyond(this.#ahead.decided) ? 'decided' : beyond(this.#ahead.started) ? 'started' : 'none'
  }

  /** Whether nothing is to be expected of a member at this height. */
  absent(member: number, height: number): boolean {
    return this.down.has(member) || height <= (this.away.get(member) ?? 0)
  }

  heardOf(peer: number, { height, kind }: Message): void {
    if (height <= this.delivered + this.parameters.window) return
    const heights = kind === 'decide' ? this.#ahead.decided : this.#ahead.started
    heights.set(peer, Math.max(heights.get(peer) ?? 0, height))
  }

  /** Ends a step. All its writes come first, so no machine can send what it has not persisted. */
  flush(): Effect[] {
    const effects = this.#effects
    this.#effects = []
    if (this.#changes.size === 0) return effects
    const changes = new Map<string, Uint8Array | undefined>()
    for (const [key, record] of this.#changes) changes.set(key, typeof record === 'function' ? record() : record)
    this.#changes = new Map()
    return [{ type: 'persist', changes }, ...effects]
  }

  emit(effect: Effect): void {
    this.#effects.push(effect)
  }

  report(report: Report): void {
    this.emit({ type: 'report', report })
  }

  /** A function is called at the end of the step, so a record that changes many times is encoded once. */
  write(key: string, record: Uint8Array | (() => Uint8Array) | undefined): void {
    this.#changes.set(key, record)
  }

  send(members: readonly number[], untagged: Message): void {
    const { committee } = this
    const message = committee > 0 && namesCommittee(untagged) ? { ...untagged, committee } : untagged
    let to = members
    if (members !== this.others && members.includes(this.self)) {
      this.inbox.push({ from: this.self, message })
      to = members.filter((member) => member !== this.self)
    }
    if (to.length === 0) return
    this.emit({ type: 'send', to, message, repair: this.#repairBytes !== undefined })
    if (this.#repairBytes !== undefined) this.#repairBytes += payloadBytes(message) * to.length
  }

  /** Marks what `action` sends as repair, and returns the size of its payloads. */
  repair(action: () => void): number {
    const outer = this.#repairBytes
    this.#repairBytes = 0
    action()
    const bytes = this.#repairBytes
    this.#repairBytes = outer === undefined ? undefined : outer + bytes
    return bytes
  }

  setTimer(afterMs: number, then: () => void): number {
    this.emit({ type: 'set-timer', id: this.#nextId, afterMs })
    this.#waiting.set(this.#nextId, then)
    return this.#nextId++
  }

  compute<J extends Job>(job: J, then: (result: Extract<JobResult, { type: J['type'] }>) => void): number {
    this.emit({ type: 'compute', id: this.#nextId, job })
    this.#waiting.set(this.#nextId, (result) => {
      if (result?.type !== job.type) throw new Error(`The driver answered a ${job.type} job with another kind of input`)
      then(result as Extract<JobResult, { type: J['type'] }>)
    })
    return this.#nextId++
  }

  cancel(id: number): void {
    this.#lasting.delete(id)
    if (this.#waiting.delete(id)) this.emit({ type: 'cancel', id })
  }

  resume(id: number, result?: JobResult): void {
    const then = this.#waiting.get(id)
    this.#waiting.delete(id)
    this.#lasting.delete(id)
    then?.(result)
  }

  signedBytes(height: number, statement: Statement): Uint8Array {
    return signedBytes(this.keys.hash, this.#clusterId, height, statement)
  }

  /** Checks a quorum's signature that `from` sent. A bad one costs its sender our trust. */
  verify(from: number, height: number, statement: Statement, signature: Uint8Array): boolean {
    if (from === this.self || this.keys.verify(this.signedBytes(height, statement), signature)) return true
    this.distrust(from, `a forged ${statement.kind} certificate`)
    return false
  }

  /** Ignores a member for a while. Call it only on proof of a fault, since liveness needs every correct member. */
  distrust(member: number, reason: string): void {
    if (member === this.self) throw new Error(`This member found fault with itself: ${reason}`)
    if (!this.trusts(member)) return
    this.#distrustedUntil.set(member, this.delivered + this.parameters.window + DISTRUSTED_HEIGHTS)
    if (member < this.parameters.members) this.report({ type: 'fault', member, reason })
  }

  trusts(member: number): boolean {
    return (this.#distrustedUntil.get(member) ?? 0) <= this.delivered
  }
}
