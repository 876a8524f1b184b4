// Clients that propose without pause, and remember what they were told.
import { createHash, randomBytes } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import type { LogEntry, Member } from './member.js'
import { Random } from '../lab/random.js'

const CLIENTS_PER_MEMBER = 2

export class Load {
  /** The member that each value was sent to, by the value's SHA-256. No value is sent twice. */
  readonly sent = new Map<string, number>()
  readonly acknowledged: LogEntry[] = []
  readonly #ending = new AbortController()
  readonly #clients: Promise<void>[]

  constructor(members: Member[], seed: number, pauseMs: number) {
    this.#clients = members.flatMap((member) =>
      Array.from({ length: CLIENTS_PER_MEMBER }, (_, client) =>
        this.#run(member, new Random(`load ${seed} ${member.index} ${client}`), pauseMs)
      )
    )
  }

  async stop(): Promise<void> {
    this.#ending.abort()
    await Promise.all(this.#clients)
  }

  /** @returns whether the member acknowledged the value */
  async propose(member: Member, length: number, signal: AbortSignal): Promise<boolean> {
    const value = randomBytes(length)
    const sha256 = createHash('sha256').update(value).digest('hex')
    this.sent.set(sha256, member.index)
    try {
      const { height } = await member.propose(value, signal)
      this.acknowledged.push({ height, proposer: member.index, bytes: length, sha256 })
      return true
    } catch {
      return false
    }
  }

  async #run(member: Member, random: Random, pauseMs: number): Promise<void> {
    const { signal } = this.#ending
    while (!signal.aborted) {
      // From 32 bytes to 1 MiB, which crosses the sizes at which the store and the links change their ways.
      const least = 2 ** (5 + random.below(15))
      await this.propose(member, least + random.below(least), AbortSignal.any([signal]))
      await sleep(random.below(2 * pauseMs))
    }
  }
}
