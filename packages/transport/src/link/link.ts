import { Buffers } from './buffers.js'
import type { Channel, ChannelListener } from './channel.js'
import type { Config } from '../config.js'
import { LinkTimeoutError, LinkViolationError, toError } from '../errors.js'
import { Flight } from './flight.js'
import { Batch, type Frame, FrameType, readUint32, uint32 } from './frames.js'
import type { Inbox } from '../lanes/inbox.js'
import { Outbox } from '../lanes/outbox.js'
import type { Timing } from '../timing.js'

export interface LinkListener {
  /** The outbox may have more room. Never called from inside `send` or an abort. */
  onFlushed(): void
  /** The peer says that this node's key runs twice. */
  onAccused(): void
  /** `onFlushed` follows. */
  onPeerLimitRaised(): void
  onClose(reason: Error): void
}

/** A channel after its handshake: decides what to write next, routes what is read, and notices silence. */
export class Link implements ChannelListener {
  readonly outbox: Outbox
  private readonly flight = new Flight()
  private readonly buffers = new Buffers()
  private readonly heartbeat: ReturnType<typeof setInterval>
  private silentHeartbeats = 0
  /** Only the latest, so that a flood of marks queues nothing. */
  private markToEcho: number | undefined
  private flushDue = false
  private accusing = false
  /** The limit that the peer is known to have been told. Ours may have risen since our hello left. */
  private toldLimitBytes = 0

  constructor(
    private readonly channel: Channel,
    private readonly inbox: Inbox,
    public peerMaxMessageBytes: number,
    private readonly config: Config,
    timing: Timing,
    private readonly listener: LinkListener
  ) {
    this.outbox = new Outbox(config, () => this.flushSoon())
    // Counting beats instead of reading the clock means that a stall of our own is not blamed on the peer.
    this.heartbeat = setInterval(() => {
      if (++this.silentHeartbeats > timing.maxSilentHeartbeats) {
        this.close(new LinkTimeoutError(`The peer did not answer ${timing.maxSilentHeartbeats} heartbeats`))
      }
      this.flight.probe()
      this.buffers.dropSpares()
      this.flushSoon()
    }, timing.heartbeatMs)
    channel.listener = this
    this.flushSoon()
  }

  close(reason: Error): void {
    this.channel.close(reason)
  }

  /** Tells the peer that its key runs twice. A peer that does not know this signal takes it as no more credit. */
  accuse(): void {
    this.accusing = true
    this.flushSoon()
  }

  onLimitsRaised(): void {
    this.inbox.raise(this.config.maxMessageBytes)
    this.outbox.raise(this.config)
    this.flushSoon()
  }

  /** Waits for the current task to end, so that what it queued shares a write. */
  flushSoon(): void {
    if (this.flushDue) return
    this.flushDue = true
    queueMicrotask(() => {
      try {
        this.flush()
      } catch (error) {
        this.close(toError(error))
      }
      this.flushDue = false
      if (this.channel.open) this.listener.onFlushed()
    })
  }

  onFrame({ type, payload }: Frame): void {
    this.flushSoon()
    switch (type) {
      case FrameType.small:
        return this.inbox.onSmall(payload)
      case FrameType.begin:
        return this.inbox.onBegin(readUint32(payload))
      case FrameType.chunk:
        return this.inbox.onChunk(payload)
      case FrameType.cancel:
        return this.inbox.onCancel()
      case FrameType.smallCredit:
        if (readUint32(payload) === 0) this.listener.onAccused()
        return this.outbox.credit('small', readUint32(payload))
      case FrameType.largeCredit:
        return this.outbox.credit('large', readUint32(payload))
      case FrameType.mark:
        this.markToEcho = readUint32(payload)
        return
      case FrameType.echo:
        this.silentHeartbeats = 0
        this.flight.onEcho(readUint32(payload), performance.now())
        return this.buffers.reclaim(this.flight.read)
      case FrameType.limit:
        return this.onPeerLimit(readUint32(payload))
      case FrameType.hello:
        throw new Error('The parser let a second hello through')
    }
  }

  onWritable(): void {
    this.flushSoon()
  }

  onClose(reason: Error): void {
    clearInterval(this.heartbeat)
    this.outbox.clear()
    this.inbox.abandon()
    this.listener.onClose(reason)
  }

  private onPeerLimit(bytes: number): void {
    if (this.config.versions === undefined) {
      throw new LinkViolationError(`The peer sent a frame of unknown type ${FrameType.limit}`)
    }
    if (bytes < this.peerMaxMessageBytes) {
      throw new LinkViolationError(`The peer lowered its limit from ${this.peerMaxMessageBytes} to ${bytes} bytes`)
    }
    if (bytes === this.peerMaxMessageBytes) return
    this.peerMaxMessageBytes = bytes
    this.listener.onPeerLimitRaised()
  }

  private tellLimit(batch: Batch): void {
    const { unequalLimits, maxMessageBytes } = this.config
    if (!unequalLimits || maxMessageBytes === this.toldLimitBytes) return
    this.toldLimitBytes = maxMessageBytes
    batch.add(FrameType.limit, [uint32(maxMessageBytes)])
  }

  private flush(): void {
    while (this.channel.writable) {
      const batch = new Batch()
      if (this.markToEcho !== undefined) batch.add(FrameType.echo, [uint32(this.markToEcho)])
      this.markToEcho = undefined
      if (this.accusing) batch.add(FrameType.smallCredit, [uint32(0)])
      this.accusing = false
      this.tellLimit(batch)
      this.inbox.grantCredit(batch)
      if (this.flight.admits('small', batch)) this.outbox.takeSmall(batch)
      while (this.flight.admits('large', batch) && this.outbox.takeChunk(batch));
      this.flight.depart(batch, performance.now())
      if (batch.bytes === 0) return
      this.channel.write(batch, this.buffers.lend(batch.bytes, this.flight.written))
    }
  }
}
