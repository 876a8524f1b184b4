// Stand-ins for threshold BLS and for SHA-256 on short inputs. They have the real sizes and no security: a signature is
// the message and the signer's number. They hold only because the adversaries sign through their own members' keys.
import type { Keys } from '@dare-consensus/core'
import { SIGNATURE_BYTES } from '@dare-consensus/core/internal'
import { sha256 } from '@dare-consensus/crypto'
import { scramble } from '../random.js'

export const GROUP = 0xffffffff
const MESSAGE_BYTES = 32
const SIGNER_BYTES = 4

/** 128 bits of state, spread over 32 bytes. */
export function standInHash(bytes: Uint8Array): Uint8Array {
  // Core holds this one against the hash of a value.
  if (bytes.length === 0) return sha256(bytes)
  let a = bytes.length
  let b = 0x243f6a88
  let c = 0x13198a2e
  let d = 0x03707344
  for (let index = 0; index < bytes.length; index += 4) {
    let word = 0
    for (let at = Math.min(index + 4, bytes.length) - 1; at >= index; at--) word = (word << 8) | (bytes[at] ?? 0)
    a = scramble(a ^ word)
    b = (Math.imul(b, 0x01000193) + a) | 0
    c = Math.imul(c ^ (c >>> 15) ^ word, 0x2c1b3c6d)
    d = (Math.imul(d ^ (d >>> 13), 0x297a2d39) + (b ^ c)) | 0
  }
  const digest = new Uint8Array(MESSAGE_BYTES)
  for (let index = 0; index < MESSAGE_BYTES; index += 4) {
    const word = scramble(a + scramble(b + scramble(c + scramble(d + index))))
    digest[index] = word
    digest[index + 1] = word >>> 8
    digest[index + 2] = word >>> 16
    digest[index + 3] = word >>> 24
  }
  return digest
}

let slab = new ArrayBuffer(0)
let slabUsed = 0

export function signAs(signer: number, message: Uint8Array): Uint8Array {
  // A buffer for each signature would cost more than the rest of a step.
  if (slabUsed === slab.byteLength) {
    slab = new ArrayBuffer(128 * SIGNATURE_BYTES)
    slabUsed = 0
  }
  const signature = new Uint8Array(slab, slabUsed, SIGNATURE_BYTES)
  slabUsed += SIGNATURE_BYTES
  signature.set(message)
  for (let index = 0; index < SIGNER_BYTES; index++) signature[MESSAGE_BYTES + index] = signer >>> (8 * index)
  return signature
}

export function isSignedBy(signer: number, message: Uint8Array, signature: Uint8Array): boolean {
  for (let index = 0; index < MESSAGE_BYTES; index++) if (signature[index] !== message[index]) return false
  for (let index = 0; index < SIGNER_BYTES; index++) {
    if (signature[MESSAGE_BYTES + index] !== ((signer >>> (8 * index)) & 0xff)) return false
  }
  return true
}

export function standInKeys(self: number, threshold: number): Keys {
  return {
    hash: standInHash,
    sign: (message) => signAs(self, message),
    verify: (message, signature) => isSignedBy(GROUP, message, signature),
    verifyShare: isSignedBy,
    combine(message, shares) {
      if (shares.size < threshold) throw new Error(`Combining needs ${threshold} shares, but got ${shares.size}`)
      const invalid = []
      for (const [member, share] of shares) if (!isSignedBy(member, message, share)) invalid.push(member)
      return invalid.length > 0 ? { invalid } : { signature: signAs(GROUP, message) }
    }
  }
}
