import type { Job, JobResult } from '@dare-consensus/core'
import type { ProofEngine } from '../api.js'
import { toError } from '../errors.js'
import type { Node } from '../node.js'
import { Coder } from './coder.js'
import { runProofJob } from './proving.js'
import { objection, trialAt, trials } from './validity.js'

/** The slow work that only a member has. */
export class Jobs {
  readonly #node: Node
  readonly #coder: Coder
  readonly #engine: ProofEngine | undefined

  constructor(node: Node, engine: ProofEngine | undefined) {
    this.#node = node
    this.#engine = engine
    this.#coder = new Coder(node.options.membership.parameters)
  }

  async stop(): Promise<void> {
    await Promise.all([this.#coder.close(), this.#engine?.close()])
  }

  async run(job: Exclude<Job, { type: 'hash' }>, signal: AbortSignal): Promise<JobResult> {
    switch (job.type) {
      case 'encode':
      case 'decode':
        return this.#coder.run(job, signal)
      case 'validate':
        return this.#validate(job, signal)
      case 'load':
        return this.#load(job.height)
      default:
        if (this.#engine === undefined) throw new Error('There is no proof system')
        return runProofJob(this.#engine, job, signal)
    }
  }

  async #validate(job: Extract<Job, { type: 'validate' }>, signal: AbortSignal): Promise<JobResult> {
    const { value, height, previous, proposer } = job
    const reason = await objection(this.#node, value, { height, previous, proposer, signal })
    if (reason === undefined) return { type: 'validate', valid: true }
    if (proposer === this.#node.options.identity?.self) trials.set(value, trialAt(this.#node, job))
    return { type: 'validate', valid: false, reason }
  }

  /** A damaged height is reported, and the peer is told to look elsewhere. */
  async #load(height: number): Promise<JobResult> {
    const { journal, ledger, signal, emit } = this.#node
    await journal.settled()
    const entry = await ledger.served(height).catch((error: unknown) => {
      if (!signal.aborted) emit('problem', toError(error))
      return undefined
    })
    return { type: 'load', entry }
  }
}
