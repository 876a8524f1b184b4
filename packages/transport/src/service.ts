import type { Links, LinksInit, LinkStatus } from './api.js'
import { type Config, resolveConfig } from './config.js'
import { LinksStoppedError, MessageTooLargeError, UnknownPeerError } from './errors.js'
import type { HostConnection, HostLogger, HostPeer, HostStream, HostStreamHandler, LinksComponents } from './host.js'
import { Peer } from './peer.js'
import { toPieces, totalBytes } from './pieces.js'
import { DEFAULT_TIMING, type Timing } from './timing.js'

/** For each connection: the link, its replacement, and some slack for resets that are still on their way. */
const MAX_INBOUND_STREAMS = 4

/** Ties the members to the host: its lifecycle, its streams and its news of peers. */
export class LinksService implements Links {
  readonly [Symbol.toStringTag] = '@dare-consensus/transport'
  readonly self: number
  private readonly config: Config
  private readonly log: HostLogger
  private readonly byNumber = new Map<number, Peer>()
  private readonly byPeerId = new Map<string, Peer>()
  private state: 'new' | 'running' | 'stopped' = 'new'

  constructor(
    private readonly host: LinksComponents,
    init: LinksInit,
    timing: Timing = DEFAULT_TIMING
  ) {
    this.config = resolveConfig(init, host.peerId.toString())
    this.self = this.config.self
    this.log = host.logger.forComponent('dare:transport')
    for (const member of this.config.others) {
      const peer = new Peer(member, { host, init, config: this.config, timing, log: this.log })
      this.byNumber.set(member.number, peer)
      this.byPeerId.set(member.peerId.toString(), peer)
    }
  }

  async start(): Promise<void> {
    if (this.state === 'running') return
    this.state = 'running'
    this.host.events.addEventListener('peer:update', this.onPeerUpdate)
    this.host.events.addEventListener('connection:open', this.onConnectionOpen)
    for (const peer of this.byNumber.values()) peer.start()
    try {
      await this.host.registrar.handle(this.config.protocol, this.onIncoming, {
        maxInboundStreams: MAX_INBOUND_STREAMS
      })
    } catch (error) {
      // The protocol is not unhandled: the usual cause is that it belongs to another service.
      await this.halt()
      throw error
    }
  }

  async stop(): Promise<void> {
    const handling = this.state === 'running'
    await Promise.all([this.halt(), handling ? this.host.registrar.unhandle(this.config.protocol) : undefined])
  }

  send(to: number, message: Uint8Array | readonly Uint8Array[], options: { signal?: AbortSignal } = {}): boolean {
    const peer = this.peer(to)
    const pieces = toPieces(message)
    const bytes = totalBytes(pieces)
    if (bytes > this.config.maxMessageBytes) {
      throw new MessageTooLargeError(`The message has ${bytes} bytes; the limit is ${this.config.maxMessageBytes}`)
    }
    return peer.send(pieces, options.signal)
  }

  async drained(to: number, options: { signal?: AbortSignal } = {}): Promise<void> {
    if (this.state === 'stopped') throw new LinksStoppedError()
    await this.peer(to).drained(options.signal)
  }

  status(): LinkStatus[] {
    return Array.from(this.byNumber.values(), (peer) => peer.status())
  }

  private async halt(): Promise<void> {
    this.state = 'stopped'
    this.host.events.removeEventListener('peer:update', this.onPeerUpdate)
    this.host.events.removeEventListener('connection:open', this.onConnectionOpen)
    await Promise.all(Array.from(this.byNumber.values(), (peer) => peer.stop()))
  }

  private peer(number: number): Peer {
    const peer = this.byNumber.get(number)
    if (peer !== undefined) return peer
    throw new UnknownPeerError(number === this.self ? `Member ${number} is this node` : `There is no member ${number}`)
  }

  private readonly onIncoming: HostStreamHandler = (incoming, connection) => {
    if ('connection' in incoming) this.onStream(incoming.stream, incoming.connection)
    else if (connection !== undefined) this.onStream(incoming, connection)
  }

  private onStream(stream: HostStream, connection: HostConnection): void {
    const peerId = connection.remotePeer.toString()
    const peer = this.byPeerId.get(peerId)
    if (peer !== undefined) return peer.onStream(stream, connection)
    // The connection stays: the host may have other business with this peer.
    this.log('refused a stream from %s, who is not a member', peerId)
    stream.abort(new UnknownPeerError(`${peerId} is not a member`))
  }

  private readonly onPeerUpdate = (event: Event): void => {
    const { peer } = (event as CustomEvent<{ peer: HostPeer }>).detail
    this.byPeerId.get(peer.id.toString())?.onRecord(peer)
  }

  private readonly onConnectionOpen = (event: Event): void => {
    const { remotePeer } = (event as CustomEvent<HostConnection>).detail
    this.byPeerId.get(remotePeer.toString())?.onConnection()
  }
}
