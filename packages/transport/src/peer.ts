import { Addresses } from './dialling/addresses.js'
import { Allowance } from './lanes/allowance.js'
import type { LinksInit, LinkStatus } from './api.js'
import { Application } from './application.js'
import type { Channel, Traffic } from './link/channel.js'
import type { Config, Member } from './config.js'
import { isUsable } from './dialling/dial.js'
import { Dialer } from './dialling/dialer.js'
import { LinkClosedError, LinksStoppedError, LinkTimeoutError } from './errors.js'
import { Handshakes } from './link/handshakes.js'
import { type Agreement, networkName } from './link/hello.js'
import type { HostConnection, HostLogger, HostPeer, LinksComponents } from './host/host.js'
import { Inbox } from './lanes/inbox.js'
import { laneOf, LANES } from './lanes/lanes.js'
import { Link } from './link/link.js'
import { sourceOf } from './host/lobby.js'
import { carriesLink, countLink } from './host/monitor.js'
import { totalBytes } from './pieces.js'
import { Readiness } from './lanes/readiness.js'
import type { Extension, Switchboard } from './link/switchboard.js'
import type { Timing } from './timing.js'
import { Twins } from './link/twins.js'

/** The highest value that a tag can have. A host with too many connections closes those of the least value first. */
const MEMBER_TAG = { value: 100 }

/** A correct member has one or two. A faulty one could fill the host with connections that its tag protects. */
const MAX_CONNECTIONS = 8

export interface PeerContext {
  switchboard: Switchboard
  host: LinksComponents
  init: LinksInit
  config: Config
  timing: Timing
  log: HostLogger
}

/** Everything about another member that outlives a single link. */
export class Peer implements Extension {
  readonly peerId: string
  private readonly traffic: Traffic = { bytesSent: 0, bytesReceived: 0 }
  private readonly addresses: Addresses
  private readonly application: Application
  private readonly allowance: Allowance
  private readonly readiness: Readiness
  private readonly handshakes: Handshakes
  private readonly twins: Twins
  /** The IP addresses at which the member is listed. */
  private listedSources: string[]
  private lastSource: string | undefined
  /** Present while the service runs. */
  private dialer: Dialer | undefined
  private link: Link | undefined
  private version: number | undefined
  private lastError: Error | undefined
  private tagged = false

  constructor(
    private readonly member: Member,
    private readonly context: PeerContext
  ) {
    const { init, config, timing, log } = context
    this.peerId = member.peerId.toString()
    this.addresses = new Addresses(member.addresses)
    this.listedSources = member.addresses.map(sourceOf)
    this.twins = new Twins(timing)
    this.application = new Application(init, member.number, log)
    this.allowance = new Allowance(config.maxUnprocessedBytes, timing.abandonedHoldMs, () => this.link?.flushSoon())
    this.readiness = new Readiness(
      (lane) => this.link?.outbox.hasRoom(lane) ?? false,
      () => this.application.onReady(),
      timing.readyIntervalMs
    )
    this.handshakes = new Handshakes(member, config, timing, this.traffic, {
      onHello: (epoch, { remoteAddr }) => this.twins.onHello(epoch, String(remoteAddr).replace(/\/p2p\/\w+$/, '')),
      sharesNetwork: (network) => this.otherNetworks().includes(network),
      onSuperseded: (reason) => this.link?.close(reason),
      onAgreed: (channel, connection, agreement) => this.onLinkUp(channel, connection, agreement),
      onFailure: (reason) => this.onFailure(reason)
    })
  }

  get linked(): boolean {
    return this.link !== undefined
  }

  callsFrom(source: string): boolean {
    return source === this.lastSource || this.listedSources.includes(source)
  }

  start(): void {
    const { host, config, timing } = this.context
    const { peerId } = this.member
    this.dialer = new Dialer(host, { peerId, addresses: this.addresses, protocols: config.protocols }, timing, {
      onStream: (stream, connection) => this.handshakes.offer(stream, connection),
      onFailure: (reason) => this.onFailure(reason),
      isShared: () => this.otherNetworks().length > 0
    })
    host.peerStore.get(peerId).then(
      (record) => this.onRecord(record),
      () => undefined // The store has not heard of this member yet.
    )
  }

  readdress(addresses: readonly string[]): void {
    this.listedSources = addresses.map(sourceOf)
    if (this.addresses.configure(addresses)) this.dialer?.onReaddressed()
  }

  onLimitsRaised(): void {
    this.allowance.raise(this.context.config.maxUnprocessedBytes)
    this.link?.onLimitsRaised()
  }

  async stop(reason: Error): Promise<void> {
    this.dialer?.stop()
    this.dialer = undefined
    this.handshakes.closeAll(reason)
    this.link?.close(reason)
    this.allowance.releaseAbandoned()
    this.readiness.stop(reason)
    if (this.tagged && this.otherNetworks().length === 0) await this.tag(undefined)
  }

  send(pieces: readonly Uint8Array[], signal?: AbortSignal): boolean {
    if (this.link === undefined) return false
    const bytes = totalBytes(pieces)
    if (bytes > this.link.peerMaxMessageBytes) {
      this.readiness.defer(laneOf(bytes))
      return false
    }
    const queued = this.link.outbox.push(pieces, signal)
    if (queued) this.link.flushSoon()
    else this.readiness.owe(laneOf(bytes))
    return queued
  }

  drained(signal?: AbortSignal): Promise<void> {
    return this.readiness.drained(signal)
  }

  status(): LinkStatus {
    const { peerRunsAt, peerSeesUsTwice } = this.twins
    const peerMaxMessageBytes = this.link?.peerMaxMessageBytes ?? Infinity
    return {
      member: this.member.number,
      connected: this.link !== undefined,
      addresses: this.addresses.list(),
      ...this.traffic,
      queuedBytes: this.link?.outbox.queuedBytes ?? 0,
      ...(this.version !== undefined && { version: this.version }),
      ...(peerMaxMessageBytes < this.context.config.maxMessageBytes && { peerMaxMessageBytes }),
      ...(this.lastError && { lastError: this.lastError }),
      ...(peerRunsAt && { runsTwice: { addresses: peerRunsAt } }),
      ...(peerSeesUsTwice && { seesUsTwice: true })
    }
  }

  onChannel(channel: Channel, connection: HostConnection): void {
    if (this.dialer === undefined) channel.close(new LinksStoppedError())
    else this.handshakes.accept(channel, connection)
  }

  onConnection(connection: HostConnection): void {
    const open = this.context.host.connectionManager
      .getConnections(this.member.peerId)
      .filter(({ status }) => status === 'open')
    const oldestIdle = open.length > MAX_CONNECTIONS ? open.find((each) => !carriesLink(each)) : undefined
    oldestIdle?.abort(new LinkClosedError('The member has too many connections'))
    if (!isUsable(connection)) return
    // A full host would close this connection first, as the newest, before it came to carry a link.
    void this.tag(MEMBER_TAG)
    this.dialer?.hurry()
  }

  onRecord(record: HostPeer): void {
    if (this.addresses.learn(record)) this.dialer?.hurry()
  }

  private onLinkUp(channel: Channel, connection: HostConnection, agreement: Agreement): void {
    const { config, timing, log } = this.context
    log('link to member %d is up', this.member.number)
    channel.economize(connection)
    const inbox = new Inbox(config.maxMessageBytes, this.allowance, this.application)
    this.link = new Link(channel, inbox, agreement.maxMessageBytes, config, timing, {
      onFlushed: () => this.readiness.update(),
      onAccused: () => this.twins.onAccused(),
      onPeerLimitRaised: () => this.readiness.resume(),
      onClose: (reason) => this.onLinkDown(reason, connection)
    })
    this.twins.onLinkUp()
    if (this.twins.peerRunsAt !== undefined) this.link.accuse()
    this.version = agreement.version
    countLink(connection, 1)
    this.lastSource = connection.remoteAddr && sourceOf(connection.remoteAddr)
    this.lastError = undefined
    this.dialer?.onLinkUp(connection)
    void this.tag(MEMBER_TAG)
    this.readiness.resume()
    for (const lane of LANES) this.readiness.owe(lane)
    this.readiness.update()
  }

  private onLinkDown(reason: Error, connection: HostConnection): void {
    this.link = undefined
    this.version = undefined
    countLink(connection, -1)
    this.handshakes.onLinkDown()
    this.twins.onLinkDown()
    if (this.dialer === undefined) return
    // A dead connection still looks open, and the dialer would pick it again.
    if (reason instanceof LinkTimeoutError) connection.abort(reason)
    this.onFailure(reason)
    this.dialer.onLinkDown()
    this.application.onDown(reason)
  }

  private onFailure(reason: Error): void {
    this.context.log.error('member %d: %s: %s', this.member.number, reason.name, reason.message)
    if (this.link === undefined) this.lastError = reason
  }

  /** The networks that other services of this host share with the member, under the same protocol. */
  private otherNetworks(): string[] {
    const { switchboard, config } = this.context
    return switchboard.networksWith(this.peerId).filter((each) => each !== networkName(config.network))
  }

  private async tag(tag: typeof MEMBER_TAG | undefined): Promise<void> {
    const { host, config, log } = this.context
    this.tagged = tag !== undefined
    try {
      await host.peerStore.merge(this.member.peerId, { tags: { [config.protocol]: tag } })
    } catch (error) {
      log.error('could not tag member %d: %e', this.member.number, error)
    }
  }
}
