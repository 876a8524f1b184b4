// Drives core's replica with real time, links and disk. It makes no decision of the protocol.
import {
  createParticipant,
  holdsValue,
  type MemberView,
  type Message,
  type Participant,
  type ParticipantEffect,
  type ParticipantInput,
  type Plan,
  recover,
  type Report
} from '@dare-consensus/core'
import type { Checkpoints, Dare, HeightPhase, Status } from '../api.js'
import { resharing } from '../bls.js'
import { exportCertificate, groupKeys } from '../certificate.js'
import { memberKeys } from '../cluster/share.js'
import { HINDRANCES } from '../committee/change.js'
import { Driver, type Own } from '../driver.js'
import { InvalidPlanError, OutcomeUnknownError, toError } from '../errors.js'
import { Announcer, ignoreAnnouncements } from '../follow/announcements.js'
import { ObserverServer } from '../follow/server.js'
import { Secrets } from '../keys/secrets.js'
import type { Node, Role } from '../node.js'
import type { Identity } from '../options.js'
import { stranded } from '../stranded.js'
import { read } from '../store/store.js'
import { finishAll } from '../time.js'
import { Jobs } from './jobs.js'
import { Lookout } from './lookout.js'
import { Network } from './network.js'
import { Proposals } from './proposals.js'
import { noShare, refusal } from './refusals.js'

type OwnEffect = Own<ParticipantEffect>

export class Member implements Role {
  readonly checkpoints: Checkpoints

  readonly #node: Node
  readonly #driver: Driver<ParticipantInput, ParticipantEffect>
  readonly #identity: Identity
  readonly #secrets: Secrets
  readonly #network: Network
  readonly #lookout: Lookout
  readonly #jobs: Jobs
  readonly #proposals: Proposals
  readonly #server: ObserverServer | undefined
  readonly #announcer: Announcer | undefined
  readonly #phases = new Map<number, HeightPhase>()
  /** The observers' requests that wait for an answer. */
  readonly #guests = new Map<number, (answer: Message | undefined) => void>()
  #nextGuest = 1
  #refusedAdoption: number | undefined
  /** The highest height that nobody could serve, on a node that cannot skip it. */
  #unavailable: { height: number; problem: Error } | undefined
  #replica: Participant | undefined
  #stopIgnoring: (() => void) | undefined

  constructor(node: Node, identity: Identity) {
    this.#driver = new Driver(node, {
      carryOut: (effect) => this.#carryOut(effect),
      work: (job, signal) => this.#jobs.run(job, signal),
      onSkip: (height) => this.#forgetPhases(height),
      onSeat: () => this.#uponSeated(),
      heedsCheckpoints: true
    })
    this.checkpoints = this.#driver.desk
    const { step } = this.#driver
    const { observers } = node.options
    this.#node = node
    this.#identity = identity
    this.#secrets = new Secrets(node, identity)
    this.#network = new Network(node, step)
    this.#lookout = new Lookout(node, {
      view: () => this.membership,
      unlinked: () => this.#network.unlinked,
      onCharter: (charter) => step({ type: 'charter', charter })
    })
    this.#jobs = new Jobs(node, this.#secrets)
    this.#proposals = new Proposals(node, step)
    if (observers === undefined) return
    this.#server = new ObserverServer(node, observers, (guest, message) => this.#ask(guest, message))
    this.#announcer = new Announcer(node)
  }

  get membership(): MemberView | undefined {
    return this.#replica?.membership
  }

  async start(): Promise<void> {
    const { options, committees, ledger } = this.#node
    const { store, membership, application, retainHeights } = options
    this.#stopIgnoring = ignoreAnnouncements(this.#node)
    this.#replica = createParticipant({
      founding: committees.founding,
      clusterId: membership.clusterId,
      peerId: this.#identity.peerId,
      recovered: await read(store, recover(membership.parameters, { changing: true })),
      secrets: await this.#secrets.read(),
      keepsSecrets: this.#identity.keyStore !== undefined,
      keys: groupKeys(membership),
      keysFor: (...keys) => memberKeys(membership, ...keys),
      proofSizesFor: (parameters) => this.#jobs.equip(parameters),
      resharing,
      application,
      prunes: retainHeights < Infinity
    })
    await ledger.open(this.#replica.delivered)
    this.#driver.attach(this.#replica)
    this.#driver.step({ type: 'start' })
    await this.#network.start()
    await this.#lookout.start()
    await this.#server?.start()
  }

  async stop(): Promise<void> {
    this.#announcer?.stop()
    this.#stopIgnoring?.()
    this.#proposals.rejectAll(toError(this.#node.signal.reason))
    this.#driver.stop()
    for (const answer of this.#guests.values()) answer(undefined)
    await finishAll([this.#network.stop(), this.#lookout.stop(), this.#jobs.stop(), this.#server?.stop()])
  }

  propose(value: Uint8Array, { signal }: { signal?: AbortSignal } = {}): ReturnType<Dare['propose']> {
    return this.#proposals.add(value, signal)
  }

  approve(plan: Plan, signal: AbortSignal | undefined): Promise<void> {
    const { peerId, keyStore } = this.#identity
    const stays = plan.members.some((member) => member.peerId === peerId)
    if (stays && keyStore === undefined) throw new InvalidPlanError(HINDRANCES['no-key-store'])
    return this.#proposals.approve(plan, signal)
  }

  status(): Partial<Status> {
    const view = this.membership
    const network = this.#network.status()
    return {
      ...network,
      ...(view && { member: view.member, role: view.role, safeToStop: view.safeToStop }),
      latestHeight: this.#replica?.latest ?? 0,
      checkpoint: this.#driver.checkpoint,
      recovering: this.#replica?.recovering,
      phases: [...this.#phases.values()].sort((a, b) => a.height - b.height),
      pendingProposals: this.#proposals.count,
      pendingBytes: this.#proposals.bytes,
      problem: network.problem ?? this.#secrets.failure ?? this.#stranded() ?? this.#lostShare()
    }
  }

  #stranded(): Error | undefined {
    const { height = 0, problem } = this.#unavailable ?? {}
    return height > this.#node.ledger.height && !this.#node.signal.aborted ? problem : undefined
  }

  /** A member with an empty store is seated among the founders until it hears better, and needs no share for that. */
  #lostShare(): Error | undefined {
    const view = this.membership
    const lost = view?.role === 'member' && !view.hasShare && this.#replica?.recovering === undefined
    return lost && !this.#node.signal.aborted ? noShare(view) : undefined
  }

  #uponSeated(): void {
    this.#network.uponSeated(this.#jobs.engine)
    this.#forgetPhases(this.#node.committees.seated.fromHeight - 1)
    const problem = this.#lostShare()
    if (problem !== undefined) this.#node.emit('problem', problem)
  }

  #carryOut(effect: OwnEffect): void {
    if (effect.type === 'report') this.#report(effect.report)
    else if (effect.type === 'peers') this.#network.link(effect.peers)
    else this.#driver.onceDurable(() => this.#carryOutDurable(effect))
  }

  #carryOutDurable(effect: Exclude<OwnEffect, { type: 'report' | 'peers' }>): void {
    switch (effect.type) {
      case 'send':
        return this.#network.send(effect)
      case 'withdraw':
        return this.#network.withdraw(effect.height)
      case 'deliver':
        return this.#deliver(effect)
      case 'approved':
        return this.#proposals.settle(effect.id, undefined)
      case 'reject':
        return this.#proposals.settle(effect.proposal, this.membership && refusal(effect, this.membership))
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

  #forgetPhases(to: number): void {
    for (const height of this.#phases.keys()) if (height <= to) this.#phases.delete(height)
  }

  #deliver({ entry, proposal }: Extract<OwnEffect, { type: 'deliver' }>): void {
    const {
      height,
      certificate: { header }
    } = entry
    this.#phases.delete(height)
    this.#node.deliver(entry)
    this.#network.uponDelivered(header)
    // An observer of release 0.1.0 would take the certificate of a change for a forgery.
    if (header.empty || holdsValue(header)) this.#announcer?.announce(height, entry.certificate)
    else this.#uponChange()
    if (proposal === undefined) return
    const certificate = exportCertificate(this.#node.options.membership, height, entry.certificate)
    this.#proposals.settle(proposal, { height, certificate })
  }

  #uponChange(): void {
    const { adoption, hindrance } = this.membership ?? {}
    if (hindrance !== 'no-key-store' || adoption?.height === this.#refusedAdoption) return
    this.#refusedAdoption = adoption?.height
    this.#node.emit('problem', new InvalidPlanError(HINDRANCES[hindrance]))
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
      case 'unavailable': {
        const { height } = report
        const problem = stranded(this.#node, `Cannot catch up: the other members have pruned height ${height}`)
        if (this.#node.options.retainHeights === Infinity) this.#unavailable = { height, problem }
        return emit('problem', problem)
      }
    }
  }
}
