// This member's own approvals, until they are on the log. They go one at a time, since only the latest stands.
import { sameBytes } from '../model/bytes.js'
import type { Plan } from '../model/committee.js'
import type { Runtime } from '../runtime/runtime.js'
import { encodeChangeEntry } from '../wire/membership.js'
import type { Succession } from './succession.js'

interface Approval {
  /** Undefined once it is answered or abandoned. One that is on offer still holds up the next. */
  id: number | undefined
  plan: Plan
  /** Set once it is on offer. */
  entry?: Uint8Array
}

export class Approvals {
  readonly #runtime: Runtime
  readonly #succession: Succession
  #queue: Approval[] = []

  constructor(runtime: Runtime, succession: Succession) {
    this.#runtime = runtime
    this.#succession = succession
  }

  /** The entry that is on offer. */
  get offered(): Uint8Array | undefined {
    return this.#queue[0]?.entry
  }

  add(id: number, plan: Plan): void {
    this.#queue.push({ id, plan })
  }

  abandon(id: number): void {
    for (const approval of this.#queue) if (approval.id === id) approval.id = undefined
  }

  /**
   * An entry that this member has offered since it started, before it has any effect. The same bytes from before a restart
   * answer no call, since later heights may have voided them.
   */
  uponWon(entry: Uint8Array): void {
    const [first] = this.#queue
    if (first?.entry === undefined || !sameBytes(first.entry, entry)) return
    this.#queue.shift()
    if (first.id !== undefined) this.#runtime.emit({ type: 'approved', id: first.id })
  }

  /** Whatever was on offer is gone, or its fate is unknown. To approve a plan twice does no harm. */
  restart(): void {
    delete this.#queue[0]?.entry
  }

  /** @param propose undefined while this node cannot */
  update(propose: ((entry: Uint8Array) => void) | undefined): void {
    if (this.#queue.length === 0) return
    for (const approval of this.#queue) this.#settle(approval)
    this.#queue = this.#queue.filter(({ id, entry }) => id !== undefined || entry !== undefined)
    const [first] = this.#queue
    if (first === undefined || first.entry !== undefined || propose === undefined) return
    first.entry = encodeChangeEntry({ approval: first.plan })
    propose(first.entry)
  }

  #settle(approval: Approval): void {
    const runtime = this.#runtime
    const { id, plan } = approval
    if (id === undefined) return
    const { rules, state, newest } = this.#succession
    const adopted = state.adoption !== undefined && sameBytes(rules.digest(state.adoption.plan), rules.digest(plan))
    const refuse = (cause: 'bad-plan' | 'no-vote', reason: string): void =>
      runtime.emit({ type: 'reject', proposal: id, cause, reason })
    // A member that has since approved another plan must take that back on the log.
    const stands =
      adopted && this.#queue[0] === approval && !state.approvals.some(({ member }) => member === runtime.self)
    if (stands) runtime.emit({ type: 'approved', id })
    else if (plan.committee !== newest.number)
      refuse('bad-plan', `The plan is for committee ${plan.committee}, and this is committee ${newest.number}`)
    else if (state.next?.number === newest.number + 1)
      refuse('bad-plan', `Committee ${state.next.number} is fixed, and starts at height ${state.next.fromHeight}`)
    else if (!runtime.signs) refuse('no-vote', `This node has no vote in committee ${newest.number}`)
    else return
    approval.id = undefined
  }
}
