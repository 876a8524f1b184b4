// What differs between runtimes, for those that are not Node.
import { ed25519 } from '@noble/curves/ed25519.js'
import { bytesToNumberLE, concatBytes, equalBytes } from '@noble/curves/utils.js'
import { sha256 as hash, sha512 } from '@noble/hashes/sha2.js'

const { Point } = ed25519

export const sha256 = (bytes: Uint8Array): Uint8Array => hash(bytes)

export const equals = (a: Uint8Array, b: Uint8Array): boolean => equalBytes(a, b)

/**
 * Whether [S]B − [k]A encodes to R. The library's own `verify` multiplies by the cofactor, and so accepts more.
 *
 * @throws if the key is not a point
 */
export function signatureEquation(key: Uint8Array): (message: Uint8Array, signature: Uint8Array) => boolean {
  const point = Point.fromBytes(key)
  return (message, signature) => {
    const r = signature.subarray(0, 32)
    const k = Point.Fn.create(bytesToNumberLE(sha512(concatBytes(r, key, message))))
    const s = bytesToNumberLE(signature.subarray(32))
    return equalBytes(Point.BASE.multiplyUnsafe(s).subtract(point.multiplyUnsafe(k)).toBytes(), r)
  }
}

/** Not a timer, which a hidden tab delays by a second or more. */
export async function nextTurn(): Promise<void> {
  const { port1, port2 } = new MessageChannel()
  const received = new Promise((resolve) => port1.addEventListener('message', resolve))
  port1.start()
  port2.postMessage(undefined)
  await received
  port1.close()
}

export function warn(message: string, code: string): void {
  console.warn(`[${code}] ${message}`)
}
