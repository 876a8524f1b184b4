// A member's own part in an opening: offer the opener a value, and ask it for a transfer's turn.
import { NO_BYTES } from '../model/bytes.js'
import type { BodyOf } from '../model/messages.js'
import { travelsWhole } from '../model/parameters.js'
import type { Context } from '../runtime/context.js'
import type { OwnValues } from '../runtime/log-view.js'
import type { Offering } from '../runtime/offering.js'

export type Application = BodyOf<'offer' | 'request' | 'decline'>

export interface ApplicantUser {
  /** To the opener. */
  send(body: Application): void
  /** This member has offered a value, or has found that it has none. */
  settled(): void
}

export class Applicant {
  readonly #context: Context
  readonly #offering: Offering
  readonly #values: OwnValues
  readonly #user: ApplicantUser
  readonly #sent: Application[] = []
  #requested = false

  constructor(context: Context, offering: Offering, values: OwnValues, user: ApplicantUser) {
    this.#context = context
    this.#offering = offering
    this.#values = values
    this.#user = user
  }

  get requested(): boolean {
    return this.#requested
  }

  /** An offer from before a restart is made again. A claim is of no use without its transfer. */
  resume(): void {
    if (this.#sent.length === 0 && !this.#offering.preparing && this.#context.parameters.mode === 'dare')
      this.#sendOffer()
  }

  offer(): void {
    this.#offering.offer(() => {
      if (this.#context.closed) return
      this.#sendOffer()
      if (this.#requested && !this.#sent.some(({ kind }) => kind === 'request')) this.#send({ kind: 'request' })
      this.#user.settled()
    })
  }

  /** It follows the offer, or the opener might go on without that. */
  request(): void {
    this.#requested = true
    if (!this.#offering.preparing) this.#send({ kind: 'request' })
  }

  uponAdmitted(waits: boolean): void {
    const context = this.#context
    const none = (): void => {
      if (waits && !context.closed && !this.#offering.used) this.#send({ kind: 'decline' })
    }
    if (context.store.state.admitted === true) return none()
    context.store.save({ admitted: true })
    this.#values.startTransfer(context, waits, none)
  }

  resend(): void {
    for (const body of this.#sent) this.#user.send(body)
  }

  #sendOffer(): void {
    const context = this.#context
    const { store, parameters } = context
    const { offer } = store.state
    if (offer === undefined) return
    const transfer = this.#offering.placed?.transfer
    const header = transfer?.header ?? { ...offer, opened: true }
    if (transfer?.shard !== undefined) store.save({ claimed: header })
    const payload =
      (transfer === undefined && travelsWhole(parameters, header) ? store.value(offer) : undefined) ?? NO_BYTES
    const { opener } = context.turn
    // An opener needs no signature of its own.
    if (opener === context.self) return this.#send({ kind: 'offer', header, signature: NO_BYTES, payload })
    this.#send({ kind: 'offer', header, signature: context.sign({ kind: 'offer', view: 0, header }), payload })
    // This saves each voter a third of its pairings, and nothing depends on its arrival. Beside a transfer it is not worth it.
    const voters = context.runtime.others.filter((member) => member !== opener)
    if (payload.length > 0) context.send(voters, { kind: 'vouch', header })
  }

  #send(body: Application): void {
    this.#sent.push(body)
    this.#user.send(body)
  }
}
