// Either member may open a stream, and sends its hello first. The other accepts the stream by answering with its own.
// When both open one at once, the stream of the one that has precedence wins, and the other never carries a message.
import type { TokenBucket } from 'limiter'
import { fullBucket } from '../bucket.js'
import { Channel, type Traffic } from './channel.js'
import type { Config, Member } from '../config.js'
import {
  LinkClosedError,
  LinkMismatchError,
  LinkTimeoutError,
  LinkViolationError,
  PeerUnreachableError
} from '../errors.js'
import { type Agreement, checkHello, helloBatch, networkOf } from './hello.js'
import type { HostConnection, HostStream } from '../host/host.js'
import type { Timing } from '../timing.js'
import { Epochs } from './twins.js'

/** Streams that a peer may open in a row: enough for a few quick restarts, too few to keep us busy. */
export const ACCEPT_BURST = 10

export interface HandshakesListener {
  /** A hello on our terms, whether or not its stream comes to carry the link. */
  onHello(epoch: number, connection: HostConnection): void
  /** Whether another service of this host has links to the peer on that network. */
  sharesNetwork(network: string): boolean
  /** Closes the present link, if there is one. */
  onSuperseded(reason: Error): void
  /** Takes over the channel. */
  onAgreed(channel: Channel, connection: HostConnection, agreement: Agreement): void
  onFailure(reason: Error): void
}

/**
 * The lower peer id has it, since the two ends may number each other differently. But release 0.1.0 goes by the order of
 * the list, and a plain hello cannot say which release sent it. So that order holds between the first members of a
 * service without versions. Ends that disagree lose both streams, and dial again after random pauses.
 */
function hasPrecedence(config: Config, peer: Member): boolean {
  const byList = config.versions === undefined && peer.number < config.members.length
  return byList ? config.self < peer.number : config.ownId < peer.peerId.toString()
}

/** Settles which stream is the link with one member. At most one handshake is under way in each direction. */
export class Handshakes {
  /** Advances when a link ends. It tells a hello that lost a race from that of a peer who has restarted or given up. */
  private readonly epochs = new Epochs()
  /** The epoch with which the peer entered the present link. */
  private peerEpoch: number | undefined
  private readonly pending = new Map<'inbound' | 'outbound', { channel: Channel; finish(reason?: Error): void }>()
  private readonly acceptRate: TokenBucket
  private readonly precedes: boolean

  constructor(
    peer: Member,
    private readonly config: Config,
    private readonly timing: Timing,
    private readonly traffic: Traffic,
    private readonly listener: HandshakesListener
  ) {
    this.precedes = hasPrecedence(config, peer)
    this.acceptRate = fullBucket(ACCEPT_BURST, timing.acceptIntervalMs)
  }

  /** Runs the handshake on a stream that we opened. */
  async offer(stream: HostStream, connection: HostConnection): Promise<void> {
    const failure = await new Promise<Error | undefined>((resolve) => {
      const channel = new Channel(stream)
      this.begin('outbound', channel, resolve, (hello) => {
        this.agree('outbound', this.checkAnswer(hello, connection), connection)
      })
      channel.write(helloBatch(this.config, this.epochs.current))
    })
    if (failure !== undefined) throw failure
  }

  /** Runs the handshake on a stream that the peer opened. */
  accept(channel: Channel, connection: HostConnection): void {
    if (!this.acceptRate.tryRemoveTokens(1))
      return channel.close(new LinkViolationError('The peer opens streams too often'))
    const onFinished = (reason?: Error): void => {
      if (reason instanceof LinkViolationError) this.listener.onFailure(reason)
    }
    this.begin('inbound', channel, onFinished, (hello) => {
      const agreement = this.checkOffer(channel, hello)
      if (agreement === undefined) return
      this.listener.onHello(agreement.epoch, connection)
      if (this.precedes && (this.pending.has('outbound') || agreement.epoch === this.peerEpoch)) {
        throw new LinkClosedError('Another stream carries the link')
      }
      this.listener.onSuperseded(new LinkClosedError('The peer replaced the link'))
      channel.write(helloBatch(this.config, this.epochs.current))
      this.agree('inbound', agreement, connection)
    })
  }

  onLinkDown(): void {
    this.epochs.advance()
    this.peerEpoch = undefined
  }

  closeAll(reason: Error): void {
    for (const { channel } of this.pending.values()) channel.close(reason)
  }

  private begin(
    direction: 'inbound' | 'outbound',
    channel: Channel,
    onFinished: (reason?: Error) => void,
    onHello: (hello: Uint8Array) => void
  ): void {
    this.pending.get(direction)?.channel.close(new LinkClosedError('The peer opened a newer stream'))
    const { handshakeTimeoutMs } = this.timing
    const timer = setTimeout(
      () => channel.close(new LinkTimeoutError(`The peer sent no hello in ${handshakeTimeoutMs} ms`)),
      handshakeTimeoutMs
    )
    const finish = (reason?: Error): void => {
      clearTimeout(timer)
      this.pending.delete(direction)
      onFinished(reason)
    }
    // The parser lets nothing but a hello come first.
    channel.listener = { onFrame: ({ payload }) => onHello(payload), onClose: finish }
    channel.chargeTo(this.traffic)
    this.pending.set(direction, { channel, finish })
  }

  private checkAnswer(hello: Uint8Array, connection: HostConnection): Agreement {
    if (this.listener.sharesNetwork(networkOf(hello))) {
      throw new PeerUnreachableError('The peer is up in another network that we share, but not in this one')
    }
    const agreement = checkHello(hello, this.config)
    this.listener.onHello(agreement.epoch, connection)
    return agreement
  }

  /** Undefined if the peer's terms are not ours. */
  private checkOffer(channel: Channel, hello: Uint8Array): Agreement | undefined {
    try {
      return checkHello(hello, this.config)
    } catch (error) {
      if (!(error instanceof LinkMismatchError)) throw error
      this.listener.onFailure(error)
      // Our hello lets the peer name the mismatch too. A reset could overtake it, so the peer is left to hang up.
      if (channel.listener !== undefined) channel.listener.onFrame = () => channel.close(error)
      channel.write(helloBatch(this.config, this.epochs.current))
      return undefined
    }
  }

  private agree(direction: 'inbound' | 'outbound', agreement: Agreement, connection: HostConnection): void {
    const winner = this.pending.get(direction)
    // Answering may have found the stream closed, or a callback may have stopped the service.
    if (winner === undefined) return
    winner.finish()
    this.pending.get('outbound')?.channel.close(new LinkClosedError("The peer's stream carries the link"))
    this.peerEpoch = agreement.epoch
    this.listener.onAgreed(winner.channel, connection, agreement)
  }
}
