// How two nodes that have no link bring each other up to date on who the members are. docs/formats.md gives the exchange.
//
// Anyone may ask, since a committee is as public as the cluster file. A charter proves itself, so nobody is trusted.
import { charteredCommittee, MAX_CHARTER_BYTES } from '@dare-consensus/core'
import {
  type HostStream,
  type LinksComponents,
  messageStream,
  type MessageStream,
  openStream
} from '@dare-consensus/transport'
import { toError } from '../errors.js'
import { toHex } from '../hex.js'
import { Deadline } from '../time.js'

const NUMBER_BYTES = 4
const STEP_MS = 5000
/** For all strangers together: of their streams, which hold one charter each, and of their charters that wait. */
const MAX_SERVED = 64
/** A caller's charter may cost a check of a signature, so those are taken no more often than this. */
const TAKE_MS = 100

const protocolOf = (clusterId: Uint8Array): string => `/dare-consensus/${toHex(clusterId)}/committee/1.0.0`

export interface ChartersInit {
  host: LinksComponents
  clusterId: Uint8Array
  signal: AbortSignal
  /** The latest that this node has. */
  charter(): Uint8Array | undefined
  /** Unchecked. */
  onCharter(charter: Uint8Array): void
  /** Whether this node wants a link to that peer, which strangers then cannot crowd out. */
  expects?(peerId: string): boolean
}

export class Charters {
  readonly #init: ChartersInit
  readonly #served = new Set<string>()
  /** The oldest first. */
  readonly #strangers = new Set<HostStream>()
  /** Callers' charters that wait to be taken, by peer id. Each keeps its place, however often another calls. */
  readonly #waiting = new Map<string, Uint8Array>()
  #pause: ReturnType<typeof setTimeout> | undefined
  #serving = false

  constructor(init: ChartersInit) {
    this.#init = init
  }

  async serve(): Promise<void> {
    const { host, clusterId } = this.#init
    await host.registrar.handle(
      protocolOf(clusterId),
      (incoming, connection) => {
        if ('connection' in incoming) this.#admit(incoming.stream, incoming.connection.remotePeer.toString())
        else this.#admit(incoming, String(connection?.remotePeer.toString()))
      },
      { maxInboundStreams: 4 }
    )
    this.#serving = true
  }

  async stop(): Promise<void> {
    clearTimeout(this.#pause)
    if (this.#serving) await this.#init.host.registrar.unhandle(protocolOf(this.#init.clusterId))
    this.#serving = false
  }

  /** @throws if the peer cannot be reached, or does not answer */
  async swap(peer: { peerId: string; addresses: readonly string[] }): Promise<void> {
    const { host, clusterId, signal } = this.#init
    const deadline = new Deadline(signal)
    try {
      const dialling = deadline.within(STEP_MS * (peer.addresses.length + 1))
      await this.#talk(await openStream(host, peer, protocolOf(clusterId), dialling), deadline, (charter) =>
        this.#init.onCharter(charter)
      )
    } finally {
      deadline.release()
    }
  }

  #admit(incoming: HostStream, peerId: string): void {
    if (this.#served.has(peerId)) return incoming.abort(new Error('Ask again later'))
    if (this.#init.expects?.(peerId) !== true) this.#strangers.add(incoming)
    // An exchange takes one round trip, so the oldest is the likeliest to be only holding its place.
    const [oldest] = this.#strangers
    if (oldest !== undefined && this.#strangers.size > MAX_SERVED) {
      this.#strangers.delete(oldest)
      oldest.abort(new Error('Ask again later'))
    }
    const deadline = new Deadline(this.#init.signal)
    this.#served.add(peerId)
    void this.#talk(incoming, deadline, (charter) => this.#enqueue(peerId, charter))
      .catch(() => undefined)
      .finally(() => {
        deadline.release()
        this.#served.delete(peerId)
        this.#strangers.delete(incoming)
      })
  }

  #enqueue(peerId: string, charter: Uint8Array): void {
    if (this.#waiting.size < MAX_SERVED || this.#init.expects?.(peerId) === true) this.#waiting.set(peerId, charter)
    if (this.#pause === undefined) this.#takeNext()
  }

  #takeNext(): void {
    const [next] = this.#waiting
    this.#pause = undefined
    if (next === undefined || this.#init.signal.aborted) return
    const [peerId, charter] = next
    this.#waiting.delete(peerId)
    this.#pause = setTimeout(() => this.#takeNext(), TAKE_MS)
    this.#init.onCharter(charter)
  }

  /** Each end says the number of its charter, and the one with the higher then sends that charter. */
  async #talk(opened: HostStream, deadline: Deadline, take: (charter: Uint8Array) => void): Promise<void> {
    const stream = messageStream(opened, { maxMessageBytes: MAX_CHARTER_BYTES })
    const options = deadline.within(STEP_MS)
    const charter = this.#init.charter()
    const number = charter === undefined ? 0 : charteredCommittee(charter).number
    try {
      const theirs = await swapNumbers(stream, number, options)
      if (charter !== undefined && number > theirs) await stream.write(charter, options)
      await stream.close(options)
      const news = await stream.read(options)
      if (news === undefined) return
      if (theirs > number) take(news)
      if ((await stream.read(options)) !== undefined) throw new Error('The peer sent more than one charter')
    } catch (error) {
      stream.abort(toError(error))
      throw error
    }
  }
}

async function swapNumbers(stream: MessageStream, number: number, options: { signal: AbortSignal }): Promise<number> {
  const ours = new Uint8Array(NUMBER_BYTES)
  new DataView(ours.buffer).setUint32(0, number)
  await stream.write(ours, options)
  const theirs = await stream.read(options)
  if (theirs?.length !== NUMBER_BYTES) throw new Error('The peer did not say which committee it knows')
  return new DataView(theirs.buffer, theirs.byteOffset).getUint32(0)
}
