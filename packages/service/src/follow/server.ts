// Serves the log to observers. They are strangers, so all of them share one allowance and take turns in a few places.
import { type HostStream, messageStream, type MessageStream } from '@dare-consensus/transport'
import { StoreDamagedError, toError } from '../errors.js'
import type { Node } from '../node.js'
import type { ObserverLimits } from '../options.js'
import { Deadline, pause } from '../time.js'
import { CHUNK_BYTES, encodeSmall, followProtocol, readMessage, STEP_TIMEOUT_MS } from './protocol.js'

/** What a request or a height is charged at least, for its read from disk. */
const MIN_CHARGE_BYTES = 4 * 2 ** 10
/** After this, an observer gives up its place when its current value ends. */
const TURN_MS = 5000
/** How far the allowance can be saved up. Timers are too coarse to pace each chunk by itself. */
const BURST_MS = 20

export class ObserverServer {
  readonly #node: Node
  readonly #limits: ObserverLimits
  readonly #protocol: string
  readonly #serving = new Set<string>()
  #paidUntilMs = 0
  #handling = false
  #damageReported = false

  constructor(node: Node, limits: ObserverLimits) {
    this.#node = node
    this.#limits = limits
    this.#protocol = followProtocol(node.options.membership.clusterId)
  }

  async start(): Promise<void> {
    await this.#node.host.registrar.handle(
      this.#protocol,
      (incoming, connection) => {
        if ('connection' in incoming) this.#admit(incoming.stream, incoming.connection.remotePeer.toString())
        else this.#admit(incoming, String(connection?.remotePeer.toString()))
      },
      { maxInboundStreams: 2 }
    )
    this.#handling = true
  }

  async stop(): Promise<void> {
    if (this.#handling) await this.#node.host.registrar.unhandle(this.#protocol)
  }

  #admit(incoming: HostStream, peerId: string): void {
    const { allow, max } = this.#limits
    if (allow?.has(peerId) === false || this.#serving.has(peerId) || this.#serving.size >= max) {
      return incoming.abort(new Error('This observer is not served now'))
    }
    this.#serving.add(peerId)
    const stream = messageStream(incoming, { maxMessageBytes: CHUNK_BYTES })
    const deadline = new Deadline(this.#node.signal)
    void this.#serve(stream, deadline)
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
        this.#serving.delete(peerId)
      })
  }

  async #serve(stream: MessageStream, deadline: Deadline): Promise<void> {
    const { ledger } = this.#node
    await this.#pay(MIN_CHARGE_BYTES)
    const request = await readMessage(stream, deadline.within(STEP_TIMEOUT_MS))
    const more = await stream.read(deadline.within(STEP_TIMEOUT_MS))
    if (request?.kind !== 'fetch' || more !== undefined) throw new Error('An observer sends one request, and closes')

    const write = async (bytes: Uint8Array): Promise<void> => {
      deadline.suspend()
      await this.#pay(Math.max(bytes.length, MIN_CHARGE_BYTES))
      await stream.write(bytes, deadline.within(STEP_TIMEOUT_MS))
    }
    const endAtMs = performance.now() + TURN_MS
    for (let { height } = request; height <= ledger.height; height++) {
      const entry = await ledger.entry(height)
      if (entry === undefined) {
        await write(encodeSmall({ kind: 'absent', height }))
        break
      }
      const { certificate, value } = entry
      await write(encodeSmall({ kind: 'status', height, certificate }))
      for (let offset = 0; offset < value.length; offset += CHUNK_BYTES) {
        await write(value.subarray(offset, offset + CHUNK_BYTES))
      }
      if (performance.now() >= endAtMs) break
    }
    await stream.close(deadline.within(STEP_TIMEOUT_MS))
  }

  async #pay(bytes: number): Promise<void> {
    const nowMs = performance.now()
    this.#paidUntilMs = Math.max(this.#paidUntilMs, nowMs - BURST_MS) + (1000 * bytes) / this.#limits.bytesPerSecond
    if (this.#paidUntilMs > nowMs) await pause(this.#paidUntilMs - nowMs, this.#node.signal)
  }
}
