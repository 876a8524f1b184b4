// Brings back a member whose store was lost or is out of date, and so may have voted in ways that it cannot remember.
//
// It asks n − t others how far they have delivered, and takes the highest answer, H. Its own last height was decided by
// a quorum, each of which had delivered all but W heights below it, and a correct one of those is among the answers. So
// it had delivered at most H + W, and voted at most at H + 2W. Up to there it only listens.
//
// That holds within one committee. If the member had reached the next, then H + W is at least the old one's last height,
// so it learns of the change before its bound, and asks the new members. A node outside the committee has no vote there,
// and needs only to deliver H and find no change fixed.
import type { BodyOf } from '../model/messages.js'
import { decisionStatement } from '../model/statement.js'
import type { Runtime } from '../runtime/runtime.js'
import { encodeRecovery, RECOVERY_KEY, type RecoveryState } from '../storage/records.js'

const PROBE_DELTAS = 4

export class Recovery {
  readonly #runtime: Runtime
  readonly #answers = new Map<number, number>()
  readonly #overtaken: () => boolean
  #state: RecoveryState | undefined

  /** @param overtaken whether there are signs of a later committee than this node's */
  constructor(runtime: Runtime, state: RecoveryState | undefined, overtaken: () => boolean) {
    this.#overtaken = overtaken
    this.#runtime = runtime
    this.#state = state
  }

  get active(): boolean {
    return this.#state !== undefined
  }

  /** The last height that this member sits out: 0 for a member in good order, and Infinity until it is known. */
  get untilHeight(): number {
    return this.#state === undefined ? 0 : (this.#state.untilHeight ?? Infinity)
  }

  /** Asks again and again, since a member that is recovering too cannot answer yet. */
  start(): void {
    const { others, parameters } = this.#runtime
    if (this.untilHeight !== Infinity) return
    for (const peer of others) this.probe(peer)
    this.#runtime.setTimer(PROBE_DELTAS * parameters.deltaMs, () => this.start())
  }

  /** @param changed whether the committee is another, which voids the bound */
  uponSeated(changed: boolean): void {
    if (changed && this.#state !== undefined) {
      this.#answers.clear()
      this.#state = { nonce: this.#state.nonce }
      this.#runtime.write(RECOVERY_KEY, encodeRecovery(this.#state))
    }
    this.start()
    this.uponDelivered()
  }

  probe(peer: number): void {
    const state = this.#state
    if (state === undefined || state.untilHeight !== undefined || this.#answers.has(peer)) return
    this.#runtime.repair(() => this.#runtime.send([peer], { kind: 'probe', height: 1, view: state.nonce }))
  }

  /** @returns whether this answer has settled `untilHeight` */
  uponReached(from: number, height: number, { view: nonce, certificate }: BodyOf<'reached'>): boolean {
    const runtime = this.#runtime
    const { parameters } = runtime
    if (this.untilHeight !== Infinity || nonce !== this.#state?.nonce || this.#answers.has(from)) return false
    if (certificate !== undefined) {
      if (!runtime.verify(from, height, decisionStatement(parameters, certificate), certificate.signature)) return false
    }
    this.#answers.set(from, certificate === undefined ? 0 : height)
    if (this.#answers.size < parameters.quorum) return false
    const reached = Math.max(...this.#answers.values(), runtime.fromHeight - 1)
    this.#state = { nonce, untilHeight: runtime.self < 0 ? reached : reached + 2 * parameters.window }
    runtime.write(RECOVERY_KEY, encodeRecovery(this.#state))
    this.uponDelivered()
    return true
  }

  uponDelivered(): void {
    if (this.#state === undefined || this.#runtime.delivered < this.untilHeight || this.#overtaken()) return
    this.#state = undefined
    this.#runtime.write(RECOVERY_KEY, undefined)
  }
}
