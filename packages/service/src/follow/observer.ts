// Follows the log with no share. It trusts the cluster's key, and no member.
import { randomInt } from 'node:crypto'
import { type Entry, entryRecords } from '@dare-consensus/core'
import type { Status } from '../api.js'
import { InvalidCertificateError, NotAMemberError, NotServedError, PrunedError, toError } from '../errors.js'
import type { Node, Role } from '../node.js'
import { FOLLOWED_KEY, jsonRecord, readHeight } from '../store/owner.js'
import { Deadline, pause, TooSlowError } from '../time.js'
import { listenForAnnouncements } from './announcements.js'
import { fetchEntries } from './fetch.js'

/** A member that is still serving after this long may be slow on purpose. */
const TURN_MS = 10_000
/** Just under the time that a dead address takes, and a busy member's turn. */
const SUSPECT_MS = 4000
/** For a height that was announced, and that nobody has served yet. */
const MIN_RETRY_MS = 50
const MAX_PATIENCE = 256

type Outcome = 'served' | 'nothing' | Error

export class Observer implements Role {
  readonly #node: Node
  readonly #answering = new Set<number>()
  #announced = 0
  /** Members whose last turn cost a long wait or brought a lie. */
  readonly #suspects = new Set<number>()
  /** Every member, the one that was asked longest ago first. */
  readonly #rotation: Set<number>
  #patience = 1
  #lastProblem = ''
  #resting: AbortController | undefined
  #unsubscribe: (() => void) | undefined
  #following: Promise<void> | undefined

  constructor(node: Node) {
    this.#node = node
    // Observers that start together should not all pick the same member.
    const { members } = node.options.membership.parameters
    const first = randomInt(members)
    this.#rotation = new Set(Array.from({ length: members }, (_, index) => (first + index) % members))
  }

  async start(): Promise<void> {
    await this.#node.ledger.open((await readHeight(this.#node.options.store, FOLLOWED_KEY)) ?? 0)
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
    await this.#following
  }

  propose(): never {
    throw new NotAMemberError('This node has no share, so it observes and cannot propose')
  }

  status(): Partial<Status> {
    return { connected: this.#answering.size, latestHeight: Math.max(this.#announced, this.#node.ledger.height) }
  }

  get #behind(): boolean {
    return this.#announced > this.#node.ledger.height
  }

  readonly #heardOf = (height: number): void => {
    this.#announced = Math.max(this.#announced, height)
  }

  /** Suspects come last, so they are asked only when the others cannot settle the matter. */
  #line(): number[] {
    return [...this.#rotation].sort((a, b) => Number(this.#suspects.has(a)) - Number(this.#suspects.has(b)))
  }

  async #follow(): Promise<void> {
    const { signal, options } = this.#node
    // The host finishes starting first.
    await pause(0, signal)
    for (let retryMs = MIN_RETRY_MS, polled = true; !signal.aborted;) {
      const answered = await this.#catchUp(polled)
      retryMs = answered && !this.#behind ? MIN_RETRY_MS : 2 * retryMs
      polled = await this.#rest(Math.min(answered && !this.#behind ? Infinity : retryMs, options.pollMs))
    }
  }

  /** @returns whether the time ran out, with no announcement */
  async #rest(ms: number): Promise<boolean> {
    this.#resting = new AbortController()
    if (!this.#node.signal.aborted) await pause(ms, this.#resting.signal)
    return !this.#resting.signal.aborted
  }

  /**
   * Asks members in turn until none has more. A poll needs that answer from t + 1 of them, since t may lie.
   *
   * @returns whether any member answered
   */
  async #catchUp(polled: boolean): Promise<boolean> {
    const { members, faulty } = this.#node.options.membership.parameters
    let outcomes: Outcome[] = []
    for (let line = this.#line(); !this.#node.signal.aborted;) {
      const source = line.shift()
      if (source === undefined) break
      const outcome = await this.#ask(source)
      outcomes.push(outcome)
      if (outcome === 'served') [outcomes, line] = [[], this.#line()]
      if (!this.#behind && (!polled || outcomes.filter((each) => each === 'nothing').length > faulty)) return true
    }
    // Only a whole round shows that the path is slow. One member's slowness may be on purpose.
    if (this.#behind && outcomes.some((each) => each instanceof TooSlowError)) {
      this.#patience = Math.min(2 * this.#patience, MAX_PATIENCE)
    }
    const errors = outcomes.filter((each) => each instanceof Error)
    const pruned = errors.filter((each) => each instanceof PrunedError)
    if (errors.length < members && pruned.length <= faulty) return true
    const unserved =
      'No member serves this observer. One must be reachable, have this cluster, and turn on `observers`.'
    this.#report(pruned[0] ?? new NotServedError(unserved, { cause: errors[0] }))
    return false
  }

  async #ask(source: number): Promise<Outcome> {
    const { ledger, options, signal, emit, log } = this.#node
    const member = options.membership.cluster.members[source]
    if (member === undefined) throw new Error(`There is no member ${source}`)
    const from = ledger.height + 1
    const deadline = new Deadline(signal)
    const startMs = performance.now()
    const fetch = { member, from, deadline, patience: this.#patience, onCertified: this.#heardOf }
    this.#rotation.delete(source)
    this.#rotation.add(source)
    this.#suspects.delete(source)
    try {
      for await (const entry of fetchEntries(this.#node, fetch)) {
        await this.#keep(entry)
        if (performance.now() - startMs >= TURN_MS) break
      }
      this.#answering.add(source)
      this.#lastProblem = ''
      if (ledger.height >= from) this.#patience = Math.max(this.#patience / 2, 1)
      return ledger.height >= from ? 'served' : 'nothing'
    } catch (error) {
      this.#answering.delete(source)
      if (error instanceof InvalidCertificateError) this.#suspects.add(source)
      if (error instanceof InvalidCertificateError) emit('fault', { member: source, reason: error.message })
      else log('member %d did not serve height %d: %s', source, from, error)
      return ledger.height >= from ? 'served' : (deadline.expiry ?? toError(error))
    } finally {
      if (performance.now() - startMs >= SUSPECT_MS) this.#suspects.add(source)
      deadline.release()
    }
  }

  async #keep(entry: Entry): Promise<void> {
    const { journal, signal } = this.#node
    signal.throwIfAborted()
    journal.write(new Map([...entryRecords(entry), ...jsonRecord(FOLLOWED_KEY, entry.height)]))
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

  #report(problem: Error): void {
    if (problem.message !== this.#lastProblem && !this.#node.signal.aborted) this.#node.emit('problem', problem)
    this.#lastProblem = problem.message
  }
}
