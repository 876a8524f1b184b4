// Scalars are the integers modulo r, the prime order of G1 and G2. They form a field, so the usual facts about
// polynomials hold. BigInt is not constant-time: secrets meet this arithmetic only when they are dealt or loaded.

export const ORDER = 0x73eda753299d7d483339d80809a1d80553bda402fffe5bfeffffffff00000001n
export const SCALAR_BYTES = 32

export function reduce(value: bigint): bigint {
  const remainder = value % ORDER
  return remainder < 0n ? remainder + ORDER : remainder
}

/** The inverse of a non-zero scalar, by the extended Euclidean algorithm. */
export function invert(value: bigint): bigint {
  // Throughout, remainder ≡ factor · value, and likewise for the previous pair.
  let previous = { remainder: ORDER, factor: 0n }
  let current = { remainder: reduce(value), factor: 1n }
  while (current.remainder !== 1n) {
    const quotient = previous.remainder / current.remainder
    const next = {
      remainder: previous.remainder - quotient * current.remainder,
      factor: previous.factor - quotient * current.factor
    }
    previous = current
    current = next
  }
  return reduce(current.factor)
}

/** A scalar from 1 to r − 1, out of 64 uniform bytes. Taking twice the bytes needed leaves a bias below 2⁻²⁵⁶. */
export function uniformScalar(bytes: Uint8Array): bigint {
  return 1n + (fromBigEndian(bytes) % (ORDER - 1n))
}

export function randomScalar(): bigint {
  return uniformScalar(crypto.getRandomValues(new Uint8Array(2 * SCALAR_BYTES)))
}

export function fromBigEndian(bytes: Uint8Array): bigint {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
  let value = 0n
  let offset = 0
  for (; offset + 8 <= bytes.length; offset += 8) value = (value << 64n) | view.getBigUint64(offset)
  for (; offset < bytes.length; offset++) value = (value << 8n) | BigInt(view.getUint8(offset))
  return value
}

/** Undefined unless the bytes are a secret key: 32 of them, big-endian, from 1 to r − 1. */
export function secretScalar(bytes: unknown): bigint | undefined {
  const scalar = bytes instanceof Uint8Array && bytes.length === SCALAR_BYTES ? fromBigEndian(bytes) : 0n
  return scalar > 0n && scalar < ORDER ? scalar : undefined
}

export function scalarToBytes(scalar: bigint): Uint8Array {
  return toBigEndian(scalar, SCALAR_BYTES)
}

/** @param length a multiple of 8 */
export function toBigEndian(value: bigint, length: number): Uint8Array {
  const view = new DataView(new ArrayBuffer(length))
  for (let offset = length - 8, rest = value; offset >= 0; offset -= 8, rest >>= 64n) view.setBigUint64(offset, rest)
  return new Uint8Array(view.buffer)
}
