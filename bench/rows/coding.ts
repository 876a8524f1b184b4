// Reed-Solomon beside the fastest WebAssembly codec on npm. Both are given the same value and lose the same symbols.
import { randomBytes } from 'node:crypto'
import { createRequire } from 'node:module'
import { reedSolomon } from '@dare-consensus/crypto'
import type * as Erasure from '@digitaldefiance/reed-solomon-erasure.wasm'
import { MiB } from '../harness/load.js'
import { type Figures, median, type Row } from '../harness/row.js'

export const CODING_MEMBERS = [16, 64]

const WARM_UPS = 3
const RUNS = 9

interface Codec {
  /** Makes the n − k parity symbols. */
  encode(): void
  /** From the last k symbols, which are all parity. */
  decode(): Uint8Array
}

function ours(value: Uint8Array, n: number, k: number): Codec {
  const code = reedSolomon({ n, k })
  const parity = new Map([...code.encode(value).entries()].slice(-k))
  const positions = Array.from({ length: n - k }, (_, index) => k + index)
  return { encode: () => code.encode(value, positions), decode: () => code.decode(parity, value.length) }
}

/** It works in place, in a buffer that is made once. */
function theirs(value: Uint8Array, n: number, k: number): Codec {
  // Only its CommonJS build can find its WebAssembly on Node.
  const library = createRequire(import.meta.url)('@digitaldefiance/reed-solomon-erasure.wasm') as typeof Erasure
  const code = library.ReedSolomonErasure.fromCurrentDirectorySync()
  const symbols = new Uint8Array(n * Math.ceil(value.length / k))
  const present = Array.from({ length: n }, (_, position) => position >= n - k)
  symbols.set(value)
  code.encode(symbols, k, n - k)
  symbols.fill(0, 0, value.length)
  return {
    encode: () => code.encode(symbols, k, n - k),
    decode() {
      code.reconstruct(symbols, k, n - k, present)
      return symbols.subarray(0, value.length)
    }
  }
}

function mibPerSecond(bytes: number, work: () => unknown): number {
  const times = Array.from({ length: WARM_UPS + RUNS }, () => {
    const fromMs = performance.now()
    work()
    return performance.now() - fromMs
  })
  return bytes / MiB / (median(times.slice(WARM_UPS)) / 1000)
}

export const coding: Row = {
  about: 'Reed-Solomon on a 4 MiB value, at 16 and 64 members',
  trials: ({ smoke }) =>
    CODING_MEMBERS.map((n) => () => {
      const value = randomBytes(smoke ? MiB / 16 : 4 * MiB)
      const k = Math.floor((n - 1) / 3) + 1
      const figures: Figures = {}
      for (const [name, open] of Object.entries({ ours, theirs })) {
        const codec = open(value, n, k)
        if (!value.equals(codec.decode())) throw new Error(`The codec "${name}" decoded another value`)
        figures[`${name} encode ${n}`] = mibPerSecond(value.length, () => codec.encode())
        figures[`${name} decode ${n}`] = mibPerSecond(value.length, () => codec.decode())
      }
      const code = reedSolomon({ n, k })
      figures[`ours all ${n}`] = mibPerSecond(value.length, () => code.encode(value))
      return Promise.resolve(figures)
    })
}
