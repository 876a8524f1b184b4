import { holdsValue } from '@dare-consensus/core'
import { reedSolomon } from '@dare-consensus/crypto'
import { serviceCapabilities, TypedEventEmitter } from '@libp2p/interface'
import type { Checkpoints, Dare, DareComponents, DareEvents, DareInit, Decision, ReadOptions, Status } from './api.js'
import { checkCallOptions, checkReadOptions, positive } from './arguments.js'
import { bls } from './bls.js'
import { type Certificate, exportCertificate } from './certificate.js'
import type { Cluster } from './cluster/cluster.js'
import type { Approval, Change, ChangeInit, Committee, Plan } from './committee/api.js'
import { exportChange } from './committee/change.js'
import { Committees } from './committee/committees.js'
import { draft, exportPlan } from './committee/plan.js'
import { PrunedError, StoppedError, toError } from './errors.js'
import { toHex } from './hex.js'
import { registerMetrics } from './metrics.js'
import type { Emit } from './node.js'
import { type Options, resolveOptions } from './options.js'
import { Run } from './run.js'
import { warn } from './warn.js'

/** The service as libp2p and the application see it. It outlives any one run. */
export class DareService extends TypedEventEmitter<DareEvents> implements Dare {
  readonly [Symbol.toStringTag] = '@dare-consensus/service'
  readonly [serviceCapabilities]: string[] = ['@dare-consensus/service']
  readonly cluster: Cluster
  readonly checkpoints: Checkpoints = {
    take: async (height, chunks, options) => this.#running().role.checkpoints.take(height, chunks, options),
    skip: (height, fingerprint) => this.#running().role.checkpoints.skip(height, fingerprint),
    load: async (options) => this.#running().role.checkpoints.load(options)
  }

  readonly #host: DareComponents
  readonly #options: Options
  readonly #backends: Status['backends']
  readonly #log: Run['log']
  /** What is known before the store has been read. */
  readonly #founding: Committees
  #run: Run | undefined
  #hostStarted = false
  #hostStopping = false

  constructor(host: DareComponents, init: DareInit) {
    super()
    this.#host = host
    this.#log = host.logger.forComponent('dare')
    this.#options = resolveOptions(init, host.peerId.toString())
    const { cluster, parameters } = this.#options.membership
    this.cluster = structuredClone(cluster)
    this.#founding = new Committees(this.#options.membership)
    const code = reedSolomon({ n: parameters.members, k: parameters.dataSymbols })
    this.#backends = { bls: bls.backend, reedSolomon: code.kernel }
    if (bls.backend === 'portable') this.#log('native BLS is not installed, so signatures are about 7 times slower')
    registerMetrics(host, this)
  }

  async start(): Promise<void> {
    const last = this.#run
    if (last?.signal.aborted === true) await last.stopQuietly()
    if (this.#run === undefined || this.#run.signal.aborted) this.#run = new Run(this.#host, this.#options, this.#emit)
    const run = this.#run
    try {
      await run.started
    } catch (error) {
      await run.stopQuietly()
      throw error
    }
    // The application may stop and start this service while its host keeps running.
    if (this.#hostStarted) this.afterStart()
  }

  afterStart(): void {
    this.#hostStarted = true
    if (this.#run?.running === true) this.#run.role.afterStart?.()
  }

  /** Ahead of the host's connections, so that their closing is not taken for a fault. */
  beforeStop(): Promise<void> {
    this.#hostStarted = false
    this.#hostStopping = true
    return this.stop()
  }

  /** If a service fails to stop, libp2p stays in `stopping` for good, and goes on listening. So it is never told. */
  async stop(): Promise<void> {
    try {
      await this.#run?.stop()
    } catch (error) {
      if (!this.#hostStopping) throw error
      if (this.listenerCount('problem') > 0) return
      warn(`The consensus service did not stop cleanly: ${toError(error).message}`, 'DARE_UNCLEAN_STOP')
    }
  }

  afterStop(): void {
    this.#hostStopping = false
  }

  async propose(value: Uint8Array, options: { signal?: AbortSignal } = {}): ReturnType<Dare['propose']> {
    checkCallOptions('propose()', options)
    return this.#running().role.propose(value, options)
  }

  async *decisions(options: ReadOptions = {}): AsyncGenerator<Decision> {
    checkReadOptions('decisions()', options)
    const { ledger, committees } = this.#running()
    for await (const [height, { certificate, value }] of ledger.entries(options)) {
      if (!holdsValue(certificate.header)) continue
      const peerId = committees.at(height)?.members[certificate.header.proposer]?.peerId
      if (peerId === undefined) throw new PrunedError(`This node has skipped past the committee of height ${height}`)
      const exported = exportCertificate(this.#options.membership, height, certificate)
      yield { height, proposer: exported.proposer, peerId, value, certificate: exported }
    }
  }

  async *certificates(options: ReadOptions = {}): AsyncGenerator<Certificate> {
    checkReadOptions('certificates()', options)
    const { ledger } = this.#running()
    for await (const [height, certificate] of ledger.follow(options, (each) => ledger.decision(each))) {
      if (holdsValue(certificate.header)) yield exportCertificate(this.#options.membership, height, certificate)
    }
  }

  committee(): Committee
  committee(height: number): Committee | undefined
  committee(height?: number): Committee | undefined {
    const committees = this.#committees
    if (height === undefined) return committees.export()
    const known = positive('height', height) <= (this.#run?.ledger.height ?? 0) + 1 ? committees.at(height) : undefined
    return known && committees.export(known)
  }

  planChange(change: ChangeInit): Plan {
    const { committees } = this.#running()
    return exportPlan(committees, draft(this.#options, committees, change))
  }

  async approveChange(change: ChangeInit, options: { signal?: AbortSignal } = {}): Promise<Approval> {
    checkCallOptions('approveChange()', options)
    const { committees, role } = this.#running()
    const drafted = draft(this.#options, committees, change)
    const plan = exportPlan(committees, drafted)
    const needed = committees.parameters.quorum
    await role.approve(drafted, options.signal)
    const pending = this.pendingChange()
    const adopted = pending?.adopted?.plan.id === plan.id || committees.seated.number > plan.committee
    const standing = pending?.plans.find(({ id }) => id === plan.id)?.approvers.length ?? 0
    return { plan, approvals: adopted ? needed : standing, needed }
  }

  pendingChange(): Change | undefined {
    const view = this.#run?.role.membership
    return view && exportChange(this.#committees, view)
  }

  status(): Status {
    const { membership, identity } = this.#options
    const { seated, parameters } = this.#committees
    return {
      running: false,
      member: identity?.founder,
      role: identity === undefined ? 'observer' : identity.founder === undefined ? 'joining' : 'member',
      safeToStop: false,
      committee: seated.number,
      clusterId: toHex(membership.clusterId),
      members: parameters.members,
      quorum: parameters.quorum,
      connected: 0,
      height: 0,
      latestHeight: 0,
      firstHeight: 1,
      checkpoint: undefined,
      recovering: undefined,
      phases: [],
      pendingProposals: 0,
      pendingBytes: 0,
      bytesSent: 0,
      bytesReceived: 0,
      repairBytes: 0,
      decidedBytes: 0,
      links: [],
      backends: { ...this.#backends },
      problem: undefined,
      ...this.#run?.status()
    }
  }

  get #committees(): Committees {
    return this.#run?.committees ?? this.#founding
  }

  #running(): Run {
    this.#run?.signal.throwIfAborted()
    if (this.#run?.running !== true) throw new StoppedError('The consensus service has not started')
    return this.#run
  }

  /** Listeners run later, so that one which calls back into the service never finds it in the middle of a step. */
  readonly #emit: Emit = (name, detail) => {
    if (detail instanceof Error) this.#log.error('%e', detail)
    else this.#log('%s %o', name, detail)
    queueMicrotask(() => this.safeDispatchEvent(name, { detail }))
  }
}
