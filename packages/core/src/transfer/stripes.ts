// How a value is cut: into one stripe for each relay, and each stripe into pieces that are passed on as they arrive.
// The proposer sends each stripe once, and each relay sends its own to the n − 2 others. So the total is the floor, and
// every uplink carries about one copy.

/** The last piece is still to be passed on when the proposer is done, so eight make a transfer an eighth longer. */
const MAX_PIECES = 8
/** Shorter pieces would cost more in framing and in wake-ups than they save. */
const PIECE_BYTES = 32 * 1024

export class Stripes {
  readonly #length: number
  readonly perStripe: number

  /** @param relays by stripe */
  constructor(
    length: number,
    readonly relays: readonly number[]
  ) {
    this.#length = length
    this.perStripe = Math.min(Math.max(Math.floor(length / relays.length / PIECE_BYTES), 1), MAX_PIECES)
  }

  get pieces(): number {
    return this.relays.length * this.perStripe
  }

  stripeOf(piece: number): number {
    return Math.floor(piece / this.perStripe)
  }

  /** None for the stripe −1, which is that of a member who is no relay. */
  piecesOf(stripe: number): number[] {
    return Array.from({ length: stripe < 0 ? 0 : this.perStripe }, (_, index) => stripe * this.perStripe + index)
  }

  pieceBytes(piece: number): number {
    return this.#offset(piece + 1) - this.#offset(piece)
  }

  piece(value: Uint8Array, piece: number): Uint8Array {
    return value.subarray(this.#offset(piece), this.#offset(piece + 1))
  }

  stripe(value: Uint8Array, stripe: number): Uint8Array {
    return value.subarray(this.#offset(stripe * this.perStripe), this.#offset((stripe + 1) * this.perStripe))
  }

  #offset(piece: number): number {
    return Math.floor((piece * this.#length) / this.pieces)
  }
}
