// Drives core's replica with real time, links and disk. It makes no decision of the protocol.
import {
  type CheckpointInput,
  type CheckpointReplica,
  createCheckpointReplica,
  type Effect,
  type Keys,
  type Message,
  recover,
  type Report
} from '@dare-consensus/core'
import type { Checkpoints, Dare, HeightPhase, ProofEngine, Status } from '../api.js'
import { exportCertificate } from '../certificate.js'
import { Driver, type OwnEffect } from '../driver.js'
import { InvalidValueError, OutcomeUnknownError, ProvingError, toError } from '../errors.js'
import { Announcer, ignoreAnnouncements } from '../follow/announcements.js'
import { ObserverServer } from '../follow/server.js'
import type { Node, Role } from '../node.js'
import { stranded } from '../stranded.js'
import { read } from '../store/store.js'
import { finishAll } from '../time.js'
import { Jobs } from './jobs.js'
import { Network } from './network.js'
import { Proposals } from './proposals.js'

export class Member implements Role {
  readonly checkpoints: Checkpoints

  readonly #node: Node
  readonly #driver: Driver<CheckpointInput>
  readonly #identity: { self: number; keys: Keys }
  readonly #engine: ProofEngine | undefined
  readonly #network: Network
  readonly #jobs: Jobs
  readonly #proposals: Proposals
  readonly #server: ObserverServer | undefined
  readonly #announcer: Announcer | undefined
  readonly #phases = new Map<number, HeightPhase>()
  /** The observers' requests that wait for an answer. */
  readonly #guests = new Map<number, (answer: Message | undefined) => void>()
  #nextGuest = 1
  #replica: CheckpointReplica | undefined
  #stopIgnoring: (() => void) | undefined

  constructor(node: Node, identity: { self: number; keys: Keys }) {
    this.#driver = new Driver(node, {
      carryOut: (effect) => this.#carryOut(effect),
      work: (job, signal) => this.#jobs.run(job, signal),
      onSkip: (height) => this.#uponSkipped(height),
      heedsCheckpoints: true
    })
    this.checkpoints = this.#driver.desk
    const { step } = this.#driver
    const { membership, observers, stark } = node.options
    const { members, maxValueBytes } = membership.parameters
    this.#node = node
    this.#identity = identity
    this.#engine = stark?.open({ clusterId: membership.clusterId, members, maxValueBytes })
    this.#network = new Network(node, step, this.#engine)
    this.#jobs = new Jobs(node, this.#engine)
    this.#proposals = new Proposals(maxValueBytes, node.options.maxPendingBytes, step)
    if (observers === undefined) return
    this.#server = new ObserverServer(node, observers, (guest, message) => this.#ask(guest, message))
    this.#announcer = new Announcer(node)
  }

  async start(): Promise<void> {
    const { store, membership, application, retainHeights } = this.#node.options
    const { parameters, clusterId } = membership
    this.#stopIgnoring = ignoreAnnouncements(this.#node)
    const recovered = await read(store, recover(parameters))
    const identity = { parameters, clusterId, ...this.#identity, proofSizes: this.#engine }
    this.#replica = createCheckpointReplica({ ...identity, recovered, application, prunes: retainHeights < Infinity })
    await this.#node.ledger.open(this.#replica.delivered)
    this.#driver.attach(this.#replica)
    this.#driver.step({ type: 'start' })
    await this.#network.start()
    await this.#server?.start()
  }

  async stop(): Promise<void> {
    this.#announcer?.stop()
    this.#stopIgnoring?.()
    this.#proposals.rejectAll(toError(this.#node.signal.reason))
    this.#driver.stop()
    for (const answer of this.#guests.values()) answer(undefined)
    await finishAll([this.#network.stop(), this.#jobs.stop(), this.#server?.stop()])
  }

  propose(value: Uint8Array, { signal }: { signal?: AbortSignal } = {}): ReturnType<Dare['propose']> {
    return this.#proposals.add(value, signal)
  }

  status(): Partial<Status> {
    return {
      ...this.#network.status(),
      latestHeight: this.#replica?.latest ?? 0,
      checkpoint: this.#driver.checkpoint,
      recovering: this.#replica?.recovering,
      phases: [...this.#phases.values()].sort((a, b) => a.height - b.height),
      pendingProposals: this.#proposals.count,
      pendingBytes: this.#proposals.bytes
    }
  }

  #carryOut(effect: OwnEffect): void {
    if (effect.type === 'report') this.#report(effect.report)
    else this.#driver.onceDurable(() => this.#carryOutDurable(effect))
  }

  #carryOutDurable(effect: Exclude<OwnEffect, { type: 'report' }>): void {
    switch (effect.type) {
      case 'send':
        return this.#network.send(effect)
      case 'withdraw':
        return this.#network.withdraw(effect.height)
      case 'deliver':
        return this.#deliver(effect)
      case 'reject':
        return this.#reject(effect)
      case 'unresolved': {
        const message = `This member has skipped height ${effect.height}, so it is unknown whether the value was decided there`
        return this.#proposals.settle(effect.proposal, new OutcomeUnknownError(message))
      }
      case 'answer':
        this.#guests.get(effect.id)?.(effect.message)
        this.#guests.delete(effect.id)
    }
  }

  #ask(guest: string, message: Message): Promise<Message | undefined> {
    this.#node.signal.throwIfAborted()
    return new Promise((resolve) => {
      const id = this.#nextGuest++
      this.#guests.set(id, resolve)
      this.#driver.step({ type: 'guest', id, guest, message })
    })
  }

  #uponSkipped(to: number): void {
    for (const height of this.#phases.keys()) if (height <= to) this.#phases.delete(height)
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
          stranded(this.#node, `Cannot catch up: the other members have pruned height ${report.height}`)
        )
    }
  }
}
