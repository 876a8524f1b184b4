import type { ChangeJobResult, Job, JobResult, Parameters } from '@dare-consensus/core'
import type { ProofEngine } from '../api.js'
import { checkReceipts, signReceipt } from '../committee/receipts.js'
import type { OwnJob } from '../driver.js'
import { toError } from '../errors.js'
import type { Secrets } from '../keys/secrets.js'
import type { Node } from '../node.js'
import { Coder } from './coder.js'
import { runProofJob } from './proving.js'
import { objection, trialAt, trials } from './validity.js'

/** The code and the proof system depend on the committee. */
interface Tools extends Pick<Parameters, 'members' | 'maxValueBytes'> {
  coder: Coder
  engine: ProofEngine | undefined
}

/** The slow work that only a member has. */
export class Jobs {
  readonly #node: Node
  readonly #secrets: Secrets
  #tools: Tools | undefined
  #retired: Promise<unknown> = Promise.resolve()

  constructor(node: Node, secrets: Secrets) {
    this.#node = node
    this.#secrets = secrets
  }

  get engine(): ProofEngine | undefined {
    return this.#tools?.engine
  }

  /** For a committee in which this node has a share. The jobs of the last are cancelled in the same step. */
  equip(parameters: Parameters): ProofEngine | undefined {
    const { members, maxValueBytes } = parameters
    const { stark, membership } = this.#node.options
    if (this.#tools?.members === members && this.#tools.maxValueBytes === maxValueBytes) return this.engine
    const engine = stark?.open({ clusterId: membership.clusterId, members, maxValueBytes })
    const old = this.#tools
    this.#retired = this.#retired.then(() => close(old)).catch((error: unknown) => this.#node.log.error('%e', error))
    this.#tools = { members, maxValueBytes, coder: new Coder(parameters), engine }
    return engine
  }

  async stop(): Promise<void> {
    await Promise.all([this.#retired, close(this.#tools), this.#secrets.stop()])
  }

  async run(job: OwnJob, signal: AbortSignal): Promise<ChangeJobResult> {
    switch (job.type) {
      case 'validate':
        return this.#validate(job, signal)
      case 'load':
        return this.#load(job.height)
      case 'sign-receipt':
        return { type: job.type, signature: await signReceipt(this.#node.host, job.message) }
      case 'check-receipts':
        return { type: job.type, valid: await checkReceipts(job.message, job.receipts, signal) }
      case 'secret':
        await this.#secrets.write(job.name, job.secret)
        return { type: job.type }
      case 'encode':
      case 'decode':
        if (this.#tools === undefined) throw new Error('There is no code')
        return this.#tools.coder.run(job, signal)
      default:
        if (this.engine === undefined) throw new Error('There is no proof system')
        return runProofJob(this.engine, job, signal)
    }
  }

  async #validate(job: Extract<Job, { type: 'validate' }>, signal: AbortSignal): Promise<JobResult> {
    const { value, height, previous, proposer } = job
    const { committees, options } = this.#node
    const reason = await objection(this.#node, value, { height, previous, proposer, signal })
    if (reason === undefined) return { type: 'validate', valid: true }
    const own = committees.seated.members[proposer]?.peerId === options.identity?.peerId
    if (own) trials.set(value, trialAt(this.#node, job))
    return { type: 'validate', valid: false, reason }
  }

  /** A damaged height is reported, and the peer is told to look elsewhere. */
  async #load(height: number): Promise<JobResult> {
    const { journal, ledger, signal, emit } = this.#node
    if (height > ledger.height) await journal.settled()
    const entry = await ledger.served(height).catch((error: unknown) => {
      if (!signal.aborted) emit('problem', toError(error))
      return undefined
    })
    return { type: 'load', entry }
  }
}

async function close(tools: Tools | undefined): Promise<void> {
  await Promise.all([tools?.coder.close(), tools?.engine?.close()])
}
