// Drives core's replica with real time, links and disk. It makes no decision of the protocol.
import {
  createReplica,
  type Effect,
  type Input,
  type Keys,
  recover,
  type Replica,
  type Report
} from '@dare-consensus/core'
import type { Dare, HeightPhase, ProofEngine, Status } from '../api.js'
import { exportCertificate } from '../certificate.js'
import { InvalidValueError, ProvingError, PrunedError, toError } from '../errors.js'
import { Announcer, ignoreAnnouncements } from '../follow/announcements.js'
import { ObserverServer } from '../follow/server.js'
import type { Node, Role } from '../node.js'
import { read } from '../store/store.js'
import { finishAll } from '../time.js'
import { Jobs } from './jobs.js'
import { Network } from './network.js'
import { Proposals } from './proposals.js'

export class Member implements Role {
  readonly #node: Node
  readonly #identity: { self: number; keys: Keys }
  readonly #engine: ProofEngine | undefined
  readonly #network: Network
  readonly #jobs: Jobs
  readonly #proposals: Proposals
  readonly #server: ObserverServer | undefined
  readonly #announcer: Announcer | undefined
  readonly #phases = new Map<number, HeightPhase>()
  readonly #inputs: Input[] = []
  #replica: Replica | undefined
  #stopIgnoring: (() => void) | undefined

  constructor(node: Node, identity: { self: number; keys: Keys }) {
    const step = (input: Input): void => this.#step(input)
    const { membership, observers, stark } = node.options
    const { members, maxValueBytes } = membership.parameters
    this.#node = node
    this.#identity = identity
    this.#engine = stark?.open({ clusterId: membership.clusterId, members, maxValueBytes })
    this.#network = new Network(node, step, this.#engine)
    this.#jobs = new Jobs(node, step, this.#engine)
    this.#proposals = new Proposals(maxValueBytes, node.options.maxPendingBytes, step)
    if (observers === undefined) return
    this.#server = new ObserverServer(node, observers)
    this.#announcer = new Announcer(node)
  }

  async start(): Promise<void> {
    const { store, membership } = this.#node.options
    const { parameters, clusterId } = membership
    this.#stopIgnoring = ignoreAnnouncements(this.#node)
    const recovered = await read(store, recover(parameters))
    this.#replica = createReplica({ parameters, clusterId, ...this.#identity, proofSizes: this.#engine, recovered })
    await this.#node.ledger.open(this.#replica.delivered)
    this.#step({ type: 'start' })
    await this.#network.start()
    await this.#server?.start()
  }

  async stop(): Promise<void> {
    this.#announcer?.stop()
    this.#stopIgnoring?.()
    this.#proposals.rejectAll(toError(this.#node.signal.reason))
    await finishAll([this.#network.stop(), this.#jobs.stop(), this.#server?.stop()])
  }

  propose(value: Uint8Array, { signal }: { signal?: AbortSignal } = {}): ReturnType<Dare['propose']> {
    return this.#proposals.add(value, signal)
  }

  status(): Partial<Status> {
    return {
      ...this.#network.status(),
      latestHeight: this.#replica?.latest ?? 0,
      recovering: this.#replica?.recovering,
      phases: [...this.#phases.values()].sort((a, b) => a.height - b.height),
      pendingProposals: this.#proposals.count,
      pendingBytes: this.#proposals.bytes
    }
  }

  /** An effect can cause an input, as when a send breaks a link. That input waits for the step's other effects. */
  #step(input: Input): void {
    if (this.#inputs.push(input) > 1) return
    this.#guarded(() => {
      for (const next of this.#inputs) for (const effect of this.#replica?.step(next) ?? []) this.#carryOut(effect)
    })
    this.#inputs.length = 0
  }

  /** What throws here is a broken invariant, after which the replica cannot be trusted. */
  #guarded(action: () => void): void {
    try {
      if (!this.#node.signal.aborted) action()
    } catch (error) {
      this.#node.halt(error)
    }
  }

  #onceDurable(action: () => void): void {
    this.#node.journal.afterWrites(() => this.#guarded(action))
  }

  #carryOut(effect: Effect): void {
    switch (effect.type) {
      case 'persist':
        return this.#node.journal.write(effect.changes)
      case 'send':
        return this.#onceDurable(() => this.#network.send(effect))
      case 'withdraw':
        return this.#onceDurable(() => this.#network.withdraw(effect.height))
      case 'deliver':
        return this.#onceDurable(() => this.#deliver(effect))
      case 'set-timer':
        return this.#jobs.setTimer(effect.id, effect.afterMs)
      case 'compute':
        return this.#jobs.start(effect.id, effect.job)
      case 'cancel':
        return this.#jobs.cancel(effect.id)
      case 'reject':
        return this.#onceDurable(() => this.#reject(effect))
      case 'report':
        return this.#report(effect.report)
    }
  }

  #reject({ proposal, cause, reason = cause }: Extract<Effect, { type: 'reject' }>): void {
    const error =
      cause === 'unprovable'
        ? new ProvingError(`The value could not be proved: ${reason}`)
        : new InvalidValueError(`The value is invalid: ${reason}`)
    this.#proposals.settle(proposal, error)
  }

  #deliver({ entry, proposal }: Extract<Effect, { type: 'deliver' }>): void {
    const { height } = entry
    this.#phases.delete(height)
    this.#node.deliver(entry)
    this.#network.uponDelivered()
    this.#announcer?.announce(height, entry.certificate)
    if (proposal === undefined) return
    const certificate = exportCertificate(this.#node.options.membership, height, entry.certificate)
    this.#proposals.settle(proposal, { height, certificate })
  }

  #report(report: Report): void {
    const { emit } = this.#node
    switch (report.type) {
      case 'phase': {
        const { height, phase, view } = report
        if (height > this.#node.ledger.height) this.#phases.set(height, { height, phase, view })
        return emit('phase', { height, phase, view })
      }
      case 'fault':
        return emit('fault', { member: report.member, reason: report.reason })
      case 'slow':
      case 'timeout':
        return emit(report.type, { height: report.height, opener: report.opener, deltaMs: report.deltaMs })
      case 'unavailable':
        return emit(
          'problem',
          new PrunedError(`Cannot catch up: the other members have pruned height ${report.height}`)
        )
    }
  }
}
