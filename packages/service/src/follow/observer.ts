// Follows the log with no share. It trusts the cluster's key, and no member.
import {
  type CommitteeView,
  createFollower,
  type Entry,
  entryRecords,
  type Follower,
  type FollowerEffect,
  type FollowerInput,
  recover
} from '@dare-consensus/core'
import type { Checkpoints, Status } from '../api.js'
import { resharing } from '../bls.js'
import { groupKeys } from '../certificate.js'
import { Driver, type Own } from '../driver.js'
import {
  InvalidCertificateError,
  listCauses,
  NotAMemberError,
  NotServedError,
  PrunedError,
  toError
} from '../errors.js'
import type { Node, Role } from '../node.js'
import { randomBelow } from '../random.js'
import { FOLLOWED_KEY, jsonRecord, readHeight } from '../store/owner.js'
import { read } from '../store/store.js'
import { stranded } from '../stranded.js'
import { Deadline, pause, TooSlowError } from '../time.js'
import { listenForAnnouncements } from './announcements.js'
import { fetchEntries } from './fetch.js'
import { Inquiries } from './inquiries.js'
import { Requests } from './requests.js'
import { Sources } from './sources.js'

/** A member that is still serving after this long may be slow on purpose. */
const TURN_MS = 10_000
/** Checking and syncing a height takes about as long as receiving this many bytes. */
const HEIGHT_WORK_BYTES = 64 * 2 ** 10
/** For a height that was announced, and that nobody has served yet. */
const MIN_RETRY_MS = 50
const MAX_PATIENCE = 256
/** An observer that prunes has skipped by now, if there is a checkpoint to skip to. */
const SKIP_DELTAS = 16
const MIN_SKIP_MS = 2000

type Outcome = 'served' | 'nothing' | Error

export class Observer implements Role {
  readonly checkpoints: Checkpoints

  readonly #node: Node
  readonly #driver: Driver<FollowerInput, FollowerEffect>
  readonly #inquiries: Inquiries
  #follower: Follower | undefined
  readonly #requests: Requests
  readonly #answering = new Set<number>()
  /** The last height that is written or skipped, though it may not be durable yet. */
  #written = 0
  #strandedAtMs: number | undefined
  /** Set until the first round after a skip or a change of committee, which is due at once. */
  #moved = false
  #asking: Deadline | undefined
  #announced = 0
  #sources = new Sources(1, 0)
  #patience = 1
  #problem: Error | undefined
  #bytesReceived = 0
  #resting: AbortController | undefined
  #unsubscribe: (() => void) | undefined
  #following: Promise<void> | undefined

  constructor(node: Node) {
    this.#node = node
    this.#driver = new Driver(node, {
      carryOut: (effect) => this.#carryOut(effect),
      work: ({ type }) => Promise.reject(new Error(`An observer has no job of the kind ${type}`)),
      onSkip: (height) => this.#uponSkipped(height),
      onSeat: () => this.#uponSeated(),
      // It serves nobody, so only its own application could need more of the log.
      heedsCheckpoints: node.options.application !== undefined
    })
    this.checkpoints = this.#driver.desk
    this.#requests = new Requests(node, {
      onAnswer: (from, message) => this.#driver.step({ type: 'message', from, message }),
      onBytes: this.#count
    })
    this.#inquiries = new Inquiries(node, {
      charter: () => this.membership?.charter,
      unserved: () => this.#answering.size === 0 || this.#problem !== undefined,
      onCharter: (charter) => this.#driver.step({ type: 'charter', charter })
    })
  }

  get membership(): CommitteeView | undefined {
    return this.#follower?.membership
  }

  async start(): Promise<void> {
    const { store, membership, application, retainHeights } = this.#node.options
    const { parameters, clusterId } = membership
    const height = (await readHeight(store, FOLLOWED_KEY)) ?? 0
    const recovered = await read(store, recover(parameters, { changing: true }))
    const { founding } = this.#node.committees
    const init = { founding, resharing, clusterId, keys: groupKeys(membership), recovered, height }
    this.#written = height
    await this.#node.ledger.open(height)
    this.#follower = createFollower({ ...init, application, prunes: retainHeights < Infinity })
    this.#driver.attach(this.#follower)
    this.#driver.step({ type: 'start' })
    this.#inquiries.start()
    this.#following = this.#follow().catch((error: unknown) => this.#node.halt(error))
  }

  afterStart(): void {
    this.#unsubscribe ??= listenForAnnouncements(this.#node, (height) => {
      this.#heardOf(height)
      if (this.#behind) this.#resting?.abort()
    })
  }

  async stop(): Promise<void> {
    this.#unsubscribe?.()
    this.#resting?.abort()
    this.#driver.stop()
    await Promise.all([this.#following, this.#requests.stop(), this.#inquiries.stop()])
  }

  propose(): never {
    throw new NotAMemberError('This node has no share, so it observes and cannot propose')
  }

  approve(): never {
    throw new NotAMemberError('This node has no share, so it observes and cannot approve a change')
  }

  status(): Partial<Status> {
    return {
      connected: this.#answering.size,
      latestHeight: Math.max(this.#announced, this.#node.ledger.height),
      checkpoint: this.#driver.checkpoint,
      bytesReceived: this.#bytesReceived,
      problem: this.#node.signal.aborted ? undefined : this.#problem
    }
  }

  get #behind(): boolean {
    return this.#announced > this.#node.ledger.height
  }

  readonly #heardOf = (height: number): void => {
    this.#announced = Math.max(this.#announced, height)
  }

  readonly #count = (bytes: number): void => {
    this.#bytesReceived += bytes
  }

  #uponSeated(): void {
    const { members } = this.#node.committees.parameters
    // Observers that start together should not all pick the same member.
    this.#sources = new Sources(members, randomBelow(members))
    this.#answering.clear()
    this.#asking?.abort(new Error('The members have changed'))
    this.#hasten()
  }

  #hasten(): void {
    this.#resting?.abort()
    this.#moved = true
  }

  #carryOut(effect: Own<FollowerEffect>): void {
    if (effect.type === 'send') {
      const { committees } = this.#node
      const { seated } = committees
      this.#driver.onceDurable(() => {
        if (committees.seated !== seated) return
        for (const member of effect.to) this.#requests.send(member, effect.message)
      })
    } else if (effect.type === 'report' && effect.report.type === 'fault') {
      this.#node.emit('fault', { member: effect.report.member, reason: effect.report.reason })
    }
  }

  #uponSkipped(height: number): void {
    this.#written = height
    this.#node.journal.write(jsonRecord(FOLLOWED_KEY, height))
    this.#driver.onceDurable(() => {
      this.#served()
      this.#hasten()
    })
  }

  async #follow(): Promise<void> {
    const { signal, options } = this.#node
    // The host finishes starting first.
    await pause(0, signal)
    for (let retryMs = MIN_RETRY_MS, polled = true; !signal.aborted;) {
      polled ||= this.#moved
      this.#moved = false
      const answered = await this.#catchUp(polled)
      retryMs = answered && !this.#behind ? MIN_RETRY_MS : 2 * retryMs
      polled = await this.#rest(Math.min(answered && !this.#behind ? Infinity : retryMs, options.pollMs))
    }
  }

  /** @returns whether the time ran out, with no announcement */
  async #rest(ms: number): Promise<boolean> {
    this.#resting = new AbortController()
    if (!this.#node.signal.aborted && !this.#moved) await pause(ms, this.#resting.signal)
    return !this.#resting.signal.aborted
  }

  /**
   * Asks members in turn until none has more. A poll needs that answer from t + 1 of them, since t may lie.
   *
   * @returns whether any member answered
   */
  async #catchUp(polled: boolean): Promise<boolean> {
    const { members, faulty } = this.#node.committees.parameters
    const sources = this.#sources
    const outcomes = new Map<number, Outcome>()
    const count = (test: (outcome: Outcome) => boolean): number => [...outcomes.values()].filter(test).length
    for (let line = this.#sources.line(performance.now()); !this.#node.signal.aborted;) {
      const source = line.shift()
      if (source === undefined) break
      const outcome = await this.#ask(source)
      if (sources !== this.#sources) return true
      if (outcome === 'served') {
        outcomes.clear()
        line = this.#sources.line(performance.now())
      } else {
        outcomes.set(source, outcome)
      }
      if (!this.#behind && (!polled || count((each) => each === 'nothing') > faulty)) return this.#served()
    }
    // Only a whole round shows that the path is slow. One member's slowness may be on purpose.
    if (this.#behind && count((each) => each instanceof TooSlowError) > 0) {
      this.#patience = Math.min(2 * this.#patience, MAX_PATIENCE)
    }
    const errors = [...outcomes].filter((each): each is [number, Error] => each[1] instanceof Error)
    const pruned = errors.filter(([, error]) => error instanceof PrunedError)
    if (this.#moved || (errors.length < members && pruned.length <= faulty)) return this.#served()
    if (pruned[0] !== undefined) return this.#uponStranded(pruned[0][1])
    const unserved =
      'No member serves this observer. One must be reachable, have this cluster, and turn on `observers`.'
    const causes = listCauses(errors.toSorted(([a], [b]) => a - b))
    this.#report(new NotServedError(`${unserved} ${causes}`, { cause: errors[0]?.[1] }))
    return false
  }

  #uponStranded({ message }: Error): false {
    const { retainHeights } = this.#node.options
    const { deltaMs } = this.#node.committees.parameters
    this.#driver.step({ type: 'stranded' })
    this.#strandedAtMs ??= performance.now()
    const graceMs = retainHeights === Infinity ? 0 : Math.max(SKIP_DELTAS * deltaMs, MIN_SKIP_MS)
    if (performance.now() - this.#strandedAtMs >= graceMs) this.#report(stranded(this.#node, message))
    return false
  }

  async #ask(source: number): Promise<Outcome> {
    const { ledger, committees, signal, emit, log } = this.#node
    const member = committees.member(source)
    const sources = this.#sources
    const from = ledger.height + 1
    const deadline = new Deadline(signal)
    this.#asking = deadline
    const startMs = performance.now()
    const fetch = { member, from, deadline, patience: this.#patience, onCertified: this.#heardOf, onBytes: this.#count }
    let work = 0
    let lied = false
    try {
      for await (const entry of fetchEntries(this.#node, fetch)) {
        // The log has skipped meanwhile.
        if (entry.height !== this.#written + 1) break
        await this.#keep(entry)
        this.#served()
        work += HEIGHT_WORK_BYTES + entry.value.length
        if (performance.now() - startMs >= TURN_MS) break
      }
      if (sources !== this.#sources) return 'served'
      this.#answering.add(source)
      if (ledger.height >= from) this.#patience = Math.max(this.#patience / 2, 1)
      return ledger.height >= from ? 'served' : 'nothing'
    } catch (error) {
      // The number may be another member's by now.
      if (sources !== this.#sources) return toError(error)
      this.#answering.delete(source)
      lied = error instanceof InvalidCertificateError
      if (error instanceof PrunedError && this.#written === ledger.height)
        this.#driver.step({ type: 'refused', peer: source })
      if (error instanceof InvalidCertificateError) emit('fault', { member: source, reason: error.message })
      else log('member %d did not serve height %d: %s', source, from, error)
      return ledger.height >= from ? 'served' : (deadline.expiry ?? toError(error))
    } finally {
      sources.record(source, { startMs, endMs: performance.now(), work, lied })
      deadline.release()
    }
  }

  async #keep(entry: Entry): Promise<void> {
    const { journal, signal } = this.#node
    signal.throwIfAborted()
    journal.write(new Map([...entryRecords(entry), ...jsonRecord(FOLLOWED_KEY, entry.height)]))
    this.#written = entry.height
    this.#driver.step({ type: 'followed', entry })
    await new Promise<void>((resolve) => {
      const done = (): void => {
        signal.removeEventListener('abort', done)
        resolve()
      }
      signal.addEventListener('abort', done)
      journal.afterWrites(done)
    })
    signal.throwIfAborted()
    this.#node.deliver(entry)
  }

  #served(): true {
    this.#problem = undefined
    this.#strandedAtMs = undefined
    return true
  }

  /** The causes in the message can differ at every round, so only another kind of problem is news. */
  #report(problem: Error): void {
    if (problem.name !== this.#problem?.name && !this.#node.signal.aborted) this.#node.emit('problem', problem)
    this.#problem = problem
  }
}
