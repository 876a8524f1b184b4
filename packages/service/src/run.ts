import { allowManyListeners } from '#platform'
import { type Entry, holdsValue } from '@dare-consensus/core'
import type { DareComponents, Status } from './api.js'
import { speedUpBls } from './bls.js'
import { exportCertificate } from './certificate.js'
import { Committees } from './committee/committees.js'
import { StoppedError, toError } from './errors.js'
import { Observer } from './follow/observer.js'
import { toHex } from './hex.js'
import { Ledger } from './ledger.js'
import { Member } from './member/member.js'
import type { Emit, Node, Role } from './node.js'
import type { Options } from './options.js'
import { Journal } from './store/journal.js'
import { claimStore } from './store/owner.js'
import { finishAll } from './time.js'

/** One run of a node: it opens the store, starts its role, and takes both down again. */
export class Run implements Node {
  readonly journal: Journal
  readonly ledger: Ledger
  readonly committees: Committees
  readonly signal: AbortSignal
  readonly log: Node['log']
  readonly role: Role
  readonly started: Promise<void>

  readonly #controller = new AbortController()
  #storeOpen = false
  #running = false
  #decidedBytes = 0
  /** What halted the node, or else what spoilt its stop. */
  #failure: Error | undefined
  #stopped: Promise<void> | undefined

  constructor(
    readonly host: DareComponents,
    readonly options: Options,
    readonly emit: Emit
  ) {
    const { store, retainHeights, application, identity } = options
    const onProblem = (error: Error): void => emit('problem', error)
    this.signal = this.#controller.signal
    allowManyListeners(this.signal)
    this.log = host.logger.forComponent('dare')
    this.committees = new Committees(options.membership)
    this.journal = new Journal(store, onProblem)
    const retention = { retainHeights, hides: application === undefined }
    this.ledger = new Ledger({ store, journal: this.journal, ...retention, signal: this.signal, onProblem })
    this.role = identity === undefined ? new Observer(this) : new Member(this, identity)
    this.started = this.#start()
  }

  get running(): boolean {
    return this.#running && !this.signal.aborted
  }

  stop(reason = new StoppedError('The consensus service has stopped')): Promise<void> {
    this.#controller.abort(reason)
    this.#stopped ??= this.#stop()
    return this.#stopped
  }

  /** For callers that must go on, whatever happens. A failure has been reported as a problem. */
  stopQuietly(reason?: StoppedError): Promise<void> {
    return this.stop(reason).catch(() => undefined)
  }

  halt(cause: unknown): void {
    if (this.signal.aborted) return
    const error = new StoppedError(`The consensus service has halted: ${toError(cause).message}`, { cause })
    this.#failure = error
    void this.stopQuietly(error)
    this.emit('problem', error)
  }

  deliver(entry: Entry): void {
    const { height, certificate, value } = entry
    this.ledger.deliver(entry)
    if (!holdsValue(certificate.header)) return
    this.#decidedBytes += value.length
    this.emit('decision', exportCertificate(this.options.membership, height, certificate))
  }

  status(): Partial<Status> {
    const ofRole = this.role.status()
    return {
      running: this.running,
      height: this.ledger.height,
      firstHeight: this.ledger.first,
      decidedBytes: this.#decidedBytes,
      ...ofRole,
      problem: this.#failure ?? this.journal.failure ?? ofRole.problem
    }
  }

  async #start(): Promise<void> {
    const { store, membership, identity } = this.options
    if (identity !== undefined) await speedUpBls()
    await store.open()
    this.#storeOpen = true
    const { founder, peerId } = identity ?? { founder: null }
    const owner = founder === undefined ? { member: -1, peerId } : { member: founder }
    await claimStore(store, { clusterId: toHex(membership.clusterId), ...owner })
    await this.committees.open(store)
    await this.role.start()
    this.#running = true
  }

  async #stop(): Promise<void> {
    await this.started.catch(() => undefined)
    try {
      const stopping = finishAll([this.role.stop(), this.journal.close()])
      await finishAll([stopping, stopping.catch(() => undefined).then(() => this.#closeStore())])
    } catch (cause) {
      const error = new StoppedError(`The consensus service did not stop cleanly: ${toError(cause).message}`, { cause })
      this.#failure ??= error
      this.emit('problem', error)
      throw cause
    }
  }

  async #closeStore(): Promise<void> {
    if (this.#storeOpen) await this.options.store.close()
  }
}
