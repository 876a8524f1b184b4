import { nextTurn, startThread } from '#platform'
import { type Code, compute, type JobResult, type Parameters } from '@dare-consensus/core'
import { reedSolomon, sha256 } from '@dare-consensus/crypto'
import { toError } from '../errors.js'
import { codingThread } from '../generated/coding-thread.js'
import { MAX_INLINE_BYTES } from '../hash.js'
import type { Thread } from '../platform/thread.js'
import { warn } from '../warn.js'
import { codeInSteps, type CodingJob } from './coding.js'

/** With no thread, a step makes this many bytes of all the symbols together, which takes a few milliseconds. */
const STEP_BYTES = 2 ** 20

/** Encodes and decodes large values in a worker thread, which starts only when some member has missed one. */
export class Coder {
  readonly #shape: { n: number; k: number }
  readonly #code: Code
  #worker: Thread | undefined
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
    await this.#worker?.end()
  }

  async #inThread(job: CodingJob, signal: AbortSignal): Promise<JobResult> {
    signal.throwIfAborted()
    try {
      this.#worker ??= startThread(codingThread)
      return (await this.#worker.ask({ job, ...this.#shape })) as JobResult
    } catch (error) {
      // A host may forbid threads, or have none left. A job that is itself at fault throws again here.
      void this.#worker?.end()
      this.#worker = undefined
      signal.throwIfAborted()
      const result = await this.#inSteps(job, signal)
      warn(
        `Coding large values on the event loop, since its thread failed: ${toError(error).message}`,
        'DARE_NO_THREAD'
      )
      return result
    }
  }

  #inSteps(job: CodingJob, signal: AbortSignal): Promise<JobResult> {
    const { n, k } = this.#shape
    const between = (): Promise<void> => nextTurn().then(() => signal.throwIfAborted())
    return codeInSteps(job, { code: this.#code, k }, { stripeBytes: Math.ceil(STEP_BYTES / n), between })
  }
}
