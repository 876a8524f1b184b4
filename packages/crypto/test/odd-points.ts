// Encodings that must be refused, built with @noble/curves. Where possible they stand for a point that would verify.
import { bls12_381 } from '@noble/curves/bls12-381.js'

const { Fp, Fp2, Fr } = bls12_381.fields
const FLAGS = 0xe0

const toBytes = (value: bigint) => new Uint8Array(Buffer.from(value.toString(16).padStart(96, '0'), 'hex'))
const toNumber = (bytes: Uint8Array) => BigInt(`0x${Buffer.from(bytes).toString('hex')}`)
const withFlags = (bytes: Uint8Array, flags: number) => bytes.with(0, (bytes[0] & ~FLAGS) | flags)
const isUpper = (y: bigint) => 2n * y > Fp.ORDER

function attempt<Result>(compute: () => Result): Result | undefined {
  try {
    return compute()
  } catch {
    return undefined
  }
}

// Noble will neither encode a point outside the subgroup nor multiply by r, so these do it the long way.
const G1 = {
  Point: bls12_381.G1.Point,
  encodeX: toBytes,
  lift: (x: bigint) => attempt(() => G1.Point.fromAffine({ x, y: Fp.sqrt(Fp.create(x ** 3n + 4n)) })),
  encode: ({ x, y }: { x: bigint; y: bigint }) => withFlags(toBytes(x), isUpper(y) ? 0xa0 : 0x80)
}

type Pair = { c0: bigint; c1: bigint }
const G2 = {
  Point: bls12_381.G2.Point,
  encodeX: (c0: bigint) => Uint8Array.of(...toBytes(0n), ...toBytes(c0)),
  lift(c0: bigint) {
    const x = { c0, c1: 0n }
    return attempt(() => G2.Point.fromAffine({ x, y: Fp2.sqrt(Fp2.add(Fp2.pow(x, 3n), { c0: 4n, c1: 4n })) }))
  },
  encode: ({ x, y }: { x: Pair; y: Pair }) =>
    withFlags(Uint8Array.of(...toBytes(x.c1), ...toBytes(x.c0)), isUpper(y.c1 || y.c0) ? 0xa0 : 0x80)
}

interface Point<Self, Affine> {
  add(other: Self): Self
  multiplyUnsafe(scalar: bigint): Self
  toAffine(): Affine
  toBytes(compressed: boolean): Uint8Array
}

interface Curve<P, Affine> {
  Point: { fromBytes(bytes: Uint8Array): P }
  encodeX(x: bigint): Uint8Array
  lift(x: bigint): P | undefined
  encode(point: Affine): Uint8Array
}

/** The same point with p added to the coordinate at `offset`, if that leaves the flags alone. */
export function unreduced(good: Uint8Array, offset: number): Uint8Array | undefined {
  const changed = good.slice()
  changed.set(toBytes(toNumber(good.subarray(offset, offset + 48)) + Fp.ORDER), offset)
  return (changed[0] & FLAGS) === (good[0] & FLAGS) ? changed : undefined
}

function oddEncodings<Affine, P extends Point<P, Affine>>(curve: Curve<P, Affine>, good: Uint8Array) {
  const point = curve.Point.fromBytes(good)
  if (Buffer.compare(curve.encode(point.toAffine()), good) !== 0) throw new Error('The test encoder is wrong')
  const candidates = Array.from({ length: 20 }, (_, x) => BigInt(x + 1))
  const outside = candidates.map(curve.lift).find((lifted) => lifted !== undefined)!
  // Multiplying by r leaves only the part that is outside the subgroup.
  const stray = outside.multiplyUnsafe(Fr.ORDER - 1n).add(outside)
  const zeros = new Uint8Array(good.length)

  const odd = new Map<string, Uint8Array>([
    ['infinity', withFlags(zeros, 0xc0)],
    ['infinity with a sign', withFlags(zeros, 0xe0)],
    ['all zeros', zeros],
    ['all ones', zeros.map(() => 0xff)],
    ['x = 0', withFlags(zeros, 0x80)],
    ['empty', new Uint8Array(0)],
    ['a byte short', good.subarray(0, -1)],
    ['a byte long', Uint8Array.of(...good, 0)],
    ['repeated', Uint8Array.of(...good, ...good)],
    ['uncompressed', point.toBytes(false)],
    ['off the curve', withFlags(curve.encodeX(candidates.find((x) => curve.lift(x) === undefined)!), 0x80)],
    ['outside the subgroup', curve.encode(outside.toAffine())],
    ['good but for a part outside the subgroup', curve.encode(point.add(stray).toAffine())],
    ['not bytes', undefined as unknown as Uint8Array]
  ])
  for (const flags of [0x00, 0x20, 0x40, 0x60, 0xc0, 0xe0]) odd.set(`flags ${flags}`, withFlags(good, flags))
  for (let offset = 0; offset < good.length; offset += 48) {
    odd.set(`unreduced at ${offset}`, unreduced(good, offset)!)
    if (offset > 0) odd.set('a flag on the second coordinate', good.with(offset, good[offset] | 0x80))
  }
  return odd
}

/** `unreduced(good, 0)` must exist. */
export const oddKeys = (good: Uint8Array) => oddEncodings(G1, good)
/** `unreduced(good, 0)` must exist. */
export const oddSignatures = (good: Uint8Array) => oddEncodings(G2, good)
