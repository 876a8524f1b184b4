// Carries the replica's messages over the links to the other members.
import {
  decodeMessage,
  type Effect,
  encodeMessage,
  type Input,
  MAX_ENVELOPE_BYTES,
  maxCheckpointPayloadBytes,
  maxPayloadBytes,
  type Message,
  type Parameters,
  type ProofSizes
} from '@dare-consensus/core'
import { type Links, links, type LinkStatus } from '@dare-consensus/transport'
import type { Status } from '../api.js'
import { toError } from '../errors.js'
import type { Node } from '../node.js'
import { CHECK_MS, explained, LinkWatch } from './link-watch.js'
import { Pace } from './pace.js'

/** The versions of the members' messages that this one speaks. The first was 0.1.0's, whose links agree on none. */
const VERSIONS = { min: 2, max: 2 }
/** A member that has not linked this long after the start counts as down. A handshake is no quicker for a small δ. */
const FIRST_LINK_DELTAS = 4
const MIN_FIRST_LINK_MS = 2000
/** A proposer has at most this many transfers open. */
const OPEN_TRANSFERS = 4
/** A peer that sends nothing but rubbish is reported no more often than this. */
const FAULT_REPORT_MS = 10_000

export class Network {
  readonly #node: Node
  readonly #step: (input: Input) => void
  readonly #links: Links
  /** Withdraws the queued payloads of one height. */
  readonly #withdrawals = new Map<number, AbortController>()
  readonly #connected = new Set<number>()
  readonly #watch: LinkWatch
  readonly #progressAtMs = new Map<number, number>()
  readonly #faultAtMs = new Map<number, number>()
  readonly #paces: Pace[]
  #repairBytes = 0
  #timer: NodeJS.Timeout | undefined
  #firstLinks: NodeJS.Timeout | undefined

  constructor(node: Node, step: (input: Input) => void, proofSizes: ProofSizes | undefined) {
    this.#node = node
    this.#step = step
    const { cluster, clusterId, parameters } = node.options.membership
    const checkpointBytes = maxCheckpointPayloadBytes(node.options.application)
    const maxMessageBytes = Math.max(maxPayloadBytes(parameters, proofSizes), checkpointBytes) + MAX_ENVELOPE_BYTES
    this.#paces = cluster.members.map(() => new Pace())
    this.#links = links({
      members: cluster.members,
      network: clusterId,
      versions: VERSIONS,
      maxMessageBytes,
      maxQueuedBytes: queuedValues(parameters) * maxMessageBytes,
      onMessage: (from, bytes) => this.#uponMessage(from, bytes),
      onReady: (peer) => this.#uponReady(peer),
      onDown: (member, reason) => {
        this.#connected.delete(member)
        node.emit('link', { member, connected: false, reason })
        step({ type: 'disconnected', peer: member })
      },
      onProgress: (from) => {
        if (due(this.#progressAtMs, from, parameters.deltaMs / 2)) step({ type: 'progress', from })
      }
    })(node.host)
    this.#watch = new LinkWatch({
      self: this.#links.self,
      quorum: parameters.quorum,
      faulty: parameters.faulty,
      links: () => this.#linkStatus(),
      onProblem: (problem) => node.emit('problem', problem)
    })
  }

  async start(): Promise<void> {
    await this.#links.start()
    this.#timer = setInterval(() => this.#watch.check(), CHECK_MS)
    const { deltaMs } = this.#node.options.membership.parameters
    const waitMs = Math.max(FIRST_LINK_DELTAS * deltaMs, MIN_FIRST_LINK_MS)
    this.#firstLinks = setTimeout(() => this.#reportUnlinked(), waitMs)
  }

  stop(): Promise<void> {
    clearInterval(this.#timer)
    clearTimeout(this.#firstLinks)
    for (const pace of this.#paces) pace.stop()
    return this.#links.stop()
  }

  send({ to, message, repair }: Extract<Effect, { type: 'send' }>): void {
    const pieces = encodeMessage(detached(message))
    const bytes = pieces.reduce((sum, { length }) => sum + length, 0)
    const signal = this.#withdrawal(message)
    // If a link refuses a message, `onReady` follows, and the replica sends again whatever is still needed.
    for (const peer of to) if (this.#links.send(peer, pieces, { signal }) && repair) this.#repairBytes += bytes
  }

  uponDelivered(): void {
    for (const pace of this.#paces) pace.uponDelivered()
  }

  withdraw(height: number): void {
    this.#withdrawals.get(height)?.abort()
    this.#withdrawals.delete(height)
  }

  status(): Pick<Status, 'links' | 'connected' | 'bytesSent' | 'bytesReceived' | 'repairBytes' | 'problem'> {
    const all = this.#linkStatus()
    return {
      links: all,
      connected: all.filter(({ connected }) => connected).length + Number(!this.#node.signal.aborted),
      bytesSent: all.reduce((sum, { bytesSent }) => sum + bytesSent, 0),
      bytesReceived: all.reduce((sum, { bytesReceived }) => sum + bytesReceived, 0),
      repairBytes: this.#repairBytes,
      problem: this.#node.signal.aborted ? undefined : this.#watch.problem(all)
    }
  }

  #linkStatus(): LinkStatus[] {
    return this.#links.status().map(explained)
  }

  #reportUnlinked(): void {
    for (const { member, connected } of this.#links.status()) {
      if (!connected) this.#step({ type: 'disconnected', peer: member })
    }
  }

  #withdrawal(message: Message): AbortSignal | undefined {
    if (!('payload' in message) || message.kind === 'value' || inTransfer(message)) return undefined
    const controller = this.#withdrawals.get(message.height) ?? new AbortController()
    this.#withdrawals.set(message.height, controller)
    return controller.signal
  }

  /** A message counts against its sender until what it caused is on disk, so a slow store slows the peers down. */
  #uponMessage(from: number, bytes: Uint8Array): Promise<void> {
    const message = this.#decode(from, bytes)
    if (message !== undefined) this.#step({ type: 'message', from, message })
    return new Promise((resolve) => this.#paces[from]?.spend(() => this.#node.journal.afterWrites(resolve)))
  }

  #decode(from: number, bytes: Uint8Array): Message | undefined {
    try {
      return decodeMessage(bytes)
    } catch (error) {
      if (due(this.#faultAtMs, from, FAULT_REPORT_MS)) {
        this.#node.emit('fault', { member: from, reason: toError(error).message })
      }
      return undefined
    }
  }

  #uponReady(member: number): void {
    if (!this.#connected.has(member)) this.#node.emit('link', { member, connected: true })
    this.#connected.add(member)
    this.#step({ type: 'connected', peer: member })
  }
}

/** A transfer belongs to no height, so it is never withdrawn. */
const inTransfer = ({ height }: Message): boolean => height === 0

/**
 * How many values may wait for one link. A link carries one stripe of every transfer, so with all members' transfers open
 * it has about as many values as one member has transfers. The paper's views put a value on it for each turn in the window
 * of either end. Two more are for repair. A peer that never reads makes this member hold all of it.
 */
function queuedValues({ window, members }: Parameters): number {
  return Math.max(Math.min(window, OPEN_TRANSFERS), 2 * Math.ceil(window / members)) + 2
}

/** A queued piece that was a view would keep its whole value alive: n − 1 times the bytes that the queue counts. */
function detached(message: Message): Message {
  if (!inTransfer(message) || !('payload' in message)) return message
  const { payload } = message
  return payload.buffer.byteLength > 2 * payload.length ? { ...message, payload: new Uint8Array(payload) } : message
}

/** True at most once in each interval, for each member. */
function due(lastAtMs: Map<number, number>, member: number, intervalMs: number): boolean {
  const nowMs = performance.now()
  if (nowMs - (lastAtMs.get(member) ?? -Infinity) < intervalMs) return false
  lastAtMs.set(member, nowMs)
  return true
}
