// A driver for one replica, with a Map for a disk. Alone, its peers are whatever a test says they sent.
import { reedSolomon } from '@dare-consensus/crypto'
import { expect } from 'chai'
import {
  type CheckpointEffect as Effect,
  type CheckpointInput as Input,
  type CheckpointJob as Job,
  type CheckpointJobResult as JobResult,
  type CheckpointsInit,
  compute,
  createReplica,
  type Entry,
  type Keys,
  type Message,
  type MessageKind,
  type Parameters,
  readEntry,
  type Reading,
  recover,
  type Report,
  resolveParameters,
  type Settings
} from '../src/index.js'
import { DARE_PHASES, Log } from '../src/internal.js'
import { Clock } from './clock.js'
import { standInProofs } from './stand-in-proofs.js'
import { CLUSTER_ID, hex, sha256, standInKeys } from './stand-ins.js'

export const DELTA = 100

export type Store = Map<string, Uint8Array>
export type Sent<Kind extends MessageKind = MessageKind> = Message & { kind: Kind; to: readonly number[]; at: number }

export function read<T>(store: Store, reading: Reading<T>): T {
  let next = reading.next()
  while (!next.done) next = reading.next(store.get(next.value))
  return next.value
}

/** A crash can come between the write of a height and its delivery, and a backup holds heights that are delivered. */
export const storedValues = ({ store, replica }: Member) =>
  Array.from({ length: replica.delivered }, (_, index) => read(store, readEntry(index + 1))!)
    .map(({ value }) => Buffer.from(value).toString())
    .filter(Boolean)

export const codeFor = ({ members, dataSymbols }: Parameters) => reedSolomon({ n: members, k: dataSymbols })

export class Member {
  readonly parameters: Parameters
  readonly store: Store = new Map()
  /** Of all its lives. */
  readonly effects: (Effect & { at: number })[] = []
  readonly log: Entry[] = []
  replica!: Log
  /** Takes effect at the next start. */
  checkpoints: CheckpointsInit | undefined
  /** Takes effect at the next start. */
  moreKeys: Partial<Keys> = {}
  /** What its application still has to give for the checkpoint that it is taking. */
  chunks: Uint8Array[] = []
  signatures = 0
  valid: (value: Uint8Array) => boolean = () => true
  provable: (value: Uint8Array) => boolean = () => true
  jobMs: (job: Job) => number = () => 0
  transmit: (to: readonly number[], message: Message) => void = () => {}

  /** Timers and jobs. Undefined while the member is down. */
  #pending: Set<number> | undefined
  #proposals = 0
  readonly #promises = new Map<string, string>()

  constructor(
    readonly self: number,
    settings: Partial<Settings> = {},
    readonly clock = new Clock()
  ) {
    this.parameters = resolveParameters({ members: 4, deltaMs: DELTA, ...settings })
    this.restart()
  }

  get up() {
    return this.#pending !== undefined
  }

  crash() {
    this.#pending = undefined
  }

  /** Starts from the store alone. */
  restart() {
    const { parameters, self } = this
    const keys = standInKeys(self, parameters.quorum)
    const sign = (message: Uint8Array) => {
      this.signatures++
      return keys.sign(message)
    }
    const recovered = read(this.store, recover(parameters))
    const proofSizes = parameters.mode === 'stark' ? standInProofs(parameters) : undefined
    const identity = { parameters, clusterId: CLUSTER_ID, self, keys: { ...keys, sign, ...this.moreKeys }, proofSizes }
    const init = { ...identity, recovered, ...this.checkpoints }
    this.replica = this.checkpoints ? new Log(init, DARE_PHASES, this.checkpoints) : createReplica(init)
    this.#pending = new Set()
    this.step({ type: 'start' })
  }

  /** Starts from these records alone, which are in hex. */
  restartFrom(records: Record<string, string>) {
    this.store.clear()
    for (const [key, record] of Object.entries(records))
      this.store.set(key, Uint8Array.from(Buffer.from(record, 'hex')))
    this.restart()
  }

  step(input: Input): Effect[] {
    const effects = this.up ? this.replica.step(input) : []
    for (const effect of effects) {
      if (!this.up) break
      this.effects.push({ ...effect, at: this.clock.now })
      this.#carryOut(effect)
    }
    return effects
  }

  propose(value: Uint8Array) {
    const id = ++this.#proposals
    this.step({ type: 'propose', id, value })
    return id
  }

  /** Takes a message, of height 1 unless it says otherwise, and finishes the jobs that follow. */
  hear(from: number, body: { kind: MessageKind; height?: number; [field: string]: unknown }) {
    this.step({ type: 'message', from, message: { height: 1, ...body } as Message })
    this.clock.run(0)
  }

  wait(deltas: number) {
    this.clock.run(Math.round(deltas * DELTA))
  }

  did<Type extends Effect['type']>(type: Type) {
    return this.effects.filter((effect) => effect.type === type) as (Extract<Effect, { type: Type }> & { at: number })[]
  }

  sent<Kind extends MessageKind>(...kinds: Kind[]) {
    return this.did('send')
      .filter(({ message }) => kinds.length === 0 || kinds.includes(message.kind as Kind))
      .map(({ message, to, at }) => ({ ...message, to, at }) as Sent<Kind>)
  }

  reported<Type extends Report['type']>(type: Type) {
    return this.did('report').flatMap(({ report, at }) =>
      report.type === type ? [{ ...(report as Extract<Report, { type: Type }>), at }] : []
    )
  }

  /** The members that it found at fault. */
  get blamed() {
    return this.reported('fault').map(({ member }) => member)
  }

  /** The values that it delivered, as text. */
  get values() {
    return this.log.filter((entry) => !entry.certificate.header.empty).map(({ value }) => Buffer.from(value).toString())
  }

  #carryOut(effect: Effect) {
    switch (effect.type) {
      case 'persist':
        for (const [key, record] of effect.changes) {
          if (record === undefined) this.store.delete(key)
          else this.store.set(key, record)
        }
        return
      case 'send':
        this.#checkPromise(effect.to, effect.message)
        return this.transmit(effect.to, effect.message)
      case 'set-timer':
        return this.#later(effect.id, effect.afterMs, () => ({ type: 'timer', id: effect.id }))
      case 'compute': {
        const { id, job } = effect
        return this.#later(id, this.jobMs(job), () => ({ type: 'result', id, result: this.#do(job) }))
      }
      case 'cancel':
        return this.#pending?.delete(effect.id)
      case 'deliver':
        expect(effect.entry.height, 'heights are delivered in order').to.be.above(this.log.at(-1)?.height ?? 0)
        return this.log.push(effect.entry)
    }
  }

  #later(id: number, delayMs: number, input: () => Input) {
    const life = this.#pending!.add(id)
    this.clock.after(delayMs, () => {
      if (life === this.#pending && life.delete(id)) this.step(input())
    })
  }

  #do(job: Job): JobResult {
    if (job.type === 'validate') return { type: 'validate', valid: this.valid(job.value), reason: 'the test says so' }
    if (job.type === 'load') return { type: 'load', entry: read(this.store, readEntry(job.height)) }
    if (job.type === 'pull') return { type: 'pull', chunk: this.chunks.shift() }
    if (job.type === 'read') return { type: 'read', record: this.store.get(job.key) }
    if (job.type === 'settle') return job
    if (job.type === 'prove' && !this.provable(job.value)) return { type: 'prove', proven: undefined }
    if ('subject' in job) return standInProofs(this.parameters).work(job)
    return compute(job, sha256, codeFor(this.parameters))
  }

  /** Every test checks this: a member never says two things in one slot, however often it restarts. */
  #checkPromise(to: readonly number[], message: Message) {
    const keep = (slot: string, promise: string) => {
      const key = `${slot} at height ${message.height}`
      expect(promise, `member ${this.self} signed twice: ${key}`).to.equal(this.#promises.get(key) ?? promise)
      this.#promises.set(key, promise)
    }
    switch (message.kind) {
      case 'ack':
        return keep(`ack ${message.opened ? 'in the opening' : to[0]}`, hex(message.signature))
      case 'offer':
      case 'prepare-share':
      case 'value-vote':
        return keep(message.kind, hex(message.signature))
      case 'attest':
        return message.signature && keep(`checkpoint ${message.checkpoint}`, hex(message.signature))
      case 'prepare-value':
        // "Nothing" may follow a value.
        return message.header.empty || keep(message.kind, hex(message.header.hash))
      case 'dispersal':
      case 'shard-dispersal':
        return keep(message.kind, hex(message.header.hash))
      case 'prepare':
        return keep(`prepare ${message.view}`, hex(message.certificate.signature))
      case 'view-change':
        return message.signature && keep("the opening's lock", 'none')
      case 'prepare-vote':
      case 'precommit-vote':
      case 'commit-vote':
        if (message.kind === 'commit-vote' && message.view === 1) keep("the opening's lock", 'held')
        return keep(`${message.kind} ${message.view}`, hex(message.signature))
    }
  }
}
