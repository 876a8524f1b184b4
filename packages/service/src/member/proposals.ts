import type { ParticipantInput, Plan } from '@dare-consensus/core'
import { onAbort } from '@dare-consensus/transport'
import type { Dare } from '../api.js'
import { kindOf } from '../arguments.js'
import { InvalidValueError, QueueFullError, toError, ValueTooLargeError } from '../errors.js'
import type { Node } from '../node.js'
import { trials } from './validity.js'

const MAX_PENDING = 1024
const MAX_APPROVALS = 16

type Decided = Awaited<ReturnType<Dare['propose']>>
/** An approval has nothing to tell. */
type Outcome = Decided | undefined | Error

/** The callers of `propose` and `approveChange` who are still waiting. */
export class Proposals {
  bytes = 0

  readonly #node: Node
  readonly #step: (input: ParticipantInput) => void
  readonly #pending = new Map<number, (outcome: Outcome) => void>()
  #approvals = 0
  #nextId = 1

  constructor(node: Node, step: (input: ParticipantInput) => void) {
    this.#node = node
    this.#step = step
  }

  /** Of values. */
  get count(): number {
    return this.#pending.size - this.#approvals
  }

  add(value: Uint8Array, signal: AbortSignal | undefined): Promise<Decided> {
    signal?.throwIfAborted()
    this.#admit(value)
    const { length } = value
    // A caller that reused its buffer would make this member send bytes that differ from those it signed.
    const copy = new Uint8Array(value)
    this.bytes += length
    return this.#ask({ type: 'propose', id: this.#nextId++, value: copy }, signal, (outcome) => {
      this.bytes -= length
      const trial = trials.get(copy)
      if (trial !== undefined && outcome instanceof InvalidValueError) trials.set(outcome, trial)
    }) as Promise<Decided>
  }

  /** Approvals have places of their own, so that a busy member can still approve. */
  async approve(plan: Plan, signal: AbortSignal | undefined): Promise<void> {
    signal?.throwIfAborted()
    if (this.#approvals >= MAX_APPROVALS) throw new QueueFullError(`${this.#approvals} approvals are waiting already`)
    this.#approvals++
    await this.#ask({ type: 'approve', id: this.#nextId++, plan }, signal, () => this.#approvals--)
  }

  settle(id: number, outcome: Outcome): void {
    this.#pending.get(id)?.(outcome)
    this.#pending.delete(id)
  }

  rejectAll(error: Error): void {
    for (const id of this.#pending.keys()) this.settle(id, error)
  }

  #ask(
    input: Extract<ParticipantInput, { type: 'propose' | 'approve' }>,
    signal: AbortSignal | undefined,
    onEnd: (outcome: Outcome) => void
  ): Promise<Decided | undefined> {
    const { id } = input
    const answered = new Promise<Decided | undefined>((resolve, reject) => {
      const unwatch = onAbort(signal, () => {
        this.settle(id, toError(signal?.reason))
        this.#step({ type: 'abandon', id })
      })
      this.#pending.set(id, (outcome) => {
        unwatch()
        onEnd(outcome)
        if (outcome instanceof Error) reject(outcome)
        else resolve(outcome)
      })
    })
    this.#step(input)
    return answered
  }

  #admit(value: Uint8Array): void {
    const { maxValueBytes } = this.#node.committees.parameters
    if (!(value instanceof Uint8Array))
      throw new InvalidValueError(`A value must be a Uint8Array, not ${kindOf(value)}`)
    if (value.length > maxValueBytes) {
      throw new ValueTooLargeError(`The value has ${value.length} bytes; this cluster's limit is ${maxValueBytes}`)
    }
    if (
      this.count >= MAX_PENDING ||
      (this.count > 0 && this.bytes + value.length > this.#node.options.maxPendingBytes)
    ) {
      throw new QueueFullError(
        `${this.count} values of ${this.bytes} bytes are waiting. Propose this one again when some are decided.`
      )
    }
  }
}
