import { once } from 'node:events'
import { Worker } from 'node:worker_threads'
import { type Code, compute, type ComputeJob, type JobResult, type Parameters } from '@dare-consensus/core'
import { reedSolomon, sha256 } from '@dare-consensus/crypto'
import { toError } from '../errors.js'
import { codingThread } from '../generated/coding-thread.js'
import { MAX_INLINE_BYTES } from '../hash.js'
import { warn } from '../warn.js'

type CodingJob = Exclude<ComputeJob, { type: 'hash' }>

/** Encodes and decodes large values in a worker thread, which starts only when some member has missed one. */
export class Coder {
  readonly #shape: { n: number; k: number }
  readonly #code: Code
  #worker: Worker | undefined
  /** One job at a time, so that a job which is cancelled while it waits is never copied to the thread. */
  #turn: Promise<unknown> = Promise.resolve()

  constructor({ members, dataSymbols }: Parameters) {
    this.#shape = { n: members, k: dataSymbols }
    this.#code = reedSolomon(this.#shape)
  }

  async run(job: CodingJob, signal: AbortSignal): Promise<JobResult> {
    const length = job.type === 'encode' ? job.value.length : job.length
    if (length <= MAX_INLINE_BYTES) return compute(job, sha256, this.#code)
    const result = this.#turn.then(() => this.#inThread(job, signal))
    this.#turn = result.catch(() => undefined)
    return result
  }

  /** Every job must have been cancelled. */
  async close(): Promise<void> {
    await this.#worker?.terminate()
  }

  async #inThread(job: CodingJob, signal: AbortSignal): Promise<JobResult> {
    signal.throwIfAborted()
    try {
      // The host's own flags, such as --input-type or a loader, may not suit a worker.
      this.#worker ??= new Worker(codingThread, { eval: true, workerData: this.#shape, execArgv: [] })
      this.#worker.postMessage(job)
      const [result] = (await once(this.#worker, 'message')) as [JobResult]
      return result
    } catch (error) {
      // A host may forbid threads, or have none left. A job that is itself at fault throws again here.
      void this.#worker?.terminate()
      this.#worker = undefined
      signal.throwIfAborted()
      const result = compute(job, sha256, this.#code)
      warn(
        `Coding large values on the event loop, since its thread failed: ${toError(error).message}`,
        'DARE_NO_THREAD'
      )
      return result
    }
  }
}
