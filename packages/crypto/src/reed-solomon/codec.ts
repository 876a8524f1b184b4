// A systematic Reed-Solomon code over GF(2⁸).
//
// A value is padded with zeros and cut into k equal pieces. At each offset, their k bytes are read as f(0) … f(k − 1)
// for a polynomial f of degree below k, and symbol j holds f(j). So the first k symbols are the value itself, and any k
// symbols determine it. Two different polynomials agree at fewer than k points, so among m symbols only one value can be
// within (m − k) / 2 errors.
import { InvalidParametersError, requireInteger, warnOfUnknownOptions } from '../errors.js'
import { FIELD_SIZE } from './field.js'
import { fold } from './fold.js'
import { interpolationMatrix } from './interpolation.js'
import { cut, type Kernel, loadKernel } from './kernel.js'
import { locateErrors } from './locate.js'

/**
 * Symbols are keyed by position, from 0 to n − 1. Every method is synchronous, and throws InvalidParametersError for a
 * position or a length that is out of range. Inputs are never changed, and results share memory with nothing.
 */
export interface ReedSolomon {
  /** There is no slower kernel to fall back on. */
  readonly kernel: 'simd'
  /** The length of every symbol of such a value: ⌈valueBytes / k⌉. */
  symbolBytes(valueBytes: number): number
  /** All n symbols, or just those at `positions`, in that order. */
  encode(value: Uint8Array, positions?: readonly number[]): Uint8Array[]
  /**
   * Rebuilds a value from the k lowest positions in `symbols`. It trusts them: a wrong symbol gives a wrong value.
   *
   * @throws InvalidParametersError if there are fewer than k symbols, or one has the wrong length
   */
  decode(symbols: ReadonlyMap<number, Uint8Array>, valueBytes: number): Uint8Array
  /**
   * Rebuilds a value from m symbols, of which up to ⌊(m − k) / 2⌋ are wrong, and lists those in ascending order. A
   * symbol of the wrong length is listed too, and does not count towards m.
   *
   * With more errors than that, the result is undefined, or another value to which the symbols are that close. Compare
   * it with a digest.
   *
   * @param options.random Replaces the secure source, for a seeded simulation. Whoever can predict it can hide an error.
   */
  correct(
    symbols: ReadonlyMap<number, Uint8Array>,
    valueBytes: number,
    options?: { random?: (bytes: number) => Uint8Array }
  ): { value: Uint8Array; wrong: number[] } | undefined
}

/** With its padding, a value must fit in a Uint8Array, which on Node 20 holds at most 2³² bytes. */
const MAX_VALUE_BYTES = 2 ** 32 - FIELD_SIZE

function secureRandom(bytes: number): Uint8Array {
  return crypto.getRandomValues(new Uint8Array(bytes))
}

class Codec implements ReedSolomon {
  readonly kernel = 'simd'
  readonly #kernel: Kernel
  readonly #n: number
  readonly #k: number

  constructor(n: number, k: number) {
    requireInteger('n', n, 1, FIELD_SIZE)
    requireInteger('k', k, 1, n)
    this.#n = n
    this.#k = k
    this.#kernel = loadKernel()
  }

  symbolBytes(valueBytes: number): number {
    requireInteger("The value's length", valueBytes, 0, MAX_VALUE_BYTES)
    return Math.ceil(valueBytes / this.#k)
  }

  encode(value: Uint8Array, positions: readonly number[] = [...Array(this.#n).keys()]): Uint8Array[] {
    // Wider elements would lose their upper bytes in silence.
    if (value.BYTES_PER_ELEMENT !== 1) throw new InvalidParametersError('The value must be a Uint8Array')
    this.#requirePositions(positions)
    if (new Set(positions).size < positions.length) throw new InvalidParametersError('A position is asked for twice')
    const bytes = this.symbolBytes(value.length)
    const symbols = new Map(positions.map((position) => [position, new Uint8Array(bytes)]))
    this.#interpolate(new Map(cut(value, this.#k, bytes).entries()), symbols, bytes)
    return [...symbols.values()]
  }

  decode(symbols: ReadonlyMap<number, Uint8Array>, valueBytes: number): Uint8Array {
    this.#requirePositions(symbols.keys())
    const bytes = this.symbolBytes(valueBytes)
    if (symbols.size < this.#k) {
      throw new InvalidParametersError(`Decoding needs ${this.#k} symbols, but got ${symbols.size}`)
    }
    for (const [position, { length }] of symbols) {
      if (length !== bytes) throw new InvalidParametersError(`Symbol ${position} has ${length} bytes, not ${bytes}`)
    }
    return this.#paddedValue([...symbols], bytes).subarray(0, valueBytes)
  }

  correct(
    symbols: ReadonlyMap<number, Uint8Array>,
    valueBytes: number,
    options: { random?: (bytes: number) => Uint8Array } = {}
  ): { value: Uint8Array; wrong: number[] } | undefined {
    warnOfUnknownOptions('correct()', options, ['random'])
    const { random = secureRandom } = options
    this.#requirePositions(symbols.keys())
    const bytes = this.symbolBytes(valueBytes)
    const candidates = new Map([...symbols].filter(([, symbol]) => symbol.length === bytes))
    if (candidates.size < this.#k) return undefined

    const folded = fold(this.#kernel, candidates, bytes, random)
    const errors = locateErrors(folded.symbols, folded.bytes, this.#k)
    if (errors === undefined) return undefined
    for (const position of errors) candidates.delete(position)

    const padded = this.#paddedValue([...candidates], bytes)
    // Such a codeword is not the encoding of any value of this length.
    if (padded.subarray(valueBytes).some((byte) => byte !== 0)) return undefined
    const wrong = [...symbols.keys()].filter((position) => !candidates.has(position))
    return { value: padded.subarray(0, valueBytes), wrong: wrong.sort((a, b) => a - b) }
  }

  #requirePositions(positions: Iterable<number>): void {
    for (const position of positions) requireInteger("A symbol's position", position, 0, this.#n - 1)
  }

  #paddedValue(symbols: [number, Uint8Array][], bytes: number): Uint8Array {
    // The lowest positions are pieces of the value, which need only be copied.
    const known = new Map(symbols.sort(([a], [b]) => a - b).slice(0, this.#k))
    const padded = new Uint8Array(this.#k * bytes)
    this.#interpolate(known, new Map(cut(padded, this.#k, bytes).entries()), bytes)
    return padded
  }

  /** Fills the symbols in `wanted`, which start as zeros, from the k in `known`. */
  #interpolate(known: ReadonlyMap<number, Uint8Array>, wanted: ReadonlyMap<number, Uint8Array>, bytes: number): void {
    const missing = new Map<number, Uint8Array>()
    for (const [position, target] of wanted) {
      const source = known.get(position)
      if (source === undefined) missing.set(position, target)
      else target.set(source)
    }
    const matrix = interpolationMatrix([...known.keys()], [...missing.keys()])
    this.#kernel.multiply(matrix, [...known.values()], [...missing.values()], bytes)
  }
}

/**
 * A code with n symbols, of which any k rebuild the value, for 1 ≤ k ≤ n ≤ 256. Creating one is cheap.
 *
 * @throws InvalidParametersError
 * @throws BackendUnavailableError where WebAssembly has no SIMD
 */
export function reedSolomon({ n, k }: { n: number; k: number }): ReedSolomon {
  return new Codec(n, k)
}
