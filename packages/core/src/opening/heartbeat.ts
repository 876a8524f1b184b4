import { type Context, Timer } from '../runtime/context.js'
import { HEARTBEAT_DELTAS, PERIOD_DELTAS, transferPeriods } from '../runtime/patience.js'

/**
 * Repeats OPENING while a transfer lasts, so that a large value does not lose to "nothing" for being slow. It falls
 * silent once the listeners' patience must have run out.
 */
export class Heartbeat {
  readonly #context: Context
  readonly #to: readonly number[]
  readonly #timer: Timer
  #beatsLeft: number
  #member: number | undefined

  constructor(context: Context, to: readonly number[]) {
    this.#context = context
    this.#to = to
    this.#timer = new Timer(context, () => this.#beat())
    this.#beatsLeft = (transferPeriods(context.parameters) * PERIOD_DELTAS) / HEARTBEAT_DELTAS
  }

  /** Says now, and again every 2δ, whose value is on its way. */
  announce(member: number): void {
    if (member === this.#member) return
    this.#member = member
    this.#beat()
  }

  resend(peer: number): void {
    if (this.#member !== undefined) this.#context.send([peer], { kind: 'opening', member: this.#member })
  }

  stop(): void {
    this.#timer.cancel()
  }

  #beat(): void {
    if (this.#member === undefined) return
    this.#context.send(this.#to, { kind: 'opening', member: this.#member })
    if (this.#beatsLeft-- > 0) this.#timer.measure(HEARTBEAT_DELTAS * this.#context.deltaMs())
  }
}
