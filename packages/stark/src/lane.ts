import { EngineError, InvalidParametersError, ProofsClosedError, RuleViolationError } from './errors.js'
import type { Job, Reply, Result, Results } from './jobs.js'
import type { Setting } from './scheme.js'
import type { StartThread, Thread } from './threads/thread.js'

/** A module's memory never shrinks. Past this size its thread is replaced, which costs far less than the job did. */
const MAX_IDLE_MEMORY_BYTES = 192 * 2 ** 20

interface Call {
  /** Copies the arguments, once the call's turn has come. */
  job(): Job
  resolve(result: Result): void
  reject(reason: unknown): void
}

/** One worker thread, and the calls that wait for it. A running call is cancelled by ending the thread. */
export class Lane {
  private readonly waiting = new Set<Call>()
  private running: Call | undefined
  private worker: Thread | undefined
  /** The next thread starts only when the last has gone, so that their memory never adds up. */
  private ending: Promise<void> | undefined
  private closed = false

  constructor(
    private readonly setting: Setting,
    private readonly start: StartThread
  ) {}

  async run<J extends Job>(job: () => J, signal?: AbortSignal): Promise<Results[J['kind']]> {
    this.requireOpen()
    signal?.throwIfAborted()
    let abort = (): void => undefined
    try {
      const result = await new Promise<Result>((resolve, reject) => {
        const call: Call = { job, resolve, reject }
        abort = () => {
          this.waiting.delete(call)
          if (this.running === call) this.endThread(signal?.reason)
          call.reject(signal?.reason)
        }
        signal?.addEventListener('abort', abort)
        this.waiting.add(call)
        this.advance()
      })
      return result as Results[J['kind']]
    } finally {
      signal?.removeEventListener('abort', abort)
    }
  }

  requireOpen(): void {
    if (this.closed) throw new ProofsClosedError('These proofs are closed')
  }

  async close(): Promise<void> {
    this.closed = true
    const error = new ProofsClosedError('These proofs were closed before the call finished')
    for (const call of this.waiting) call.reject(error)
    this.waiting.clear()
    this.endThread(error)
    await this.ending
  }

  private advance(): void {
    while (this.running === undefined && this.ending === undefined) {
      const [call] = this.waiting
      if (call === undefined) {
        this.worker?.rest()
        return
      }
      this.waiting.delete(call)
      try {
        const job = call.job()
        this.worker ??= this.startThread()
        this.worker.post(job)
        this.running = call
      } catch (cause) {
        call.reject(new EngineError(`The call could not be handed to a thread: ${String(cause)}`, { cause }))
      }
    }
  }

  private startThread(): Thread {
    const worker = this.start(this.setting, {
      reply: (reply) => {
        if (this.worker === worker) this.finish(reply)
      },
      lost: (cause) => {
        if (this.worker === worker) this.endThread(new EngineError(`The thread stopped: ${String(cause)}`, { cause }))
      }
    })
    return worker
  }

  private finish({ outcome, memoryBytes }: Reply): void {
    const call = this.running
    this.running = undefined
    switch (outcome.kind) {
      case 'done':
        call?.resolve(outcome.result)
        break
      case 'violation':
        call?.reject(new RuleViolationError(outcome.rule, outcome.record, outcome.constraint))
        break
      case 'refused':
        call?.reject(new InvalidParametersError(outcome.message))
        break
      case 'failed':
        call?.reject(new EngineError(outcome.message))
    }
    if (outcome.kind === 'failed' || memoryBytes > MAX_IDLE_MEMORY_BYTES) this.endThread()
    this.advance()
  }

  /** The running call, if there is one, rejects with `reason`. */
  private endThread(reason?: unknown): void {
    const { worker, running } = this
    this.worker = this.running = undefined
    running?.reject(reason)
    if (worker === undefined) return
    this.ending = worker.end().then(() => {
      this.ending = undefined
      this.advance()
    })
  }
}
