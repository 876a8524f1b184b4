import type { Links, LinksInit, LinkStatus } from './api.js'
import { type Config, resolveConfig } from './config.js'
import { LinksStoppedError, MessageTooLargeError, UnknownPeerError } from './errors.js'
import { networkName } from './link/hello.js'
import type { HostConnection, HostLogger, HostPeer, LinksComponents } from './host/host.js'
import { Lobby, type Roster } from './host/lobby.js'
import { hideLinksFromMonitor } from './host/monitor.js'
import { shown, signalOf } from './options.js'
import { Peer } from './peer.js'
import { toPieces, totalBytes } from './pieces.js'
import { type Subscriber, Switchboard } from './link/switchboard.js'
import { DEFAULT_TIMING, type Timing } from './timing.js'

/** Ties the members to the host: its lifecycle, its streams and its news of peers. */
export class LinksService implements Links {
  readonly [Symbol.toStringTag] = '@dare-consensus/transport'
  readonly self: number
  private readonly config: Config
  private readonly log: HostLogger
  private readonly byNumber = new Map<number, Peer>()
  private readonly byPeerId = new Map<string, Peer>()
  private readonly switchboard: Switchboard
  private readonly subscriber: Subscriber
  private readonly roster: Roster = {
    incomplete: () => [...this.byNumber.values()].some(({ linked }) => !linked),
    has: (peerId) => this.byPeerId.has(peerId),
    knows: (source) => [...this.byNumber.values()].some((peer) => peer.callsFrom(source))
  }
  private state: 'new' | 'running' | 'stopped' = 'new'

  constructor(
    private readonly host: LinksComponents,
    init: LinksInit,
    timing: Timing = DEFAULT_TIMING
  ) {
    this.config = resolveConfig(init, host.peerId.toString())
    this.self = this.config.self
    this.log = host.logger.forComponent('dare:transport')
    const switchboard = Switchboard.of(host, this.config.protocol)
    this.switchboard = switchboard
    this.subscriber = {
      protocols: this.config.protocols,
      network: networkName(this.config.network),
      handshakeTimeoutMs: timing.handshakeTimeoutMs,
      member: (peerId) => this.byPeerId.get(peerId)
    }
    for (const member of this.config.others) {
      const peer = new Peer(member, { host, switchboard, init, config: this.config, timing, log: this.log })
      this.byNumber.set(member.number, peer)
      this.byPeerId.set(member.peerId.toString(), peer)
    }
  }

  async start(): Promise<void> {
    if (this.state === 'running') return
    this.state = 'running'
    this.host.events.addEventListener('peer:update', this.onPeerUpdate)
    this.host.events.addEventListener('connection:open', this.onConnectionOpen)
    Lobby.of(this.host).rosters.add(this.roster)
    hideLinksFromMonitor(this.host)
    for (const peer of this.byNumber.values()) peer.start()
    try {
      await this.switchboard.join(this.subscriber)
    } catch (error) {
      await this.halt()
      throw error
    }
  }

  /** It never rejects, since libp2p would then be left half stopped. The handler is gone even if its record stays. */
  async stop(): Promise<void> {
    const leaving = this.switchboard
      .leave(this.subscriber)
      .catch((error: unknown) => this.log.error('could not withdraw the protocol: %e', error))
    await Promise.all([this.halt(), leaving])
  }

  send(to: number, message: Uint8Array | readonly Uint8Array[], options: { signal?: AbortSignal } = {}): boolean {
    const peer = this.peer(to)
    const pieces = toPieces(message)
    const bytes = totalBytes(pieces)
    if (bytes > this.config.maxMessageBytes) {
      throw new MessageTooLargeError(`The message has ${bytes} bytes; the limit is ${this.config.maxMessageBytes}`)
    }
    return peer.send(pieces, signalOf('send()', options))
  }

  async drained(to: number, options: { signal?: AbortSignal } = {}): Promise<void> {
    if (this.state === 'stopped') throw new LinksStoppedError()
    await this.peer(to).drained(signalOf('drained()', options))
  }

  status(): LinkStatus[] {
    return Array.from(this.byNumber.values(), (peer) => peer.status())
  }

  private async halt(): Promise<void> {
    this.state = 'stopped'
    Lobby.of(this.host).rosters.delete(this.roster)
    this.host.events.removeEventListener('peer:update', this.onPeerUpdate)
    this.host.events.removeEventListener('connection:open', this.onConnectionOpen)
    await Promise.all(Array.from(this.byNumber.values(), (peer) => peer.stop()))
  }

  private peer(number: number): Peer {
    const peer = this.byNumber.get(number)
    if (peer !== undefined) return peer
    if (typeof number !== 'number') throw new UnknownPeerError(`A member is given by number, not as ${shown(number)}`)
    throw new UnknownPeerError(number === this.self ? `Member ${number} is this node` : `There is no member ${number}`)
  }

  private readonly onPeerUpdate = (event: Event): void => {
    const { peer } = (event as CustomEvent<{ peer: HostPeer }>).detail
    this.byPeerId.get(peer.id.toString())?.onRecord(peer)
  }

  private readonly onConnectionOpen = (event: Event): void => {
    const connection = (event as CustomEvent<HostConnection>).detail
    this.byPeerId.get(connection.remotePeer.toString())?.onConnection(connection)
  }
}
