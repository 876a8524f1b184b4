// What differs between runtimes, for Node. portable.ts has the same exports.
import { createHash, createPublicKey, verify } from 'node:crypto'
import { setImmediate } from 'node:timers/promises'

export const sha256 = (bytes: Uint8Array): Uint8Array => new Uint8Array(createHash('sha256').update(bytes).digest())

export const equals = (a: Uint8Array, b: Uint8Array): boolean => Buffer.compare(a, b) === 0

/** Whether [S]B − [k]A encodes to R, which is what OpenSSL checks. */
export function signatureEquation(key: Uint8Array): (message: Uint8Array, signature: Uint8Array) => boolean {
  const x = Buffer.from(key).toString('base64url')
  const parsed = createPublicKey({ format: 'jwk', key: { kty: 'OKP', crv: 'Ed25519', x } })
  return (message, signature) => verify(null, message, parsed, signature)
}

export const nextTurn = (): Promise<void> => setImmediate()

export function warn(message: string, code: string): void {
  process.emitWarning(message, { code })
}
