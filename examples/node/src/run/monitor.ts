import { setTimeout as sleep } from 'node:timers/promises'
import type { Replica } from '@dare-consensus/machine'
import type { Dare, Status } from '@dare-consensus/service'
import type { Libp2p } from 'libp2p'
import type { LinkReport, NodeStatus } from '../api/shapes.js'
import { diagnose, withoutPeerIds } from './diagnose.js'
import { diagnoseMachine } from './diagnose-machine.js'
import { diagnoseObserver } from './diagnose-observer.js'

/** A follower gets a status at most this often, and at least once a second. */
const TICK_MS = 50
const TICKS_IN_A_SECOND = 1000 / TICK_MS

type Host = Pick<Libp2p, 'peerId' | 'getPeers'>

/** The service's status as plain JSON, with a diagnosis and the figures that take counting. */
export class Monitor {
  readonly #consensus: Dare
  readonly #host: Host
  readonly #replica: Replica | undefined
  readonly #startedAtMs = performance.now()
  readonly #totals = { decidedValues: 0, proposedBytes: 0, floorReceivedBytes: 0 }
  #changes = 0

  constructor(consensus: Dare, host: Host, replica?: Replica) {
    this.#replica = replica
    this.#consensus = consensus
    this.#host = host
    const { member } = consensus.status()
    consensus.addEventListener('decision', ({ detail: { proposer, length } }) => {
      this.#totals.decidedValues++
      if (proposer === member) this.#totals.proposedBytes += length
      else this.#totals.floorReceivedBytes += length
    })
    for (const event of ['decision', 'phase', 'link', 'problem', 'checkpoint'] as const) {
      consensus.addEventListener(event, () => this.#changes++)
    }
  }

  status(): NodeStatus {
    const status = this.#consensus.status()
    const { mode, members, settings } = this.#consensus.cluster
    const { member = null, decidedBytes } = status
    const diagnosis = member === null ? diagnoseObserver(status) : diagnose(status)
    const machine = this.#replica?.status()
    const report = {
      ...(machine === undefined ? diagnosis : diagnoseMachine(diagnosis, machine, status.height, status.problem)),
      ...status,
      ...this.#totals,
      floorSentBytes: member === null ? 0 : Math.round((decidedBytes * (members.length - 1)) / members.length),
      // The summary has it, in words.
      problem: undefined,
      member,
      peerId: this.#host.peerId.toString(),
      mode,
      maxValueBytes: settings.maxValueBytes,
      uptimeMs: Math.round(performance.now() - this.#startedAtMs),
      links: member === null ? this.#connections() : this.#links(status),
      machine: machine && { name: machine.name, height: machine.height, restoring: machine.restoring }
    }
    return report
  }

  #links({ links }: Status): LinkReport[] {
    return links.map(({ lastError, addresses, ...link }) => ({
      ...link,
      peerId: this.#consensus.cluster.members[link.member]?.peerId ?? '',
      addresses: addresses.map(withoutPeerIds),
      error: lastError && withoutPeerIds(lastError.message)
    }))
  }

  #connections(): LinkReport[] {
    const peers = new Set(this.#host.getPeers().map(String))
    return this.#consensus.cluster.members.map(({ peerId, addresses }, member) => ({
      member,
      peerId,
      connected: peers.has(peerId),
      addresses: addresses.map(withoutPeerIds),
      bytesSent: 0,
      bytesReceived: 0,
      queuedBytes: 0
    }))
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
