import { setTimeout as sleep } from 'node:timers/promises'
import type { Dare } from '@dare-consensus/service'
import type { NodeStatus } from '../api/shapes.js'
import { diagnose, withoutPeerIds } from './diagnose.js'

/** A follower gets a status at most this often, and at least once a second. */
const TICK_MS = 50
const TICKS_IN_A_SECOND = 1000 / TICK_MS

/** The service's status as plain JSON, with a diagnosis and the figures that take counting. */
export class Monitor {
  readonly #consensus: Dare
  readonly #member: number
  readonly #startedAtMs = performance.now()
  readonly #totals = { decidedValues: 0, floorReceivedBytes: 0 }
  #changes = 0

  constructor(consensus: Dare, member: number) {
    this.#consensus = consensus
    this.#member = member
    consensus.addEventListener('decision', ({ detail: { proposer, length } }) => {
      this.#totals.decidedValues++
      if (proposer !== member) this.#totals.floorReceivedBytes += length
    })
    for (const event of ['decision', 'phase', 'link', 'problem'] as const) {
      consensus.addEventListener(event, () => this.#changes++)
    }
  }

  status(): NodeStatus {
    const status = this.#consensus.status()
    const { mode, members, settings } = this.#consensus.cluster
    const peerIdOf = (member: number): string => members[member]?.peerId ?? ''
    const report = {
      ...diagnose(status),
      ...status,
      ...this.#totals,
      floorSentBytes: Math.round((status.decidedBytes * (members.length - 1)) / members.length),
      // The summary has it, in words.
      problem: undefined,
      member: this.#member,
      peerId: peerIdOf(this.#member),
      mode,
      maxValueBytes: settings.maxValueBytes,
      uptimeMs: Math.round(performance.now() - this.#startedAtMs),
      links: status.links.map(({ lastError, addresses, ...link }) => ({
        ...link,
        peerId: peerIdOf(link.member),
        addresses: addresses.map(withoutPeerIds),
        error: lastError && withoutPeerIds(lastError.message)
      }))
    }
    return report
  }

  /** Ends when the service stops. */
  async *follow(signal: AbortSignal): AsyncGenerator<NodeStatus> {
    for (let status = this.status(); status.running; status = this.status()) {
      const seen = this.#changes
      yield status
      for (let tick = 0; tick < TICKS_IN_A_SECOND && (tick === 0 || seen === this.#changes); tick++) {
        await sleep(TICK_MS, undefined, { signal })
      }
    }
  }
}
