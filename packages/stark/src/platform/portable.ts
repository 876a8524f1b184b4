// What differs between runtimes, for those that are not Node.
import { sha256 as hasher } from '@noble/hashes/sha2.js'

export const sha256 = (...parts: Uint8Array[]): Uint8Array =>
  parts.reduce((hash, part) => hash.update(part), hasher.create()).digest()

export function show(value: unknown): string {
  if (typeof value === 'string') return `'${value}'`
  if (typeof value === 'bigint') return `${value}n`
  return Object(value) === value ? Object.prototype.toString.call(value).replace('object ', '') : String(value)
}

export function emitWarning(message: string, code: string): void {
  console.warn(`[${code}] ${message}`)
}
