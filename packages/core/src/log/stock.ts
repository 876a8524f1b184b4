// Symbols, shards and dispersals of later views may come before they are needed, so each height keeps them. A faulty
// peer could fill those slots at every height in the window, so all but the lowest height share a bound for each peer.
// What does not fit is dropped, and asked for again when its height is the lowest.
import { type Message, ofKinds, payloadBytes } from '../model/messages.js'
import type { Runtime } from '../runtime/runtime.js'
import { maxPayloadBytes } from '../wire/admission.js'

/** A correct peer reaches this only if most of the window needs its symbols or shards, of values near the largest. */
const LARGEST_PAYLOADS = 4

interface Tally {
  bytes: number
  dropped: boolean
}

/** Any other message in the window holds a small value at most. */
const mayWait = ofKinds('dispersal', 'shard-dispersal', 'symbol', 'shard')

export class Stock {
  readonly #runtime: Runtime
  readonly #maxBytes: number
  /** By peer, and then by height in the window. */
  readonly #tallies = new Map<number, Map<number, Tally>>()

  constructor(runtime: Runtime) {
    this.#runtime = runtime
    this.#maxBytes = LARGEST_PAYLOADS * maxPayloadBytes(runtime.parameters, runtime.proofSizes)
  }

  /** Whether a message may go to its height, which is in the window. */
  admit(from: number, message: Message): boolean {
    const { delivered, self } = this.#runtime
    if (from === self || message.height === delivered + 1 || !mayWait(message)) return true
    const tallies = this.#tallies.get(from) ?? new Map<number, Tally>()
    const tally = tallies.get(message.height) ?? { bytes: 0, dropped: false }
    this.#tallies.set(from, tallies.set(message.height, tally))
    const bytes = payloadBytes(message)
    const fits = [...tallies.values()].reduce((sum, each) => sum + each.bytes, bytes) <= this.#maxBytes
    if (fits) tally.bytes += bytes
    else tally.dropped = true
    return fits
  }

  uponDelivered(): void {
    for (const tallies of this.#tallies.values()) {
      for (const height of tallies.keys()) if (height <= this.#runtime.delivered) tallies.delete(height)
    }
  }

  /** Whether this height has become the lowest, and lacks something that this peer sent. */
  missed(peer: number, height: number): boolean {
    return height === this.#runtime.delivered + 1 && this.#tallies.get(peer)?.get(height)?.dropped === true
  }
}
