// What differs between runtimes, for those that are not Node.
import { sha256 as hash } from '@noble/hashes/sha2.js'

const absent = (name: string): Error => new Error(`${name} needs Node`)

export const sha256 = (data: Uint8Array): Uint8Array => hash(data)

export const importInstalled = (name: string): Promise<unknown> => Promise.reject(absent(name))

export function requireInstalled(name: string): unknown {
  throw absent(name)
}

export function warn(message: string, code: string): void {
  console.warn(`[${code}] ${message}`)
}
