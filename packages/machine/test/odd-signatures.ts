import { createHash } from 'node:crypto'
import { ed25519, ED25519_TORSION_SUBGROUP } from '@noble/curves/ed25519.js'
import { bytesToNumberLE, concatBytes, numberToBytesLE } from '@noble/curves/utils.js'

const { Point } = ed25519
export const { ORDER } = Point.Fn
export const TORSION = ED25519_TORSION_SUBGROUP.map((hex) => Point.fromHex(hex))

/** Signs as RFC 8032 does, but with any secret and nonce, and with points of small order added to the key and to R. */
export function craft(message: Uint8Array, { a = 7n, r = 11n, toKey = Point.ZERO, toR = Point.ZERO, toS = 0n }) {
  const key = Point.BASE.multiplyUnsafe(a).add(toKey).toBytes()
  const R = Point.BASE.multiplyUnsafe(r).add(toR).toBytes()
  const k = bytesToNumberLE(createHash('sha512').update(R).update(key).update(message).digest()) % ORDER
  return { key, message, signature: concatBytes(R, numberToBytesLE(((r + k * a) % ORDER) + toS, 32)) }
}
