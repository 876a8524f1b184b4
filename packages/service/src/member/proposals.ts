import type { Input } from '@dare-consensus/core'
import { onAbort } from '@dare-consensus/transport'
import type { Dare } from '../api.js'
import { kindOf } from '../arguments.js'
import { InvalidValueError, QueueFullError, toError, ValueTooLargeError } from '../errors.js'
import { trials } from './validity.js'

const MAX_PENDING = 1024

type Outcome = Awaited<ReturnType<Dare['propose']>>

/** The callers of `propose` who are still waiting. */
export class Proposals {
  bytes = 0

  readonly #maxValueBytes: number
  readonly #maxPendingBytes: number
  readonly #step: (input: Input) => void
  readonly #pending = new Map<number, (outcome: Outcome | Error) => void>()
  #nextId = 1

  constructor(maxValueBytes: number, maxPendingBytes: number, step: (input: Input) => void) {
    this.#maxValueBytes = maxValueBytes
    this.#maxPendingBytes = maxPendingBytes
    this.#step = step
  }

  get count(): number {
    return this.#pending.size
  }

  add(value: Uint8Array, signal: AbortSignal | undefined): Promise<Outcome> {
    signal?.throwIfAborted()
    this.#admit(value)
    const id = this.#nextId++
    const { length } = value
    // A caller that reused its buffer would make this member send bytes that differ from those it signed.
    const copy = new Uint8Array(value)
    const decided = new Promise<Outcome>((resolve, reject) => {
      const unwatch = onAbort(signal, () => {
        this.settle(id, toError(signal?.reason))
        this.#step({ type: 'abandon', id })
      })
      this.bytes += length
      this.#pending.set(id, (outcome) => {
        unwatch()
        this.bytes -= length
        const trial = trials.get(copy)
        if (trial !== undefined && outcome instanceof InvalidValueError) trials.set(outcome, trial)
        if (outcome instanceof Error) reject(outcome)
        else resolve(outcome)
      })
    })
    this.#step({ type: 'propose', id, value: copy })
    return decided
  }

  settle(id: number, outcome: Outcome | Error): void {
    this.#pending.get(id)?.(outcome)
    this.#pending.delete(id)
  }

  rejectAll(error: Error): void {
    for (const id of this.#pending.keys()) this.settle(id, error)
  }

  #admit(value: Uint8Array): void {
    if (!(value instanceof Uint8Array))
      throw new InvalidValueError(`A value must be a Uint8Array, not ${kindOf(value)}`)
    if (value.length > this.#maxValueBytes) {
      throw new ValueTooLargeError(
        `The value has ${value.length} bytes; this cluster's limit is ${this.#maxValueBytes}`
      )
    }
    if (this.count >= MAX_PENDING || (this.count > 0 && this.bytes + value.length > this.#maxPendingBytes)) {
      throw new QueueFullError(
        `${this.count} values of ${this.bytes} bytes are waiting. Propose this one again when some are decided.`
      )
    }
  }
}
