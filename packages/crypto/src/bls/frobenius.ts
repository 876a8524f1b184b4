// A shortcut for multiplying a point of G2, on a back end that can only add.
//
// The map ψ conjugates both coordinates of a point, and scales each by a constant. On G2 that is multiplication by the
// curve's parameter, −Z. Since r < Z⁴, any scalar has four digits in base Z, and so a multiple of P is a sum of multiples
// of P, Z·P, Z²·P and Z³·P, with a quarter of the doublings (Galbraith, Lin and Scott).
import { FIELD_BYTES, FIELD_ORDER } from './encoding.js'
import { fromBigEndian, toBigEndian } from './scalar.js'

export const Z = 0xd201000000010000n

/** a + b·i, where i² = −1. */
type Complex = readonly [a: bigint, b: bigint]

/** (1 + i)^−((p − 1) / 3) */
const X_FACTOR: Complex = [
  0n,
  0x1a0111ea397fe699ec02408663d4de85aa0d857d89759ad4897d29650fb85f9b409427eb4f49fffd8bfd00000000aaadn
]
/** −(1 + i)^−((p − 1) / 2). The sign makes ψ's −Z into Z. */
const Y_FACTOR: Complex = [
  -0x135203e60180a68ee2e9c448d77a2cd91c3dedd930b1cf60ef396489f61eb45e304466cf3e67fa0af1ee7b04121bdea2n,
  -0x6af0e0437ff400b6831e36d6bd17ffe48395dabc2d3435e77f76e17009241c5ee67992f72ec05f4c81084fbede3cc09n
]
const INFINITE = 0b0100_0000

/** Z times a point of G2. Both are uncompressed: x and then y, each with its imaginary part first. */
export function timesZ(point: Uint8Array): Uint8Array {
  if (((point[0] ?? 0) & INFINITE) !== 0) return point
  const result = new Uint8Array(point.length)
  const read = (index: number): bigint => fromBigEndian(point.subarray(index * FIELD_BYTES, (index + 1) * FIELD_BYTES))
  const write = (index: number, value: bigint): void =>
    result.set(toBigEndian(((value % FIELD_ORDER) + FIELD_ORDER) % FIELD_ORDER, FIELD_BYTES), index * FIELD_BYTES)
  for (const [coordinate, [c, d]] of [X_FACTOR, Y_FACTOR].entries()) {
    const [b, a] = [read(2 * coordinate), read(2 * coordinate + 1)]
    write(2 * coordinate, a * d - b * c)
    write(2 * coordinate + 1, a * c + b * d)
  }
  return result
}
