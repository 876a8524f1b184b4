// Serves the log and checkpoints to observers. They are strangers, so all of them share one allowance and take turns in a few places.
import { encodeMessage, type Message } from '@dare-consensus/core'
import { type HostStream, messageStream, type MessageStream } from '@dare-consensus/transport'
import { StoreDamagedError, toError } from '../errors.js'
import type { Node } from '../node.js'
import type { ObserverLimits } from '../options.js'
import { Deadline, finishAll, pause } from '../time.js'
import {
  checkpointsProtocol,
  CHUNK_BYTES,
  encodeSmall,
  firstFollowProtocol,
  followProtocol,
  joined,
  readMessage,
  STEP_TIMEOUT_MS
} from './protocol.js'

/** What a request or a height is charged at least, for its read from disk. */
const MIN_CHARGE_BYTES = 4 * 2 ** 10
/** After this, an observer gives up its place when its current value ends. */
const TURN_MS = 5000
/** How far the allowance can be saved up. Timers are too coarse to pace each chunk by itself. */
const BURST_MS = 20
/** An observer asks for a chunk and renews its lease at the same time. */
const CHECKPOINT_STREAMS = 2

type Write = (bytes: Uint8Array) => Promise<void>

/** One protocol, and those who are being served on it. */
interface Counter {
  readonly protocol: string
  /** For each observer. */
  readonly streams: number
  readonly serving: Map<string, number>
  answer(request: Message, write: Write, peerId: string): Promise<void>
}

export class ObserverServer {
  readonly #node: Node
  readonly #limits: ObserverLimits
  readonly #counters: Counter[]
  readonly #handled: string[] = []
  #paidUntilMs = 0
  #damageReported = false

  /** @param ask passes a request about checkpoints to the replica */
  constructor(
    node: Node,
    limits: ObserverLimits,
    ask: (guest: string, request: Message) => Promise<Message | undefined>
  ) {
    const { clusterId } = node.options.membership
    this.#node = node
    this.#limits = limits
    const aboutCheckpoints: Counter['answer'] = async (request, write, peerId) => {
      const answer = await ask(peerId, request)
      if (answer !== undefined) await writeInParts(joined(encodeMessage(answer)), write)
    }
    const readers = { streams: 1, serving: new Map<string, number>() }
    this.#counters = [
      {
        protocol: followProtocol(clusterId),
        ...readers,
        answer: (request, write) => this.#serveLog(request, write, true)
      },
      {
        protocol: firstFollowProtocol(clusterId),
        ...readers,
        answer: (request, write) => this.#serveLog(request, write, false)
      },
      {
        protocol: checkpointsProtocol(clusterId),
        streams: CHECKPOINT_STREAMS,
        serving: new Map(),
        answer: aboutCheckpoints
      }
    ]
  }

  async start(): Promise<void> {
    for (const counter of this.#counters) {
      await this.#node.host.registrar.handle(
        counter.protocol,
        (incoming, connection) => {
          if ('connection' in incoming) this.#admit(counter, incoming.stream, incoming.connection.remotePeer.toString())
          else this.#admit(counter, incoming, String(connection?.remotePeer.toString()))
        },
        { maxInboundStreams: 2 * counter.streams }
      )
      this.#handled.push(counter.protocol)
    }
  }

  async stop(): Promise<void> {
    await finishAll(this.#handled.splice(0).map((protocol) => this.#node.host.registrar.unhandle(protocol)))
  }

  #admit(counter: Counter, incoming: HostStream, peerId: string): void {
    const { allow, max } = this.#limits
    const { serving, streams } = counter
    const open = serving.get(peerId) ?? 0
    if (allow?.has(peerId) === false || open >= streams || (open === 0 && serving.size >= max)) {
      return incoming.abort(new Error('This observer is not served now'))
    }
    serving.set(peerId, open + 1)
    const stream = messageStream(incoming, { maxMessageBytes: CHUNK_BYTES })
    const deadline = new Deadline(this.#node.signal)
    void this.#serve(counter, peerId, stream, deadline)
      .catch((error: unknown) => {
        this.#node.log('stopped serving %s: %e', peerId, error)
        stream.abort(toError(error))
        // Only once, since a stranger can ask for a damaged height as often as it likes.
        if (!(error instanceof StoreDamagedError) || this.#damageReported) return
        this.#damageReported = true
        this.#node.emit('problem', error)
      })
      .finally(() => {
        deadline.release()
        const left = (serving.get(peerId) ?? 1) - 1
        if (left > 0) serving.set(peerId, left)
        else serving.delete(peerId)
      })
  }

  async #serve(counter: Counter, peerId: string, stream: MessageStream, deadline: Deadline): Promise<void> {
    await this.#pay(MIN_CHARGE_BYTES)
    const request = await readMessage(stream, deadline.within(STEP_TIMEOUT_MS))
    const more = await stream.read(deadline.within(STEP_TIMEOUT_MS))
    if (request === undefined || more !== undefined) throw new Error('An observer sends one request, and closes')

    const write = async (bytes: Uint8Array): Promise<void> => {
      deadline.suspend()
      await this.#pay(Math.max(bytes.length, MIN_CHARGE_BYTES))
      await stream.write(bytes, deadline.within(STEP_TIMEOUT_MS))
    }
    deadline.suspend()
    await counter.answer(request, write, peerId)
    await stream.close(deadline.within(STEP_TIMEOUT_MS))
  }

  async #serveLog(request: Message, write: Write, knowsChanges: boolean): Promise<void> {
    if (request.kind !== 'fetch') throw new Error('An observer asks for a height')
    const { ledger } = this.#node
    const endAtMs = performance.now() + TURN_MS
    for (let { height } = request; height <= ledger.height; height++) {
      const entry = await ledger.served(height)
      if (entry === undefined) {
        await write(encodeSmall({ kind: 'absent', height }))
        break
      }
      const { certificate, value } = entry
      if (certificate.header.protocol === true && !knowsChanges) break
      await write(encodeSmall({ kind: 'status', height, certificate }))
      await writeInParts(value, write)
      if (performance.now() >= endAtMs) break
    }
  }

  async #pay(bytes: number): Promise<void> {
    const nowMs = performance.now()
    this.#paidUntilMs = Math.max(this.#paidUntilMs, nowMs - BURST_MS) + (1000 * bytes) / this.#limits.bytesPerSecond
    if (this.#paidUntilMs > nowMs) await pause(this.#paidUntilMs - nowMs, this.#node.signal)
  }
}

async function writeInParts(bytes: Uint8Array, write: Write): Promise<void> {
  for (let offset = 0; offset < bytes.length; offset += CHUNK_BYTES)
    await write(bytes.subarray(offset, offset + CHUNK_BYTES))
}
