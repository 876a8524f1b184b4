import { sameBytes } from '../model/bytes.js'
import type { Hash } from '../model/statement.js'
import type { Job, JobResult } from './effects.js'

/** A Reed-Solomon code of n symbols, of which t + 1 rebuild a value. A symbol has ⌈length / (t + 1)⌉ bytes. */
export interface Code {
  encode(value: Uint8Array, positions: readonly number[]): Uint8Array[]
  /** Trusts the symbols. */
  decode(symbols: ReadonlyMap<number, Uint8Array>, length: number): Uint8Array
  /** Corrects as many wrong symbols as the rest allow. */
  correct(symbols: ReadonlyMap<number, Uint8Array>, length: number): { value: Uint8Array; wrong: number[] } | undefined
}

export type ComputeJob = Extract<Job, { type: 'hash' | 'encode' | 'decode' }>

/** Does a job that needs only a processor. A driver calls this wherever it has time, such as in a worker thread. */
export function compute(job: ComputeJob, hash: Hash, code: Code): JobResult {
  switch (job.type) {
    case 'hash':
      return { type: 'hash', hash: hash(job.bytes) }
    case 'encode':
      return { type: 'encode', symbols: code.encode(job.value, job.positions) }
    case 'decode': {
      // Plain erasure decoding nearly always succeeds, and costs less than looking for errors.
      const value = code.decode(job.symbols, job.length)
      if (sameBytes(hash(value), job.hash)) return { type: 'decode', value, wrong: [] }
      const corrected = code.correct(job.symbols, job.length)
      // With no symbol found wrong, the value is the one that has just failed.
      if (corrected !== undefined && corrected.wrong.length > 0 && sameBytes(hash(corrected.value), job.hash)) {
        return { type: 'decode', ...corrected }
      }
      return { type: 'decode', value: undefined, wrong: [] }
    }
  }
}
