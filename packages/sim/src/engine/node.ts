// The simulator's driver: one process of one member, with a disk that outlives it.
import {
  type CheckpointEffect as Effect,
  type CheckpointInput as Input,
  type CheckpointJob as Job,
  type CheckpointJobResult as JobResult,
  type CheckpointsInit,
  compute,
  type Keys,
  type Message,
  readEntry,
  type Reading,
  recover,
  recoveryRecords
} from '@dare-consensus/core'
import { Log } from '@dare-consensus/core/internal'
import { isValid } from '../values.js'
import type { Send, Stage } from './stage.js'

/** Sits between a faulty member's replica, which runs the real protocol, and the network. */
export interface Behaviour {
  /** Takes the place of sending. */
  send(to: readonly number[], message: Message): void
  /** Returns false to keep a message from the replica. */
  receive?(from: number, message: Message): boolean
  /** What this member proposes, if not a valid value. */
  value?(length: number): Uint8Array
  /** In DARE-Stark, the positions at which its claim commits to a wrong shard. */
  rubbish?(height: number): readonly number[]
}

const RECOVERY_KEYS = [...recoveryRecords(0).keys()]

export class Node {
  readonly #world: Stage<Node>
  readonly keys: Keys
  readonly disk = new Map<string, Uint8Array>()
  /** Timers and jobs that have neither ended nor been cancelled. */
  readonly pending = new Map<number, Job | 'timer'>()
  /** Rises with each boot and each crash. */
  life = 0
  replica: Log | undefined
  /** Set on faulty members alone. */
  behaviour: Behaviour | undefined
  twin: this | undefined
  /** Set before it boots, on a node that has checkpoints. `pull` gives its application's next chunk. */
  checkpoints: (CheckpointsInit & { pull(): Uint8Array | undefined }) | undefined
  /** The node crashes when this runs out. Each effect, and each copy of a message, takes one. */
  fuse = Infinity
  #stalled: number[] = []

  constructor(
    world: Stage<Node>,
    readonly member: number
  ) {
    this.#world = world
    this.keys = world.cryptography.keys(member)
  }

  get correct(): boolean {
    return this.behaviour === undefined
  }

  /** Read from the disk, so that it also holds while the node is down. */
  get recovering(): boolean {
    return RECOVERY_KEYS.some((key) => this.disk.has(key))
  }

  /** Starts from the disk alone. The links are told unless the whole cluster starts at this instant. */
  boot({ connect = true } = {}): void {
    const world = this.#world
    const { parameters, clusterId } = world
    const recovered = this.read(recover(parameters))
    const proofSizes = world.stark ? world.proofs.sizes : undefined
    this.replica = new Log(
      { parameters, clusterId, self: this.member, keys: this.keys, proofSizes, recovered },
      world.protocol.phases,
      this.checkpoints
    )
    this.life++
    this.handle({ type: 'start' })
    for (const listener of world.on.boot) listener(this)
    if (connect) world.network.connect(this)
  }

  crash(): void {
    if (this.replica === undefined) return
    this.replica = undefined
    this.life++
    this.fuse = Infinity
    this.pending.clear()
    this.#stalled = []
    this.#world.network.uponCrash(this)
    for (const listener of this.#world.on.crash) listener(this)
  }

  /** Lets the stalled timers expire. */
  unstall(): void {
    for (const id of this.#stalled.splice(0)) this.#world.post(0, this, { type: 'timer', id })
  }

  read<Result>(reading: Reading<Result>): Result {
    let next = reading.next()
    while (next.done !== true) next = reading.next(this.disk.get(next.value))
    return next.value
  }

  handle(input: Input): void {
    const { replica, life } = this
    if (replica === undefined) return
    if (input.type === 'message' && this.behaviour?.receive?.(input.from, input.message) === false) return
    const ready = input.type === 'timer' ? this.#expire(input.id) : input
    if (ready === undefined) return
    const { on } = this.#world
    for (const listener of on.input) listener(this, ready)
    // A log whose members are fixed has no other effects.
    for (const effect of replica.step(ready) as Effect[]) {
      for (const listener of on.effect) listener(this, effect)
      // A hint for operators is no place to crash: it would move the crashes of every recorded seed.
      const hint = effect.type === 'report' && effect.report.type === 'slow'
      if (this.life !== life || !(hint || this.#survives())) return
      this.#carryOut(effect)
    }
    if (this.life === life) for (const listener of on.step) listener(this)
  }

  /** A job waits as a timer does, and is done at the end of its wait. */
  #expire(id: number): Input | undefined {
    const job = this.pending.get(id)
    if (job === undefined) return undefined
    this.pending.delete(id)
    return job === 'timer' ? { type: 'timer', id } : { type: 'result', id, result: this.#work(job) }
  }

  #work(job: Job): JobResult {
    const { hash, code } = this.#world.cryptography
    const fails = (): boolean => this.#world.conditions.fails(this, job)
    if (job.type === 'validate') return { type: 'validate', valid: !this.correct || (!fails() && isValid(job.value)) }
    if (job.type === 'load') return { type: 'load', entry: fails() ? undefined : this.read(readEntry(job.height)) }
    if (job.type === 'pull') return { type: 'pull', chunk: this.checkpoints?.pull() }
    if (job.type === 'read') return { type: 'read', record: fails() ? undefined : this.disk.get(job.key) }
    if (job.type === 'settle') return job
    if (job.type === 'prove') {
      const rubbish = this.behaviour?.rubbish?.(job.subject.height)
      return { type: 'prove', proven: this.#world.proofs.prove(job.subject, job.value, rubbish) }
    }
    if ('subject' in job) return this.#world.proofs.check(job)
    return compute(job, hash, code)
  }

  #survives(): boolean {
    if (this.fuse-- <= 0) this.crash()
    return this.replica !== undefined
  }

  #carryOut(effect: Effect): void {
    const world = this.#world
    switch (effect.type) {
      case 'persist':
        for (const [key, record] of effect.changes) {
          if (record === undefined) this.disk.delete(key)
          else this.disk.set(key, record)
        }
        return
      case 'send':
        return this.#send(effect)
      case 'withdraw':
        return world.network.withdraw(this, effect.height)
      case 'set-timer':
        return this.#wait(effect.id, 'timer', world.conditions.timerMs(this, effect.afterMs))
      case 'compute':
        return this.#wait(effect.id, effect.job, world.conditions.jobMs(this, effect.job))
      case 'cancel':
        this.pending.delete(effect.id)
        return
      case 'deliver':
        for (const listener of world.on.deliver) listener(this, effect.entry, effect.proposal)
        return
      case 'report':
        for (const listener of world.on.report) listener(this, effect.report)
        return
      case 'reject':
        if (world.on.reject.length === 0)
          throw new Error(`Member ${this.member} rejected a good proposal as ${effect.cause}`)
        for (const listener of world.on.reject) listener(this, effect.proposal)
        return
      default:
        for (const listener of world.on.news) listener(this, effect)
    }
  }

  #wait(id: number, what: Job | 'timer', forMs: number): void {
    this.pending.set(id, what)
    if (forMs === Infinity) this.#stalled.push(id)
    else this.#world.post(this.#world.nowMs + forMs, this, { type: 'timer', id })
  }

  #send(whole: Send): void {
    const world = this.#world
    if (whole.message.height > world.lastHeight) return
    // The fuse may run out in the middle of a broadcast.
    const send = this.fuse < whole.to.length - 1 ? { ...whole, to: whole.to.slice(0, this.fuse + 1) } : whole
    this.fuse -= send.to.length - 1
    for (const listener of world.on.send) listener(this, send)
    if (this.behaviour === undefined) world.network.send(this, send.to, send.message, send.repair)
    else this.behaviour.send(send.to, send.message)
    if (send !== whole) this.crash()
  }
}
