// Serves clients. They are strangers, so whatever one of them can make this member hold or do has a bound. A request or an
// answer that is over a limit is dropped, and the client asks again.
import type { Batching } from '@dare-consensus/service'
import { type HostStream, messageStream, type MessageStream, onAbort } from '@dare-consensus/transport'
import { bytesToHex, hexToBytes } from '@noble/curves/utils.js'
import { TokenBucket } from 'limiter'
import { type Applied, digestOf } from '../apply/step.js'
import { MalformedError, toError } from '../errors.js'
import { decodeEntry } from '../format/entry.js'
import { type Outcome, refusal } from '../format/outcome.js'
import {
  clientProtocol,
  decodeFrame,
  encodeFrame,
  encodeMessage,
  MAX_CALLS,
  MAX_FRAME_BYTES,
  type Message,
  STEP_TIMEOUT_MS,
  type Verdict
} from '../format/wire.js'
import type { ClientLimits } from '../options.js'
import type { Tenure } from '../replica/applier.js'
import type { Node } from '../replica/node.js'
import { QUERY_TIMEOUT_MS, runQuery } from '../replica/queries.js'
import { absence } from '../replica/seat.js'
import { handle, MAX_STREAMS } from '../streams.js'
import { childOf, pause, Slices, within } from '../time.js'
import { Outbox } from './outbox.js'

/** A client that has been silent for so long gives up its place to a new one. */
const IDLE_MS = 10_000
/** What a frame and each message are charged besides their bytes. */
const CHARGE_BYTES = 256
const PACE_MS = 50
/** Of requests that wait for the log or for `query`, and again of answers that wait to be read. */
const MAX_BYTES_EACH = 4 * 2 ** 20
/** Half of what may wait for the log, so that the member's own commands always have room. */
const MAX_BYTES_IN_ALL = 32 * 2 ** 20

interface Session {
  readonly client: Client
  readonly outbox: Outbox
  readonly controller: AbortController
  /** The digests of the entries that it waits for, oldest first. */
  readonly expected: Set<string>
  /** Set once it has been told that this node is no member. */
  dismissed: boolean
}

interface Client {
  readonly peerId: string
  readonly sessions: Set<Session>
  readonly requests: TokenBucket
  readonly bytes: TokenBucket
  heardMs: number
  heldBytes: number
  /** Its queries run one at a time. */
  querying: Promise<void>
}

function fullBucket(perSecond: number, bucketSize: number): TokenBucket {
  const bucket = new TokenBucket({ bucketSize, tokensPerInterval: perSecond, interval: 1000 })
  bucket.content = bucketSize
  return bucket
}

export class ClientServer {
  readonly #node: Node
  readonly #limits: ClientLimits | undefined
  readonly #log: Pick<Batching, 'submit'>
  /** One stays after its sessions end, until its place is needed, so that it gains nothing by coming again. */
  readonly #clients = new Map<string, Client>()
  readonly #expected = new Map<string, Set<Session>>()
  readonly #relaying = new Set<string>()
  readonly #slices = new Slices()
  #heldBytes = 0

  constructor(node: Node, limits: ClientLimits | undefined, log: Pick<Batching, 'submit'>) {
    this.#node = node
    this.#limits = limits
    this.#log = log
  }

  start(): Promise<void> {
    const { host, roster, signal } = this.#node
    roster.onChange(signal, () => this.#onCommittee())
    return handle(host, clientProtocol(roster.clusterId), (stream, peerId) => this.#accept(stream, peerId))
  }

  onApplied({ head: { height }, signed, queries }: Applied, tenure: Tenure): void {
    if (this.#expected.size === 0) return
    for (const { digest, outcome } of signed) {
      for (const session of this.#waitingFor(digest)) this.#answer(session, digest, height, outcome)
    }
    for (const { digest, entry } of queries) {
      for (const session of this.#waitingFor(digest)) {
        if (entry.body === undefined) this.#answer(session, digest, height, refusal('returned', height))
        else this.#query(session, digest, entry.body, tenure)
      }
    }
  }

  #greeting(verdict: Verdict): Message {
    return { kind: 'greeting', verdict, name: this.#node.machine.name, committee: this.#node.roster.number }
  }

  #onCommittee(): void {
    const absent = absence(this.#node)
    for (const session of [...this.#clients.values()].flatMap(({ sessions }) => [...sessions])) {
      const { outbox, controller, dismissed } = session
      if (dismissed) continue
      outbox.send(this.#greeting(absent ?? 'welcome'))
      if (absent === undefined) continue
      session.dismissed = true
      // The client resets the stream when it has read why.
      pause(STEP_TIMEOUT_MS, controller.signal).then(
        () => controller.abort(new Error('This node is no longer a member')),
        () => undefined
      )
    }
  }

  #accept(incoming: HostStream, peerId: string): void {
    const { signal } = this.#node
    if (signal.aborted) return incoming.abort(toError(signal.reason))
    const client = absence(this.#node) ?? this.#admit(peerId)
    const greeting = this.#greeting(typeof client === 'string' ? client : 'welcome')
    if (typeof client === 'string') return this.#turnAway(incoming, encodeFrame([encodeMessage(greeting)]))

    // After a restart of the client, its old streams may still look open.
    const [oldest] = client.sessions
    if (client.sessions.size >= MAX_STREAMS - 1) oldest?.controller.abort(new Error('The client has newer streams'))
    const stream = messageStream(incoming, { maxMessageBytes: MAX_FRAME_BYTES })
    const controller = childOf(signal)
    const outbox = new Outbox(stream, controller.signal)
    const session = { client, controller, outbox, expected: new Set<string>(), dismissed: false }
    client.sessions.add(session)
    onAbort(controller.signal, () => {
      client.sessions.delete(session)
      for (const digest of session.expected) this.#forget(session, digest)
      stream.abort(toError(controller.signal.reason))
    })
    session.outbox.send(greeting)
    this.#serve(session, stream).catch((error: unknown) => controller.abort(error))
  }

  #admit(peerId: string): Client | Verdict {
    if (this.#limits === undefined) return 'closed'
    const { allow, max, requestsPerSecond, bytesPerSecond } = this.#limits
    if (allow?.has(peerId) === false) return 'unlisted'
    const known = this.#clients.get(peerId)
    if (known !== undefined) return known
    if (this.#clients.size >= max && !this.#makeRoom()) return 'crowded'
    const client = {
      peerId,
      sessions: new Set<Session>(),
      requests: fullBucket(requestsPerSecond, requestsPerSecond),
      bytes: fullBucket(bytesPerSecond, Math.max(bytesPerSecond, 2 * MAX_FRAME_BYTES)),
      heardMs: performance.now(),
      heldBytes: 0,
      querying: Promise.resolve()
    }
    this.#clients.set(peerId, client)
    return client
  }

  #makeRoom(): boolean {
    const idleSinceMs = performance.now() - IDLE_MS
    const clients = [...this.#clients.values()]
    const idle =
      clients.find(({ sessions }) => sessions.size === 0) ?? clients.find((each) => each.heardMs < idleSinceMs)
    for (const { controller } of idle?.sessions ?? []) controller.abort(new Error('Another client needs this place'))
    return idle !== undefined && this.#clients.delete(idle.peerId)
  }

  #turnAway(incoming: HostStream, greeting: Uint8Array): void {
    const stream = messageStream(incoming, { maxMessageBytes: greeting.length })
    // The client resets the stream when it has read why. A reset from here could overtake the reason.
    void within(STEP_TIMEOUT_MS, this.#node.signal, async (options) => {
      await stream.write(greeting, options)
      await stream.read(options)
    })
      .catch(() => undefined)
      .then(() => stream.abort(new Error('This client is not served')))
  }

  async #serve(session: Session, stream: MessageStream): Promise<never> {
    const { client, controller } = session
    const { signal } = controller
    for (;;) {
      const frame = await stream.read()
      if (frame === undefined) throw new Error('The client has left')
      client.heardMs = performance.now()
      const messages = decodeFrame(frame)
      const charge = frame.length + CHARGE_BYTES * (messages.length + 1)
      while (!client.bytes.tryRemoveTokens(charge)) await pause(PACE_MS, signal)
      for (const message of messages) {
        if (this.#slices.spent) await this.#slices.next()
        signal.throwIfAborted()
        if (message.kind === 'expect') this.#expect(session, bytesToHex(message.digest))
        else if (message.kind === 'relay') this.#relay(session, message.entry)
        else throw new MalformedError(`A client sends no ${message.kind}`)
      }
    }
  }

  #relay(session: Session, bytes: Uint8Array): void {
    const { client } = session
    const entry = decodeEntry(bytes)
    if (entry?.kind !== 'signed' && entry?.kind !== 'query') throw new MalformedError('A client sends no such entry')
    const digest = digestOf(bytes)
    this.#expect(session, digest)
    if (this.#relaying.has(digest) || !client.requests.tryRemoveTokens(1)) return
    if (entry.kind === 'signed' && this.#node.signatures.signerOf(entry, bytes, digest) !== client.peerId) {
      this.#forget(session, digest)
      return this.#answer(session, digest, 0, refusal('forged', 0))
    }
    const release = this.#hold(client, bytes.length)
    if (release === undefined) return
    this.#relaying.add(digest)
    void this.#log
      .submit(bytes)
      .catch(() => undefined)
      .then(() => {
        this.#relaying.delete(digest)
        release()
      })
  }

  /** The request is a view of its height's value, which it would keep in memory. */
  #query(session: Session, digest: string, body: Uint8Array, tenure: Tenure): void {
    const { client, controller } = session
    const release = this.#hold(client, body.length)
    if (release === undefined) return
    const request = new Uint8Array(body)
    const view = tenure.versions.view()
    const dueMs = performance.now() + QUERY_TIMEOUT_MS
    client.querying = client.querying
      .then(async () => {
        if (this.#slices.spent) await this.#slices.next()
        if (performance.now() > dueMs || controller.signal.aborted || tenure.setting.signal.aborted) return
        this.#answer(session, digest, view.height, await runQuery(tenure, view, request, controller.signal))
      })
      // What only this member has suffered is no answer.
      .catch(() => undefined)
      .then(() => {
        view.release()
        release()
      })
  }

  /** Half of the room is kept for clients that use little. @returns what gives it back */
  #hold(client: Client, length: number): (() => void) | undefined {
    const bytes = length + 2 * CHARGE_BYTES
    const small = client.heldBytes + bytes <= MAX_BYTES_IN_ALL / 2 / (this.#limits?.max ?? 1)
    const room = small ? MAX_BYTES_IN_ALL : MAX_BYTES_IN_ALL / 2
    if (client.heldBytes + bytes > MAX_BYTES_EACH || this.#heldBytes + bytes > room) return undefined
    client.heldBytes += bytes
    this.#heldBytes += bytes
    return () => {
      client.heldBytes -= bytes
      this.#heldBytes -= bytes
    }
  }

  #answer({ outbox, controller, dismissed }: Session, digest: string, at: number, outcome: Outcome): void {
    if (dismissed || controller.signal.aborted || outbox.queuedBytes > MAX_BYTES_EACH) return
    if (outbox.queuedBytes > MAX_BYTES_EACH / 16 && this.#unsentBytes() > MAX_BYTES_IN_ALL) return
    outbox.send({ kind: 'answer', digest: hexToBytes(digest), at, outcome })
  }

  #unsentBytes(): number {
    let bytes = 0
    for (const { sessions } of this.#clients.values()) for (const { outbox } of sessions) bytes += outbox.queuedBytes
    return bytes
  }

  /** A client does not say when it has given up on a call, so the oldest make way. */
  #expect(session: Session, digest: string): void {
    session.expected.delete(digest)
    const [oldest] = session.expected.size >= 2 * MAX_CALLS ? session.expected : []
    if (oldest !== undefined) this.#forget(session, oldest)
    session.expected.add(digest)
    this.#expected.set(digest, (this.#expected.get(digest) ?? new Set<Session>()).add(session))
  }

  #forget(session: Session, digest: string): void {
    session.expected.delete(digest)
    const sessions = this.#expected.get(digest)
    if (sessions?.delete(session) === true && sessions.size === 0) this.#expected.delete(digest)
  }

  #waitingFor(digest: string): Iterable<Session> {
    const sessions = this.#expected.get(digest) ?? []
    this.#expected.delete(digest)
    for (const { expected } of sessions) expected.delete(digest)
    return sessions
  }
}
