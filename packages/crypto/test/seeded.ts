// Repeatable bytes. A property draws a seed and expands it, because fast-check is slow to draw large arrays.
import { createCipheriv, createHash } from 'node:crypto'

export function seededRandom(seed: number): (bytes: number) => Uint8Array {
  const key = createHash('sha256').update(String(seed)).digest()
  const stream = createCipheriv('aes-256-ctr', key, new Uint8Array(16))
  return (bytes) => new Uint8Array(stream.update(new Uint8Array(bytes)))
}

/** Set SEED to explore other cases. A failure prints its seed. */
export const runs = (numRuns: number) => ({ seed: Number(process.env.SEED ?? 1), numRuns })
