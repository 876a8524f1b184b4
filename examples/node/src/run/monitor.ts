import { setTimeout as sleep } from 'node:timers/promises'
import type { Replica } from '@dare-consensus/machine'
import type { Change, Committee, Dare, Status } from '@dare-consensus/service'
import type { Libp2p } from 'libp2p'
import { differences } from '../api/differences.js'
import type { LinkReport, NodeStatus } from '../api/shapes.js'
import { printable } from '../output.js'
import { diagnose, withoutPeerIds } from './diagnose.js'
import { diagnoseMachine } from './diagnose-machine.js'
import { diagnoseObserver } from './diagnose-observer.js'
import { diagnoseOutsider, isMismatch } from './diagnose-outsider.js'

/** A follower gets a status at most this often, and at least once a second. */
const TICK_MS = 50
const TICKS_IN_A_SECOND = 1000 / TICK_MS

/** A status is sent many times a second, and a plan may be a faulty member's. */
const MAX_DIFFERENCES = 8

type Host = Pick<Libp2p, 'peerId' | 'getPeers'>

function progress(
  now: Committee,
  { stage, needed, waitsFor, plans: [leading], adopted }: Change
): NodeStatus['change'] {
  const plan = adopted?.plan ?? leading?.plan
  const lines = plan === undefined ? [] : differences(now, plan)
  if (plan !== undefined && lines.length === 0) lines.push('renews the shares')
  if (lines.length > MAX_DIFFERENCES)
    lines.splice(MAX_DIFFERENCES, Infinity, `and ${lines.length - MAX_DIFFERENCES} more`)
  const done = (adopted?.dealers ?? leading?.approvers ?? []).length
  return { stage, needed, waitsFor, done, differences: lines.map(printable) }
}

/** The service's status as plain JSON, with a diagnosis and the figures that take counting. */
export class Monitor {
  readonly #consensus: Dare
  readonly #host: Host
  readonly #replica: Replica | undefined
  readonly #peerId: string
  readonly #addresses: string[]
  readonly #startedAtMs = performance.now()
  readonly #totals = { decidedValues: 0, proposedBytes: 0, floorReceivedBytes: 0, floorSentBytes: 0 }
  #changes = 0

  /** @param addresses at which a newcomer asks to be added */
  constructor(consensus: Dare, host: Host, replica?: Replica, addresses: readonly string[] = []) {
    this.#replica = replica
    this.#consensus = consensus
    this.#host = host
    this.#peerId = host.peerId.toString()
    this.#addresses = addresses.map((address) => `${address}/p2p/${this.#peerId}`)
    consensus.addEventListener('decision', ({ detail: { height, proposer, length } }) => {
      const members = consensus.committee(height)?.members ?? []
      const self = members.findIndex(({ peerId }) => peerId === this.#peerId)
      this.#totals.decidedValues++
      if (proposer === self) this.#totals.proposedBytes += length
      else this.#totals.floorReceivedBytes += length
      if (self >= 0) this.#totals.floorSentBytes += (length * (members.length - 1)) / members.length
    })
    for (const event of ['decision', 'phase', 'link', 'problem', 'checkpoint', 'committee'] as const) {
      consensus.addEventListener(event, () => this.#changes++)
    }
  }

  status(): NodeStatus {
    const status = this.#consensus.status()
    const committee = this.#consensus.committee()
    const change = this.#consensus.pendingChange()
    const diagnosis = this.#diagnose(status, committee, change)
    const machine = this.#replica?.status()
    const report = {
      ...(machine === undefined ? diagnosis : diagnoseMachine(diagnosis, machine, status.height, status.problem)),
      ...status,
      ...this.#totals,
      floorSentBytes: Math.round(this.#totals.floorSentBytes),
      // The summary has it, in words.
      problem: undefined,
      member: status.member ?? null,
      peerId: this.#peerId,
      mode: this.#consensus.cluster.mode,
      maxValueBytes: committee.settings.maxValueBytes,
      uptimeMs: Math.round(performance.now() - this.#startedAtMs),
      links: status.role === 'observer' ? this.#connections(committee) : this.#links(status, committee),
      machine: machine && { name: machine.name, height: machine.height, restoring: machine.restoring },
      change: change && progress(committee, change)
    }
    return report
  }

  #diagnose(status: Status, committee: Committee, change: Change | undefined): Pick<NodeStatus, 'state' | 'summary'> {
    if (status.role === 'member') return diagnose(status)
    if (status.role === 'observer') return diagnoseObserver(status)
    const heard = this.#connections(committee).some(({ connected }) => connected)
    return diagnoseOutsider(status, { peerId: this.#peerId, addresses: this.#addresses, heard, change })
  }

  #links({ links, role }: Status, committee: Committee): LinkReport[] {
    // A member refuses a link to a node that is none, and the transport can only say how the stream ended.
    const heard = role === 'member' ? [] : this.#connections(committee)
    const refused =
      role === 'joining' ? 'It answers, and has not admitted this node yet' : 'It no longer links to this node'
    return links.map(({ lastError, addresses, ...link }) => ({
      ...link,
      peerId: committee.members[link.member]?.peerId ?? '',
      addresses: addresses.map(withoutPeerIds),
      error:
        !link.connected && heard[link.member]?.connected === true && !isMismatch(lastError)
          ? refused
          : lastError && withoutPeerIds(lastError.message)
    }))
  }

  #connections({ members }: Committee): LinkReport[] {
    const peers = new Set(this.#host.getPeers().map(String))
    return members.map(({ peerId, addresses }, member) => ({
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
