// Which bytes count as a key or a signature.
//
// A compressed point is its x coordinate, big-endian: one element of the field of order p for G1, and two for G2. Since
// p has 381 bits, the top three bits are free for flags: compressed, infinity, and which of the two y is meant.
//
// Libraries differ in what else they tolerate, and members must not. We accept one encoding for each point of the
// subgroup, and none for infinity, which as a key would accept the same signature on every message.
import type { Backend, Points } from './backend.js'
import { fromBigEndian } from './scalar.js'

export const MESSAGE_BYTES = 32

export const FIELD_BYTES = 48
export const FIELD_ORDER =
  0x1a0111ea397fe69a4b1ba7b6434bacd764774b84f38512bf6730d2a0f6b0f6241eabfffeb153ffffb9feffffffffaaabn
const COMPRESSED_AND_FINITE = 0b10n
const WHICH_Y = 0b0010_0000

export function hasLength(bytes: unknown, length: number): boolean {
  return bytes instanceof Uint8Array && bytes.length === length
}

/** Infinity is not. */
export function isCanonical(bytes: Uint8Array): boolean {
  const first = fromBigEndian(bytes.subarray(0, FIELD_BYTES))
  const second = fromBigEndian(bytes.subarray(FIELD_BYTES))
  return first >> 382n === COMPRESSED_AND_FINITE && BigInt.asUintN(381, first) < FIELD_ORDER && second < FIELD_ORDER
}

/** Whether a compressed point is infinity. */
export function isInfinite(bytes: Uint8Array): boolean {
  return bytes.every((byte, index) => byte === (index === 0 ? 0b1100_0000 : 0))
}

/** Whether these bytes compress the infinity of G1. */
export function isInfiniteKey(bytes: Uint8Array): boolean {
  return hasLength(bytes, FIELD_BYTES) && isInfinite(bytes)
}

function parse<Point>(points: Points<Point>, bytes: Uint8Array, length: number): Point | undefined {
  if (!hasLength(bytes, length) || !isCanonical(bytes)) return undefined
  try {
    return points.decompress(bytes)
  } catch {
    return undefined
  }
}

export function parseKey<Key>(keys: Points<Key>, bytes: Uint8Array): Key | undefined {
  return parse(keys, bytes, FIELD_BYTES)
}

export function parseSignature<Signature>(signatures: Points<Signature>, bytes: Uint8Array): Signature | undefined {
  return parse(signatures, bytes, 2 * FIELD_BYTES)
}

/** The encoding of the opposite point, which is valid exactly when `bytes` is. */
export function negated(bytes: Uint8Array): Uint8Array {
  return bytes.map((byte, index) => (index === 0 ? byte ^ WHICH_Y : byte))
}

/** Checks a message and a signature that may be any bytes at all. False if there is no key. */
export function verifyEncoded<Key, Signature>(
  backend: Backend<Key, Signature>,
  key: Key | undefined,
  message: Uint8Array,
  signature: Uint8Array
): boolean {
  if (key === undefined || !hasLength(message, MESSAGE_BYTES)) return false
  const point = parseSignature(backend.signatures, signature)
  return point !== undefined && backend.verify(key, message, point)
}
