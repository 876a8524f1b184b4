// What differs between runtimes, for Node. portable.ts has the same exports.
import { createHash } from 'node:crypto'
import { inspect } from 'node:util'

/** Of the parts, end to end. */
export const sha256 = (...parts: Uint8Array[]): Uint8Array =>
  parts.reduce((hash, part) => hash.update(part), createHash('sha256')).digest()

/** A value as a message quotes it. Of an object, only its kind. */
export const show = (value: unknown): string => inspect(value, { depth: -1 })

export function emitWarning(message: string, code: string): void {
  process.emitWarning(message, { code })
}
