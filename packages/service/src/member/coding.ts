// Core's `compute` for large values, in steps between which other work can run. Each offset of the symbols is coded
// apart from the others, so a step takes a stripe of all of them.
import type { Code, ComputeJob, JobResult } from '@dare-consensus/core'

export type CodingJob = Exclude<ComputeJob, { type: 'hash' }>
type JobOf<Type> = Extract<CodingJob, { type: Type }>

export interface Pace {
  /** How much of each symbol one step codes. */
  stripeBytes: number
  between(): Promise<void>
}

export interface Codec {
  code: Code
  /** How many symbols are the value itself, end to end. */
  k: number
}

async function hashesTo(value: Uint8Array, hash: Uint8Array): Promise<boolean> {
  const digest = new Uint8Array(await crypto.subtle.digest('SHA-256', value as Uint8Array<ArrayBuffer>))
  return digest.every((byte, index) => byte === hash[index])
}

async function encode({ value, positions }: JobOf<'encode'>, { code, k }: Codec, pace: Pace): Promise<Uint8Array[]> {
  const size = Math.ceil(value.length / k)
  if (size <= pace.stripeBytes) return code.encode(value, positions)
  const symbols = positions.map(() => new Uint8Array(size))
  for (let at = 0; at < size; at += pace.stripeBytes) {
    const width = Math.min(pace.stripeBytes, size - at)
    const stripe = new Uint8Array(k * width)
    for (let row = 0; row < k; row++) stripe.set(value.subarray(row * size + at, row * size + at + width), row * width)
    code.encode(stripe, positions).forEach((part, index) => symbols[index]?.set(part, at))
    await pace.between()
  }
  return symbols
}

async function decode({ symbols, length }: JobOf<'decode'>, { code, k }: Codec, pace: Pace): Promise<Uint8Array> {
  const size = Math.ceil(length / k)
  if (size <= pace.stripeBytes) return code.decode(symbols, length)
  const value = new Uint8Array(k * size)
  for (let at = 0; at < size; at += pace.stripeBytes) {
    const width = Math.min(pace.stripeBytes, size - at)
    const parts = new Map([...symbols].map(([position, symbol]) => [position, symbol.subarray(at, at + width)]))
    const stripe = code.decode(parts, k * width)
    for (let row = 0; row < k; row++) value.set(stripe.subarray(row * width, (row + 1) * width), row * size + at)
    await pace.between()
  }
  return value.subarray(0, length)
}

/** Only the search for wrong symbols, which a faulty member must cause, is one step whatever the length. */
export async function codeInSteps(job: CodingJob, codec: Codec, pace: Pace): Promise<JobResult> {
  if (job.type === 'encode') return { type: 'encode', symbols: await encode(job, codec, pace) }
  const value = await decode(job, codec, pace)
  if (await hashesTo(value, job.hash)) return { type: 'decode', value, wrong: [] }
  const corrected = codec.code.correct(job.symbols, job.length)
  const mended = corrected !== undefined && corrected.wrong.length > 0 && (await hashesTo(corrected.value, job.hash))
  return mended ? { type: 'decode', ...corrected } : { type: 'decode', value: undefined, wrong: [] }
}
