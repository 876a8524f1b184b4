export const HASH_BYTES = 32
export const SIGNATURE_BYTES = 96
export const NO_BYTES = new Uint8Array(0)

const HEX = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'))

/** For hashes and signatures. Values are compared by their hashes, which are computed outside the machine. */
export function sameBytes(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) return false
  for (let index = 0; index < a.length; index++) if (a[index] !== b[index]) return false
  return true
}

/** Copies, unless the parts already lie end to end, as they do between members that share a process. */
export function join(parts: readonly Uint8Array[]): Uint8Array {
  const [first = NO_BYTES] = parts
  let length = 0
  let adjacent = true
  for (const part of parts) {
    adjacent &&= part.buffer === first.buffer && part.byteOffset === first.byteOffset + length
    length += part.length
  }
  if (adjacent) return new Uint8Array(first.buffer, first.byteOffset, length)
  const whole = new Uint8Array(length)
  let offset = 0
  for (const part of parts) {
    whole.set(part, offset)
    offset += part.length
  }
  return whole
}

export function toHex(bytes: Uint8Array): string {
  let text = ''
  for (const byte of bytes) text += HEX[byte] ?? ''
  return text
}
