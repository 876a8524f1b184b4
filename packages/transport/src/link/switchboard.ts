// libp2p takes one handler for each protocol. Links services that differ in `network` share it, and the hello of a
// stream says whose it is. So nothing changes on the wire when a host is in several networks.
import { Channel } from './channel.js'
import { LinkClosedError, LinkTimeoutError, UnknownPeerError } from '../errors.js'
import type { Frame } from './frames.js'
import { networkOf } from './hello.js'
import type { HostConnection, HostLogger, HostStream, HostStreamHandler, LinksComponents } from '../host/host.js'

/** For each connection, and libp2p's own limit on outbound ones. A network takes one, and a second to replace it. */
const MAX_INBOUND_STREAMS = 64

/** A member, as one service sees it. */
export interface Extension {
  readonly linked: boolean
  /** Takes over the channel, whose first frame is still to come. */
  onChannel(channel: Channel, connection: HostConnection): void
}

export interface Subscriber {
  protocols: readonly string[]
  /** In hex. */
  network: string
  handshakeTimeoutMs: number
  member(peerId: string): Extension | undefined
}

const boards = new WeakMap<object, Map<string, Switchboard>>()

/** One for each host and protocol. */
export class Switchboard {
  private readonly subscribers = new Set<Subscriber>()
  /** Channels whose hello is awaited here, oldest first, for each member of several networks. */
  private readonly unsorted = new Map<string, Set<Channel>>()
  private readonly handled = new Set<string>()
  private changing: Promise<unknown> = Promise.resolve()
  private readonly log: HostLogger

  static of(host: LinksComponents, protocol: string): Switchboard {
    const ofHost = boards.get(host.registrar) ?? new Map<string, Switchboard>()
    const board = ofHost.get(protocol) ?? new Switchboard(host, protocol)
    boards.set(host.registrar, ofHost.set(protocol, board))
    return board
  }

  private constructor(
    private readonly host: LinksComponents,
    private readonly protocol: string
  ) {
    this.log = host.logger.forComponent('dare:transport')
  }

  /** @throws DuplicateProtocolHandlerError if the protocol belongs to something else, or the network is taken */
  join(subscriber: Subscriber): Promise<void> {
    return this.inTurn(async () => {
      if ([...this.subscribers].some(({ network }) => network === subscriber.network)) {
        const message = `This host already runs ${this.protocol} on network ${subscriber.network}`
        throw Object.assign(new Error(message), { name: 'DuplicateProtocolHandlerError' })
      }
      this.subscribers.add(subscriber)
      try {
        for (const protocol of subscriber.protocols.filter((each) => !this.handled.has(each))) {
          await this.host.registrar.handle(protocol, this.onIncoming, { maxInboundStreams: MAX_INBOUND_STREAMS })
          this.handled.add(protocol)
        }
      } catch (error) {
        this.subscribers.delete(subscriber)
        await this.withdrawUnused().catch(() => undefined)
        throw error
      }
    })
  }

  leave(subscriber: Subscriber): Promise<void> {
    return this.inTurn(async () => {
      if (!this.subscribers.delete(subscriber)) return
      for (const channel of [...this.unsorted.values()].flatMap((each) => [...each])) {
        channel.close(new LinkClosedError('A links service has stopped'))
      }
      await this.withdrawUnused()
    })
  }

  /** The networks in which this host runs links to a peer. */
  networksWith(peerId: string): string[] {
    return this.listing(peerId).map(({ network }) => network)
  }

  private async withdrawUnused(): Promise<void> {
    const used = [...this.subscribers].flatMap(({ protocols }) => protocols)
    const unused = [...this.handled].filter((protocol) => !used.includes(protocol))
    for (const protocol of unused) this.handled.delete(protocol)
    await Promise.all(unused.map((protocol) => this.host.registrar.unhandle(protocol)))
  }

  private listing(peerId: string): Subscriber[] {
    return [...this.subscribers].filter((subscriber) => subscriber.member(peerId) !== undefined)
  }

  private inTurn(change: () => Promise<void>): Promise<void> {
    const changed = this.changing.then(change)
    this.changing = changed.catch(() => undefined)
    return changed
  }

  private readonly onIncoming: HostStreamHandler = (incoming, connection) => {
    if ('connection' in incoming) this.onStream(incoming.stream, incoming.connection)
    else if (connection !== undefined) this.onStream(incoming, connection)
  }

  private onStream(stream: HostStream, connection: HostConnection): void {
    const peerId = connection.remotePeer.toString()
    const [first, ...more] = this.listing(peerId)
    if (first === undefined) {
      // The connection stays: the host may have other business with this peer.
      this.log('refused a stream from %s, who is not a member', peerId)
      return stream.abort(new UnknownPeerError(`${peerId} is not a member`))
    }
    const channel = new Channel(stream)
    if (more.length === 0) return first.member(peerId)?.onChannel(channel, connection)

    const waiting = this.unsorted.get(peerId) ?? new Set()
    const [oldest] = waiting
    if (waiting.size >= 2 * (1 + more.length)) oldest?.close(new LinkClosedError('The peer opened a newer stream'))
    this.unsorted.set(peerId, waiting.add(channel))
    const timer = setTimeout(
      () => channel.close(new LinkTimeoutError('The peer sent no hello')),
      first.handshakeTimeoutMs
    )
    const onClose = (): void => {
      clearTimeout(timer)
      waiting.delete(channel)
      if (waiting.size === 0) this.unsorted.delete(peerId)
    }
    const onFrame = (hello: Frame): void => {
      onClose()
      channel.listener = undefined
      this.addressee(peerId, networkOf(hello.payload)).onChannel(channel, connection)
      if (channel.open) channel.dispatch(hello)
    }
    channel.listener = { onFrame, onClose }
  }

  /** An unknown network goes to a service that lacks its link, since that is the one which may have a mismatch. */
  private addressee(peerId: string, network: string): Extension {
    const listing = this.listing(peerId)
    const subscriber =
      listing.find((each) => each.network === network) ??
      listing.find((each) => each.member(peerId)?.linked === false) ??
      listing[0]
    const member = subscriber?.member(peerId)
    if (member === undefined) throw new UnknownPeerError(`${peerId} is not a member`)
    return member
  }
}
