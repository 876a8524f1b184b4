// The application's `validate` can be slow, and can fail for a local reason, such as a database that is down. The driver
// cannot tell that from an invalid value. A member has one slot for each sender's value, so one such failure on each of
// a few members would leave no value that can gather a quorum. So neither a refusal nor silence is final.
import { NO_BYTES, toHex } from '../model/bytes.js'
import { receiptStatement } from '../model/committee.js'
import type { Header } from '../model/header.js'
import type { Turn } from '../model/turn.js'
import { decodeChangeEntry } from '../wire/membership.js'
import type { ChangeJob } from './change-effects.js'
import type { Runtime } from './runtime.js'
import { Scope, Timer } from './scope.js'

export interface Verdict {
  valid: boolean
  reason?: string
}

type Check = Extract<ChangeJob, { type: 'validate' | 'check-receipts' }>

/** How long a proposer or an opener waits for its own verdict. A call that lasts longer is slow. */
const PROMPT_DELTAS = 1 / 4
/** Beyond any wait of the protocol. The earlier calls run on, so a `validate` that is merely slow loses nothing. */
const HUNG_DELTAS = 512
const LONGEST_PAUSE_DELTAS = 64
/** How long, in all, slow calls can hold up a height's timers. Beyond that the height fails, and δ grows. */
const MAX_STANDSTILL_DELTAS = 128

/** One value at one height. */
export class Validation {
  readonly #scope: Scope
  readonly #job: Check
  readonly #timer: Timer
  #calls: number[] = []
  /** Each is called after every change, until it returns true. */
  #listeners: (() => boolean)[] = []
  #first: Verdict | undefined
  #overdue = false
  #valid = false
  #pauseDeltas = 1

  constructor(
    runtime: Runtime,
    readonly height: number,
    job: Check
  ) {
    this.#scope = new Scope(runtime)
    this.#job = job
    this.#timer = new Timer(this.#scope, () => this.#uponTimer())
    this.#call()
  }

  get answered(): boolean {
    return this.#first !== undefined
  }

  /** Whether the first call is taking its time. */
  get slow(): boolean {
    return this.#overdue && !this.answered && !this.#scope.closed
  }

  /** With the first verdict, or with none if that is slow. */
  promptly(then: (verdict: Verdict | undefined) => void): void {
    this.#when(
      () => this.answered || this.#overdue,
      () => then(this.#first)
    )
  }

  /** With the first verdict. */
  whenAnswered(then: (verdict: Verdict) => void): void {
    this.#when(
      () => this.answered,
      () => this.#first && then(this.#first)
    )
  }

  /** Asks again after each refusal, less and less often, until the value is valid or this is stopped. */
  whenValid(then: () => void): void {
    this.#when(() => this.#valid || this.#retry(), then)
  }

  /** Those who wait are told of the verdict that is being handed out, and of no later one. */
  stop(): void {
    this.#scope.close()
  }

  #when(ready: () => boolean, then: () => void): void {
    const listener = (): boolean => {
      if (!ready()) return false
      then()
      return true
    }
    if (!listener()) this.#listeners.push(listener)
  }

  #retry(): false {
    if (!this.answered || this.#timer.running || this.#scope.closed) return false
    this.#timer.measure(this.#pauseDeltas * this.#scope.parameters.deltaMs)
    this.#pauseDeltas = Math.min(2 * this.#pauseDeltas, LONGEST_PAUSE_DELTAS)
    return false
  }

  #call(): void {
    const scope = this.#scope
    const prompt = !this.answered && !this.#overdue
    this.#timer.measure(prompt ? PROMPT_DELTAS * scope.deltaMs() : HUNG_DELTAS * scope.deltaMs(this.#calls.length))
    this.#calls.push(scope.compute(this.#job, (verdict) => this.#uponVerdict(verdict)))
  }

  #uponTimer(): void {
    if (this.answered || this.#overdue) return this.#call()
    this.#overdue = true
    this.#timer.measure(HUNG_DELTAS * this.#scope.deltaMs())
    this.#tell()
  }

  #uponVerdict(verdict: Verdict): void {
    this.#timer.cancel()
    for (const id of this.#calls) this.#scope.cancel(id)
    this.#calls = []
    this.#first ??= verdict
    this.#valid = verdict.valid
    this.#tell()
  }

  #tell(): void {
    for (const listener of this.#listeners.splice(0)) if (!listener()) this.#listeners.push(listener)
  }
}

/** Those of one height. Each value is validated once there, however many machines ask. */
export class Validations {
  readonly #runtime: Runtime
  readonly #height: number
  readonly #turn: Turn
  readonly #all = new Map<string, { validation: Validation; borrowed: boolean }>()
  #standstillDeltas = 0

  constructor(runtime: Runtime, height: number, turn: Turn) {
    this.#runtime = runtime
    this.#height = height
    this.#turn = turn
  }

  /** Starts one that this height neither shares nor stops. */
  start({ proposer, protocol }: Pick<Header, 'proposer' | 'protocol'>, value: Uint8Array): Validation {
    const height = this.#height
    const { previous } = this.#turn
    const check: Check =
      protocol === true
        ? receiptsCheck(this.#runtime, proposer, value)
        : { type: 'validate', value, height, previous, proposer }
    return new Validation(this.#runtime, height, check)
  }

  /** @param value whose hash has been checked */
  of(header: Header, value: Uint8Array): Validation {
    const entry = this.#all.get(keyOf(header)) ?? { validation: this.start(header, value), borrowed: false }
    this.#all.set(keyOf(header), entry)
    return entry.validation
  }

  /** Shares that of this member's own value, which may outlive the height. */
  borrow(header: Header, validation: Validation): void {
    if (!this.#all.has(keyOf(header))) this.#all.set(keyOf(header), { validation, borrowed: true })
  }

  /** Whether the last `deltas` of a timer do not count, because a slow `validate` is running. */
  excuses(deltas: number): boolean {
    const slow = [...this.#all.values()].some(({ validation }) => validation.slow)
    return slow && (this.#standstillDeltas += deltas) <= MAX_STANDSTILL_DELTAS
  }

  stop(): void {
    for (const { validation, borrowed } of this.#all.values()) if (!borrowed) validation.stop()
    this.#all.clear()
  }
}

const keyOf = ({ proposer, protocol, hash }: Header): string => `${proposer} ${String(protocol)} ${toHex(hash)}`

/**
 * One of the protocol's own entries is valid unless it has a forged receipt. Voters check that, so that the log's meaning
 * never depends on how a platform treats an odd signature. Whose receipts are needed is for the log to judge.
 */
function receiptsCheck(runtime: Runtime, dealer: number, value: Uint8Array): Check {
  const entry = decodeChangeEntry(value)
  if (entry === undefined || 'approval' in entry) return { type: 'check-receipts', message: NO_BYTES, receipts: [] }
  const { adoption, commitments, receipts } = entry.dealing
  const message = runtime.signedBytes(adoption, receiptStatement(dealer, runtime.keys.hash(commitments)))
  return { type: 'check-receipts', message, receipts }
}
