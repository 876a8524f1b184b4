import type { Header } from '../model/header.js'
import type { Context } from './context.js'
import type { OwnValues } from './log-view.js'
import { validate } from './validation.js'

/** Picks this member's own value for one height: at most one, validated afresh, and stored before anyone sees it. */
export class Offering {
  readonly #context: Context
  readonly #proposals: OwnValues
  #takers: ((offer: Header | undefined) => void)[] = []

  constructor(context: Context, proposals: OwnValues) {
    this.#context = context
    this.#proposals = proposals
  }

  /** Whether `take` has a value to try. */
  get possible(): boolean {
    return this.used || this.#proposals.available(this.#context.height)
  }

  /** Whether this height already has a value of ours. */
  get used(): boolean {
    return this.#context.store.state.offer !== undefined || this.#takers.length > 0
  }

  /** Calls back with the header of the stored offer, whose `opened` bit is clear, or with nothing. */
  take(then: (offer: Header | undefined) => void): void {
    const { offer } = this.#context.store.state
    if (offer !== undefined) return then(offer)
    this.#takers.push(then)
    if (this.#takers.length === 1) this.#tryNext()
  }

  /** The offer could not be proved, and nobody has seen it. */
  giveUp(reason: string | undefined): void {
    this.#proposals.reject(this.#context.height, 'unprovable', reason)
  }

  #tryNext(): void {
    const { height, self: proposer, store } = this.#context
    const proposal = this.#proposals.reserve(height)
    if (proposal === undefined) return this.#finish(undefined)
    const { value, hash } = proposal
    validate(this.#context, proposer, value, (result) => {
      if (!result.valid) {
        this.#proposals.reject(height, 'invalid', result.reason)
        return this.#tryNext()
      }
      const offer = { proposer, opened: false, empty: false, length: value.length, hash }
      store.keep(offer, value)
      store.save({ offer })
      this.#finish(offer)
    })
  }

  #finish(offer: Header | undefined): void {
    const takers = this.#takers
    this.#takers = []
    for (const then of takers) then(offer)
  }
}
