// Shrinks symbols to a few bytes, while keeping the wrong ones wrong.
//
// The bytes at one offset of all the symbols form a codeword, and so does any linear combination of offsets. So one
// linear map, applied to every symbol, takes codewords to codewords, and takes an error e to the map's value at e.
//
// A round cuts a symbol into 64 pieces, and replaces them with 8 random combinations of those pieces. If e is not zero,
// each combination of it is zero with a probability of at most 1/256, whatever e is, provided that the coefficients
// were secret when e was chosen. A round thus loses an error with a probability of at most 2⁻⁶⁴. A symbol of 1 GiB takes
// 9 rounds and at most 127 errors can be corrected, so the chance of losing any is below 2⁻⁵³.
import { InvalidParametersError } from '../errors.js'
import { cut, type Kernel } from './kernel.js'

/** Each combination costs one multiplication for every byte received, and buys 8 bits of certainty. */
const COMBINATIONS = 8

/** More pieces mean fewer rounds, but more separate copies into the kernel in each. */
const PIECES = 64

/** Folds symbols of `bytes` bytes each. What comes back is at most 8 bytes each, under the same positions. */
export function fold(
  kernel: Kernel,
  symbols: ReadonlyMap<number, Uint8Array>,
  bytes: number,
  random: (bytes: number) => Uint8Array
): { symbols: ReadonlyMap<number, Uint8Array>; bytes: number } {
  if (bytes <= COMBINATIONS) return { symbols, bytes }
  const pieceBytes = Math.ceil(bytes / PIECES)
  const pieces = Math.ceil(bytes / pieceBytes)
  const matrix = random(COMBINATIONS * pieces)
  if (matrix.length !== COMBINATIONS * pieces) {
    throw new InvalidParametersError(`random(${COMBINATIONS * pieces}) returned ${matrix.length} bytes`)
  }
  const folded = new Map<number, Uint8Array>()
  for (const [position, symbol] of symbols) {
    const shorter = new Uint8Array(COMBINATIONS * pieceBytes)
    kernel.multiply(matrix, cut(symbol, pieces, pieceBytes), cut(shorter, COMBINATIONS, pieceBytes), pieceBytes)
    folded.set(position, shorter)
  }
  return fold(kernel, folded, COMBINATIONS * pieceBytes, random)
}
