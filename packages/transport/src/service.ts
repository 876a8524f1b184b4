import type { Links, LinksInit, LinkStatus } from './api.js'
import { type Config, type Member, parseMember, raisedLimits, resolveConfig } from './config.js'
import { LinksStoppedError, MessageTooLargeError, UnknownPeerError } from './errors.js'
import { networkName } from './link/hello.js'
import type { HostConnection, HostLogger, HostPeer, LinksComponents } from './host/host.js'
import { Lobby, type Roster } from './host/lobby.js'
import { hideLinksFromMonitor } from './host/monitor.js'
import { shown, signalOf } from './options.js'
import { Peer, type PeerContext } from './peer.js'
import { toPieces, totalBytes } from './pieces.js'
import { type Subscriber, Switchboard } from './link/switchboard.js'
import { DEFAULT_TIMING, type Timing } from './timing.js'

const removed = (member: number): Error => new UnknownPeerError(`Member ${member} was removed`)

/** Ties the members to the host: its lifecycle, its streams and its news of peers. */
export class LinksService implements Links {
  readonly [Symbol.toStringTag] = '@dare-consensus/transport'
  readonly self: number
  private readonly config: Config
  private readonly log: HostLogger
  private readonly context: PeerContext
  /** Of every peer id that was ever listed, this node's included. They count up from 0. */
  private readonly numbers = new Map<string, number>()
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
    this.context = { host, switchboard, init, config: this.config, timing, log: this.log }
    for (const member of this.config.members) this.enlist(member)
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

  add(given: LinksInit['members'][number]): number {
    const parsed = parseMember(given, this.numbers.size)
    const peerId = parsed.peerId.toString()
    const member = { ...parsed, number: this.numbers.get(peerId) ?? parsed.number }
    const listed = this.byPeerId.get(peerId)
    if (listed === undefined) this.enlist(member)
    else listed.readdress(member.addresses)
    return member.number
  }

  remove(member: number): void {
    const peer = this.peer(member)
    if (peer === undefined) return
    this.byNumber.delete(member)
    this.byPeerId.delete(peer.peerId)
    void peer.stop(removed(member))
  }

  raiseLimits(limits: Parameters<Links['raiseLimits']>[0]): void {
    Object.assign(this.config, raisedLimits(this.config, limits))
    for (const peer of this.byNumber.values()) peer.onLimitsRaised()
  }

  send(to: number, message: Uint8Array | readonly Uint8Array[], options: { signal?: AbortSignal } = {}): boolean {
    const peer = this.peer(to)
    const pieces = toPieces(message)
    const bytes = totalBytes(pieces)
    if (bytes > this.config.maxMessageBytes) {
      throw new MessageTooLargeError(`The message has ${bytes} bytes; the limit is ${this.config.maxMessageBytes}`)
    }
    return peer?.send(pieces, signalOf('send()', options)) ?? false
  }

  async drained(to: number, options: { signal?: AbortSignal } = {}): Promise<void> {
    if (this.state === 'stopped') throw new LinksStoppedError()
    const peer = this.peer(to)
    if (peer === undefined) throw removed(to)
    await peer.drained(signalOf('drained()', options))
  }

  status(): LinkStatus[] {
    return Array.from(this.byNumber.values(), (peer) => peer.status()).sort((a, b) => a.member - b.member)
  }

  private enlist(member: Member): void {
    this.numbers.set(member.peerId.toString(), member.number)
    if (member.number === this.self) return
    const peer = new Peer(member, this.context)
    this.byNumber.set(member.number, peer)
    this.byPeerId.set(peer.peerId, peer)
    if (this.state === 'running') peer.start()
  }

  private async halt(): Promise<void> {
    this.state = 'stopped'
    Lobby.of(this.host).rosters.delete(this.roster)
    this.host.events.removeEventListener('peer:update', this.onPeerUpdate)
    this.host.events.removeEventListener('connection:open', this.onConnectionOpen)
    await Promise.all(Array.from(this.byNumber.values(), (peer) => peer.stop(new LinksStoppedError())))
  }

  /** Undefined for a member that was removed. */
  private peer(number: number): Peer | undefined {
    const peer = this.byNumber.get(number)
    if (peer !== undefined) return peer
    if (typeof number !== 'number') throw new UnknownPeerError(`A member is given by number, not as ${shown(number)}`)
    if (number === this.self) throw new UnknownPeerError(`Member ${number} is this node`)
    if (Number.isInteger(number) && number >= 0 && number < this.numbers.size) return undefined
    throw new UnknownPeerError(`There is no member ${number}`)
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
