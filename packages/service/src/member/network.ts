// Carries the replica's messages over the links to the other members, and to nodes that are joining or leaving.
import {
  decodeMessage,
  encodeMessage,
  type Header,
  holdsValue,
  MAX_CHUNK_BYTES,
  MAX_ENVELOPE_BYTES,
  maxPayloadBytes,
  type Message,
  type Parameters,
  type ParticipantEffect,
  type ParticipantInput,
  type Peer,
  type ProofSizes
} from '@dare-consensus/core'
import { type Links, links, type LinkStatus } from '@dare-consensus/transport'
import type { Status } from '../api.js'
import { InvalidPlanError, toError } from '../errors.js'
import type { Node } from '../node.js'
import { canWait, Held } from './held.js'
import { CHECK_MS, explained, LinkWatch } from './link-watch.js'
import { Pace } from './pace.js'
import { Rations } from './rations.js'

/** The versions of the members' messages that this one speaks. The first was 0.1.0's, whose links agree on none. */
const VERSIONS = { min: 2, max: 2 }
/** A member that has not linked this long after it was listed counts as down. A handshake is no quicker for a small δ. */
const FIRST_LINK_DELTAS = 4
const MIN_FIRST_LINK_MS = 2000
/** A proposer has at most this many transfers open. */
const OPEN_TRANSFERS = 4
/** The most that the transport can count. */
const MAX_QUEUED_BYTES = 2 ** 32 - 1
/** Longer messages have the transport's other lane, so votes never wait for what is held back there. */
const MAX_SMALL_BYTES = 16 * 1024
/** A peer that sends nothing but rubbish is reported no more often than this. */
const FAULT_REPORT_MS = 10_000

interface Line {
  readonly peerId: string
  /** The transport's. A member's own number changes with the committee. */
  readonly number: number
  readonly pace: Pace
  readonly addedAtMs: number
  /** Undefined until the replica has been told either. */
  connected?: boolean
  progressAtMs: number
  faultAtMs: number
}

export class Network {
  readonly #node: Node
  readonly #step: (input: ParticipantInput) => void
  readonly #self: string
  readonly #links: Links
  readonly #byPeerId = new Map<string, Line>()
  readonly #byNumber = new Map<number, Line>()
  /** Withdraws the queued payloads of one height. */
  readonly #withdrawals = new Map<number, AbortController>()
  readonly #held = new Held<Line>((line, pieces) => this.#links.send(line.number, pieces))
  /** The counts of links that have been removed. */
  readonly #gone = { bytesSent: 0, bytesReceived: 0 }
  readonly #rations = new Rations()
  #watch: LinkWatch | undefined
  /** What a proposer sends with each value in DARE-Stark, however short that is. */
  #proofBytes = 0
  #repairBytes = 0
  #timer: ReturnType<typeof setInterval> | undefined

  constructor(node: Node, step: (input: ParticipantInput) => void) {
    this.#node = node
    this.#step = step
    const { members } = node.options.membership.cluster
    this.#self = node.host.peerId.toString()
    const self = { peerId: this.#self, addresses: [] }
    this.#links = links({
      members: members.some(({ peerId }) => peerId === self.peerId) ? members : [...members, self],
      network: node.options.membership.clusterId,
      versions: VERSIONS,
      unequalLimits: true,
      maxMessageBytes: MAX_CHUNK_BYTES + MAX_ENVELOPE_BYTES,
      onMessage: (from, bytes) => this.#on(from, (line) => this.#uponMessage(line, bytes)),
      onReady: (peer) => this.#on(peer, (line) => this.#uponLink(line)),
      onDown: (peer, reason) => this.#on(peer, (line) => this.#uponLink(line, reason)),
      onProgress: (from) =>
        this.#on(from, (line) => {
          if (due(line, 'progressAtMs', node.committees.parameters.deltaMs / 2))
            step({ type: 'progress', from: line.peerId })
        })
    })(node.host)
    // Core says whom to link to. Founders then get these numbers back, so the transport's log names them rightly.
    for (const { member } of this.#links.status()) this.#links.remove(member)
  }

  /** The peers that have no link. */
  get unlinked(): string[] {
    return [...this.#byPeerId.values()].flatMap(({ peerId, connected }) => (connected === true ? [] : peerId))
  }

  async start(): Promise<void> {
    await this.#links.start()
    this.#timer = setInterval(() => {
      this.#reportUnlinked()
      this.#watch?.check()
    }, CHECK_MS)
  }

  stop(): Promise<void> {
    clearInterval(this.#timer)
    this.#held.releaseAll()
    for (const { pace } of this.#byPeerId.values()) pace.stop()
    this.#rations.stop()
    return this.#links.stop()
  }

  /** The limits never fall, since catch-up carries the values of earlier committees too. */
  uponSeated(proofSizes: ProofSizes | undefined): void {
    const { committees, emit } = this.#node
    const { parameters, seated } = committees
    const payloadBytes = Math.max(maxPayloadBytes(parameters, proofSizes), seated.largestValueBytes, MAX_CHUNK_BYTES)
    const maxMessageBytes = payloadBytes + MAX_ENVELOPE_BYTES
    this.#proofBytes = proofSizes === undefined ? 0 : proofSizes.claimBytes + proofSizes.maxProofBytes
    this.#rations.uponSeated(parameters, maxMessageBytes)
    this.#links.raiseLimits({
      maxMessageBytes,
      maxQueuedBytes: Math.min(queuedValues(parameters) * maxMessageBytes, MAX_QUEUED_BYTES)
    })
    this.#watch = new LinkWatch({
      self: committees.numberOf(this.#self),
      quorum: parameters.quorum,
      faulty: parameters.faulty,
      links: () => this.#linkStatus(),
      onProblem: (problem) => emit('problem', problem)
    })
  }

  link(peers: readonly Peer[]): void {
    for (const line of this.#byPeerId.values())
      if (!peers.some(({ peerId }) => peerId === line.peerId)) this.#remove(line)
    for (const peer of peers) {
      const { peerId } = peer
      const number = this.#add(peer)
      if (number === undefined || this.#byPeerId.has(peerId)) continue
      const times = { addedAtMs: performance.now(), progressAtMs: -Infinity, faultAtMs: -Infinity }
      const line = { peerId, number, pace: new Pace(), ...times }
      this.#byPeerId.set(peerId, line)
      this.#byNumber.set(number, line)
    }
  }

  send({ to, message, repair }: Extract<ParticipantEffect, { type: 'send' }>): void {
    const pieces = encodeMessage(detached(message))
    const bytes = pieces.reduce((sum, { length }) => sum + length, 0)
    const signal = this.#withdrawal(message)
    const { committees, signal: stopping } = this.#node
    const waits = !repair && !stopping.aborted && canWait(message, committees.numberOf(this.#self))
    for (const line of to.flatMap((peerId) => this.#byPeerId.get(peerId) ?? [])) {
      if (waits) {
        this.#held.add(line, pieces, committees.parameters.deltaMs)
        continue
      }
      this.#held.release(line)
      // If a link refuses a message, `onReady` follows, and the replica sends again whatever is still needed.
      if (!this.#links.send(line.number, pieces, { signal })) continue
      this.#rations.uponSent(line.peerId, message)
      if (repair) this.#repairBytes += bytes
    }
  }

  uponDelivered(header: Header): void {
    const bytes = header.length + (holdsValue(header) ? this.#proofBytes : 0)
    this.#rations.uponDelivered(this.#node.committees.seated.members[header.proposer]?.peerId, bytes)
    for (const { pace } of this.#byPeerId.values()) pace.uponDelivered()
  }

  withdraw(height: number): void {
    this.#withdrawals.get(height)?.abort()
    this.#withdrawals.delete(height)
  }

  status(): Pick<Status, 'links' | 'connected' | 'bytesSent' | 'bytesReceived' | 'repairBytes' | 'problem'> {
    const { signal, committees } = this.#node
    const all = [this.#gone, ...this.#links.status()]
    const ofMembers = this.#linkStatus()
    const counts = !signal.aborted && committees.numberOf(this.#self) !== undefined
    return {
      links: ofMembers,
      connected: ofMembers.filter(({ connected }) => connected).length + Number(counts),
      bytesSent: all.reduce((sum, { bytesSent }) => sum + bytesSent, 0),
      bytesReceived: all.reduce((sum, { bytesReceived }) => sum + bytesReceived, 0),
      repairBytes: this.#repairBytes,
      problem: signal.aborted ? undefined : this.#watch?.problem(ofMembers)
    }
  }

  #on<Result>(number: number, action: (line: Line) => Result): Result | undefined {
    const line = this.#byNumber.get(number)
    return line && action(line)
  }

  /** The log lists this peer for good, so to halt over an address would be to halt at every start. It may still call. */
  #add({ peerId, addresses }: Peer): number | undefined {
    try {
      return this.#links.add({ peerId, addresses })
    } catch (cause) {
      const message = `This node cannot dial ${peerId}. Approve a plan that corrects it. ${toError(cause).message}`
      this.#node.emit('problem', new InvalidPlanError(message, { cause }))
      return addresses.length === 0 ? undefined : this.#add({ peerId, addresses: [] })
    }
  }

  #remove(line: Line): void {
    const { bytesSent = 0, bytesReceived = 0 } = this.#links.status().find(({ member }) => member === line.number) ?? {}
    this.#gone.bytesSent += bytesSent
    this.#gone.bytesReceived += bytesReceived
    this.#byPeerId.delete(line.peerId)
    this.#byNumber.delete(line.number)
    this.#links.remove(line.number)
    line.pace.stop()
    this.#rations.remove(line.peerId)
  }

  /** Of the committee's members, by their numbers in it. */
  #linkStatus(): LinkStatus[] {
    const ofMembers = this.#links.status().flatMap((link) => {
      const member = this.#on(link.member, ({ peerId }) => this.#node.committees.numberOf(peerId))
      return member === undefined ? [] : explained({ ...link, member })
    })
    return ofMembers.sort((a, b) => a.member - b.member)
  }

  #reportUnlinked(): void {
    const waitMs = Math.max(FIRST_LINK_DELTAS * this.#node.committees.parameters.deltaMs, MIN_FIRST_LINK_MS)
    for (const line of this.#byPeerId.values()) {
      if (line.connected !== undefined || performance.now() - line.addedAtMs < waitMs - CHECK_MS / 2) continue
      line.connected = false
      this.#step({ type: 'disconnected', peer: line.peerId })
    }
  }

  #withdrawal(message: Message): AbortSignal | undefined {
    if (!('payload' in message) || message.kind === 'value' || inTransfer(message)) return undefined
    const controller = this.#withdrawals.get(message.height) ?? new AbortController()
    this.#withdrawals.set(message.height, controller)
    return controller.signal
  }

  /** A message counts against its sender until what it caused is on disk, so a slow store slows the peers down. */
  #uponMessage(line: Line, bytes: Uint8Array): Promise<void> {
    const { length } = bytes
    const message = this.#decode(line, bytes)
    if (message !== undefined) this.#step({ type: 'message', from: line.peerId, message })
    return new Promise((resolve) => {
      const paced = (): void => line.pace.spend(() => this.#node.journal.afterWrites(resolve))
      if (length <= MAX_SMALL_BYTES) paced()
      else this.#rations.spend(line.peerId, message, length, paced)
    })
  }

  #decode(line: Line, bytes: Uint8Array): Message | undefined {
    try {
      return decodeMessage(bytes)
    } catch (error) {
      const member = due(line, 'faultAtMs', FAULT_REPORT_MS) ? this.#node.committees.numberOf(line.peerId) : undefined
      if (member !== undefined) this.#node.emit('fault', { member, reason: toError(error).message })
      return undefined
    }
  }

  /** @param reason why it has gone down, if it has */
  #uponLink(line: Line, reason?: Error): void {
    const connected = reason === undefined
    const member = line.connected === connected ? undefined : this.#node.committees.numberOf(line.peerId)
    if (member !== undefined) this.#node.emit('link', { member, connected, ...(reason && { reason }) })
    line.connected = connected
    this.#step({ type: connected ? 'connected' : 'disconnected', peer: line.peerId })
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

/** True at most once in each interval. */
function due(line: Line, last: 'progressAtMs' | 'faultAtMs', intervalMs: number): boolean {
  const nowMs = performance.now()
  if (nowMs - line[last] < intervalMs) return false
  line[last] = nowMs
  return true
}
