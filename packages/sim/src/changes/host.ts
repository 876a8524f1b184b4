// The simulator's driver of a participant: one machine, with a log's store and a key store that outlive its process.
import {
  type ChangeJob,
  type ChangeJobResult,
  type CheckpointsInit,
  type Committee,
  compute,
  createParticipant,
  foundingCommittee,
  type Message,
  type Parameters,
  type Participant,
  type ParticipantEffect,
  type ParticipantInput,
  readEntry,
  type Reading,
  recover,
  recoveryRecords
} from '@dare-consensus/core'
import { sameBytes } from '@dare-consensus/core/internal'
import { proofSizes } from '../crypto/stand-in-proofs.js'
import { isValid } from '../values.js'
import type { Ground } from './ground.js'
import { standInReceipt } from './scheme.js'

/** Sits between a faulty host's participant, which runs the real protocol, and the network. */
export interface Conduct {
  /** Takes the place of sending. */
  send(to: readonly string[], message: Message): void
}

const RECOVERY_KEYS = [...recoveryRecords(0).keys()]

export class Host {
  readonly #ground: Ground<Host>
  readonly peerId: string
  readonly disk = new Map<string, Uint8Array>()
  readonly secrets = new Map<string, Uint8Array>()
  /** Timers and jobs that have neither ended nor been cancelled. */
  readonly pending = new Set<number>()
  /** Rises with each boot and each crash. */
  life = 0
  replica: Participant | undefined
  /** Set on faulty hosts alone. */
  conduct: Conduct | undefined
  checkpoints: (CheckpointsInit & { pull(): Uint8Array | undefined }) | undefined
  /** The host crashes when this runs out. Each effect, and each copy of a message, takes one. */
  fuse = Infinity
  /** From its last `seat` effect. */
  seat: { committee: Committee; parameters: Parameters }

  /** @param member its place among all hosts, and not in any committee */
  constructor(
    ground: Ground<Host>,
    readonly member: number
  ) {
    this.#ground = ground
    this.peerId = peerIdOf(member)
    this.seat = { committee: foundingCommittee(ground.founding), parameters: ground.founding.parameters }
  }

  get correct(): boolean {
    return this.conduct === undefined
  }

  /** Read from the disk, so that it also holds while the host is down. */
  get recovering(): boolean {
    return RECOVERY_KEYS.some((key) => this.disk.has(key))
  }

  boot(): void {
    if (this.replica !== undefined) return
    const { founding, clusterId, scheme, on } = this.#ground
    this.replica = createParticipant({
      ...scheme,
      prunes: false,
      ...this.checkpoints,
      founding,
      clusterId,
      peerId: this.peerId,
      secrets: this.secrets,
      keepsSecrets: true,
      proofSizesFor: (parameters) => (parameters.mode === 'stark' ? proofSizes(parameters) : undefined),
      recovered: this.read(recover(founding.parameters, { changing: true }))
    })
    this.life++
    for (const listener of on.boot) listener(this)
    this.handle({ type: 'start' })
  }

  crash(): void {
    if (this.replica === undefined) return
    this.replica = undefined
    this.life++
    this.fuse = Infinity
    this.pending.clear()
    for (const listener of this.#ground.on.crash) listener(this)
  }

  /** Replaces the log's store with an empty one that is marked for recovery, as an operator would. */
  wipe(): void {
    this.crash()
    this.disk.clear()
    for (const [key, record] of recoveryRecords(++this.life)) this.disk.set(key, record)
    for (const listener of this.#ground.on.loss) listener(this)
  }

  read<Result>(reading: Reading<Result>): Result {
    let next = reading.next()
    while (next.done !== true) next = reading.next(this.disk.get(next.value))
    return next.value
  }

  /** Runs an action later, unless this life has ended by then. */
  later(delayMs: number, action: () => void): void {
    const { life } = this
    this.#ground.after(delayMs, () => this.life === life && action())
  }

  handle(input: ParticipantInput): void {
    const { replica, life } = this
    if (replica === undefined) return
    const { on } = this.#ground
    for (const listener of on.input) listener(this, input)
    for (const whole of this.#step(replica, input)) {
      if (this.life !== life) return
      if (this.fuse <= 0) return this.crash()
      // The fuse may run out in the middle of a broadcast.
      const effect =
        whole.type === 'send' && this.fuse < whole.to.length ? { ...whole, to: whole.to.slice(0, this.fuse) } : whole
      this.fuse -= effect.type === 'send' ? effect.to.length : 1
      this.#carryOut(effect)
      for (const listener of on.effect) listener(this, effect)
      if (effect !== whole) return this.crash()
    }
    if (this.life === life) for (const listener of on.step) listener(this)
  }

  /** A faulty host says things behind its participant's back, which may break that one's invariants. */
  #step(replica: Participant, input: ParticipantInput): ParticipantEffect[] {
    if (this.correct) return replica.step(input)
    try {
      return replica.step(input)
    } catch {
      this.crash()
      return []
    }
  }

  #carryOut(effect: ParticipantEffect): void {
    const ground = this.#ground
    switch (effect.type) {
      case 'persist':
        for (const [key, record] of effect.changes) store(this.disk, key, record)
        return
      case 'send':
        if (this.conduct !== undefined) return this.conduct.send(effect.to, effect.message)
        return ground.network.send(this, effect.to, effect.message, effect.repair)
      case 'set-timer':
        return this.#wait(effect.id, ground.conditions.timerMs(this, effect.afterMs))
      case 'compute':
        return this.#wait(effect.id, ground.conditions.jobMs(this), effect.job)
      case 'cancel':
        return void this.pending.delete(effect.id)
      case 'seat':
        this.seat = effect
        return
      case 'taken':
      case 'restored':
      case 'mismatch':
      case 'verdict':
      case 'skip':
        for (const listener of ground.on.news) listener(this, effect)
        return
      default:
    }
  }

  /** A job waits as a timer does, and is done at the end of its wait. */
  #wait(id: number, forMs: number, job?: ChangeJob): void {
    this.pending.add(id)
    this.later(forMs, () => {
      if (this.pending.delete(id))
        this.handle(job === undefined ? { type: 'timer', id } : { type: 'result', id, result: this.#work(job) })
    })
  }

  #work(job: ChangeJob): ChangeJobResult {
    const ground = this.#ground
    switch (job.type) {
      case 'validate':
        return { type: job.type, valid: isValid(job.value) }
      case 'load':
        return { type: job.type, entry: this.read(readEntry(job.height)) }
      case 'pull':
        return { type: job.type, chunk: this.checkpoints?.pull() }
      case 'read':
        return { type: job.type, record: this.disk.get(job.key) }
      case 'settle':
        return job
      case 'hash':
        return { type: job.type, hash: ground.hash(job.bytes) }
      case 'secret':
        store(this.secrets, job.name, job.secret)
        return { type: job.type }
      case 'sign-receipt':
        return { type: job.type, signature: standInReceipt(this.peerId, job.message) }
      case 'check-receipts': {
        const valid = job.receipts.every(({ peerId, signature }) =>
          sameBytes(signature, standInReceipt(peerId, job.message))
        )
        return { type: job.type, valid: valid || !this.correct }
      }
      default: {
        const workshop = ground.workshop(this.seat.committee.number, this.seat.parameters)
        if (job.type === 'prove') return { type: job.type, proven: workshop.proofs.prove(job.subject, job.value) }
        return 'subject' in job
          ? workshop.proofs.check(job)
          : compute(job, (bytes) => ground.hash(bytes), workshop.code)
      }
    }
  }
}

export const peerIdOf = (member: number): string => `p${member}`

function store(records: Map<string, Uint8Array>, key: string, record: Uint8Array | undefined): void {
  if (record === undefined) records.delete(key)
  else records.set(key, record)
}
