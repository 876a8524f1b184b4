import { InvalidSettingsError } from '../model/errors.js'
import { type Message, payloadBytes } from '../model/messages.js'
import type { Parameters } from '../model/parameters.js'
import type { ProofSizes } from '../model/proof-system.js'
import { signedBytes, type Statement } from '../model/statement.js'
import type {
  CheckpointEffect as Effect,
  CheckpointJob as Job,
  CheckpointJobResult as JobResult
} from './checkpoint-effects.js'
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

/** Collects the effects of one step, and remembers who is waiting for each timer and job. */
export class Runtime {
  readonly parameters: Parameters
  readonly self: number
  readonly keys: Keys
  readonly proofSizes: ProofSizes | undefined
  readonly others: readonly number[]
  /** Messages that are to be handled before this step ends, such as those from this member to itself. */
  readonly inbox: { from: number; message: Message }[] = []
  /** The last height delivered. */
  delivered = 0
  /** How many times δ is doubled at the next height. */
  slowdown = 0
  /** The peers whose link is known to be down. */
  readonly down = new Set<number>()
  /** The last height that each peer has said that it sits out. */
  readonly away = new Map<number, number>()

  readonly #clusterId: Uint8Array
  readonly #waiting = new Map<number, (result: JobResult | undefined) => void>()
  readonly #distrustedUntil = new Map<number, number>()
  /** The highest height that each peer has spoken of, where that was above the window. */
  readonly #ahead = { started: new Map<number, number>(), decided: new Map<number, number>() }
  #changes = new Map<string, Uint8Array | (() => Uint8Array) | undefined>()
  #effects: Effect[] = []
  #nextId = 1
  #repairBytes: number | undefined

  constructor({ parameters, clusterId, self, keys, proofSizes }: Identity) {
    if (parameters.mode === 'stark' && proofSizes === undefined) {
      throw new InvalidSettingsError('The mode stark needs proofSizes')
    }
    this.parameters = parameters
    this.self = self
    this.keys = keys
    this.proofSizes = proofSizes
    this.others = [...Array(parameters.members).keys()].filter((member) => member !== self)
    this.#clusterId = clusterId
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

  send(members: readonly number[], message: Message): void {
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
    if (this.#waiting.delete(id)) this.emit({ type: 'cancel', id })
  }

  resume(id: number, result?: JobResult): void {
    const then = this.#waiting.get(id)
    this.#waiting.delete(id)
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
    this.report({ type: 'fault', member, reason })
  }

  trusts(member: number): boolean {
    return (this.#distrustedUntil.get(member) ?? 0) <= this.delivered
  }
}
