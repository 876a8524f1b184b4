// The workload on a plain log: clients that propose without pause, and remember what they were told.
import { createHash, randomBytes } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { FAULTS } from './faults.js'
import type { LogEntry, Member } from './member.js'
import { violations } from './verdict.js'
import type { Verdict, Workload } from './workload.js'
import { Random } from '../lab/random.js'

const CLIENTS_PER_MEMBER = 2

export class Load implements Workload {
  readonly initFlags = []
  readonly config = {}
  readonly faults = FAULTS
  /** The peer id that each value was sent to, by the value's SHA-256. No value is sent twice. */
  readonly sent = new Map<string, string>()
  readonly acknowledged: LogEntry[] = []
  readonly #ending = new AbortController()
  #members: Member[] = []
  readonly #clients: Promise<void>[] = []

  constructor(
    readonly seed: number,
    readonly pauseMs: number
  ) {}

  get answered(): number {
    return this.acknowledged.length
  }

  start(members: Member[]): void {
    this.#members = members
    for (const member of members) this.admit(member)
  }

  admit(member: Member): void {
    for (let client = 0; client < CLIENTS_PER_MEMBER; client++) {
      this.#clients.push(this.#run(member, new Random(`load ${this.seed} ${member.index} ${client}`), this.pauseMs))
    }
  }

  async stop(): Promise<void> {
    this.#ending.abort()
    await Promise.all(this.#clients)
  }

  prove(member: Member, signal: AbortSignal): Promise<boolean> {
    return this.propose(member, 64, signal)
  }

  async judge(signal: AbortSignal): Promise<Verdict> {
    // Earlier demands for progress may still be under way, and be answered above the height that is read next.
    const acknowledged = [...this.acknowledged]
    const height = Math.max(...(await Promise.all(this.#members.map((member) => member.height(signal)))))
    const logs = await Promise.all(this.#members.map((member) => member.log(height, signal)))
    return { height, values: logs[0]?.length ?? 0, problems: violations(logs, this.sent, acknowledged) }
  }

  /** @returns whether the member acknowledged the value */
  async propose(member: Member, length: number, signal: AbortSignal): Promise<boolean> {
    const value = randomBytes(length)
    const sha256 = createHash('sha256').update(value).digest('hex')
    this.sent.set(sha256, member.peerId)
    try {
      const { height, proposer } = await member.propose(value, signal)
      this.acknowledged.push({ height, proposer, peerId: member.peerId, bytes: length, sha256 })
      return true
    } catch {
      return false
    }
  }

  async #run(member: Member, random: Random, pauseMs: number): Promise<void> {
    const { signal } = this.#ending
    while (!signal.aborted && !member.gone) {
      // From 32 bytes to 1 MiB, which crosses the sizes at which the store and the links change their ways.
      const least = 2 ** (5 + random.below(15))
      await this.propose(member, least + random.below(least), AbortSignal.any([signal]))
      await sleep(random.below(2 * pauseMs))
    }
  }
}
