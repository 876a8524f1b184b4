import type { Header } from '../model/header.js'
import type { Context } from './context.js'
import type { OwnValues, Placed } from './log-view.js'
import type { Verdict } from './validation.js'

/** Picks this member's own value for one height: at most one, validated afresh, and stored before anyone sees it. */
export class Offering {
  readonly #context: Context
  readonly #values: OwnValues
  /** Set while a value is being validated: what to do afterwards. */
  #afterwards: (() => void)[] | undefined
  #placed: Placed | undefined

  constructor(context: Context, values: OwnValues) {
    this.#context = context
    this.#values = values
  }

  get preparing(): boolean {
    return this.#afterwards !== undefined && !this.#context.closed
  }

  /** Whether this height already has a value of ours. */
  get used(): boolean {
    return this.#context.store.state.offer !== undefined || this.preparing
  }

  /** The stored offer's value, unless that is from before a restart. */
  get placed(): Placed | undefined {
    return this.#placed
  }

  /** Stores an offer for the opening, if there is a value. A slow `validate` is not waited for. */
  offer(then: () => void): void {
    this.#afterwards = [then]
    this.#tryNext('opening')
  }

  /**
   * For the paper's views. Calls back with the header of a valid, stored offer, whose `opened` bit is clear, or with
   * nothing. A value that has a transfer is not sent a second time.
   */
  take(then: (offer: Header | undefined) => void): void {
    const { store, validations, parameters } = this.#context
    const { offer } = store.state
    if (this.#afterwards !== undefined) return void this.#afterwards.push(() => this.take(then))
    if (offer === undefined) {
      this.#afterwards = [() => then(store.state.offer)]
      return this.#tryNext('views')
    }
    const value = store.value(offer)
    const unprovable = offer.protocol === true && parameters.mode === 'stark'
    if (value === undefined || unprovable || this.#placed?.transfer !== undefined) return then(undefined)
    validations.of(offer, value).whenAnswered(({ valid }) => {
      if (!this.#context.closed) then(valid ? offer : undefined)
    })
  }

  /** The offer could not be proved, and nobody has seen it. */
  giveUp(reason: string | undefined): void {
    this.#values.giveUp(this.#context.height, reason)
  }

  #tryNext(route: 'opening' | 'views'): void {
    const { height, self: proposer, store, validations } = this.#context
    const placed = this.#values.reserve(height, route)
    if (placed === undefined) return this.#finish()
    const { value, hash, protocol } = placed
    const offer = { proposer, opened: false, empty: false, ...(protocol && { protocol }), length: value.length, hash }
    // A proof has settled that the value is valid, at any height.
    const validation = placed.transfer?.shard === undefined ? placed.validate(this.#context) : undefined
    const conclude = (verdict?: Verdict): void => {
      if (this.#context.closed) return
      if (verdict?.valid === false) return this.#tryNext(route)
      if (validation !== undefined) validations.borrow(offer, validation)
      placed.offered()
      this.#placed = placed
      store.keep(offer, value)
      store.save({ offer })
      this.#finish()
    }
    if (validation === undefined) conclude()
    else if (route === 'opening') validation.promptly(conclude)
    else validation.whenAnswered(conclude)
  }

  #finish(): void {
    const afterwards = this.#afterwards ?? []
    this.#afterwards = undefined
    for (const then of afterwards) if (!this.#context.closed) then()
  }
}
