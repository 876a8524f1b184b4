import { streamEnded, toError } from '../errors.js'
import { type Batch, type Frame, FrameParser } from './frames.js'
import type { HostConnection, HostStream } from '../host/host.js'
import { openPipe, type Pipe } from '../host/pipe.js'
import { type Socket, socketOf, spareWindowUpdates } from '../host/shortcuts.js'

/** A corked socket calls itself full at 16 KiB, and libp2p would then hold back the rest of the write. */
const MAX_CORKED_BYTES = 15 * 1024

export interface Traffic {
  bytesSent: number
  bytesReceived: number
}

export interface ChannelListener {
  /** Throwing closes the channel. */
  onFrame(frame: Frame): void
  onWritable?(): void
  /** Called once, whichever side closes. */
  onClose(reason: Error): void
}

/** Frames over one stream. Any failure, of the stream or of the peer, ends in `onClose` and goes no further. */
export class Channel {
  private readonly parser = new FrameParser()
  private readonly pipe: Pipe
  private socket: Socket | undefined
  private closed = false
  private traffic: Traffic = { bytesSent: 0, bytesReceived: 0 }
  /** One listener hands over to the next between two frames, which may have arrived in one read. */
  listener: ChannelListener | undefined

  constructor(private readonly stream: HostStream) {
    const onEnd = (cause?: unknown): void =>
      this.close(streamEnded(this.parser.midFrame ? ' in the middle of a frame' : '', cause))
    // The pipe is never paused: credits bound what a peer may send.
    this.pipe = openPipe(stream, {
      onData: (bytes) => this.read(bytes),
      onWritable: () => this.listener?.onWritable?.(),
      onEnd,
      onBroken: onEnd
    })
  }

  get open(): boolean {
    return !this.closed
  }

  get writable(): boolean {
    return this.open && this.pipe.writable
  }

  /** Counts this channel's bytes, past and future, toward a peer. */
  chargeTo(traffic: Traffic): void {
    traffic.bytesReceived += this.traffic.bytesReceived
    this.traffic = traffic
  }

  /** For a stream that both ends have accepted, since yamux also does that by a window update. */
  economize(connection: HostConnection): void {
    spareWindowUpdates(this.stream)
    this.socket = socketOf(connection)
  }

  dispatch(frame: Frame): void {
    this.listener?.onFrame(frame)
  }

  write(batch: Batch, buffer?: Uint8Array): void {
    const socket = batch.bytes <= MAX_CORKED_BYTES ? this.socket : undefined
    socket?.cork()
    try {
      this.pipe.write(batch.encode(buffer))
      this.traffic.bytesSent += batch.bytes
    } catch (error) {
      this.close(toError(error))
    } finally {
      socket?.uncork()
    }
  }

  close(reason: Error): void {
    if (this.closed) return
    this.closed = true
    this.pipe.abort(reason)
    this.listener?.onClose(reason)
  }

  private read(bytes: Uint8Array): void {
    if (this.closed) return
    this.traffic.bytesReceived += bytes.length
    try {
      for (const frame of this.parser.parse(bytes)) {
        this.dispatch(frame)
        if (!this.open) return
      }
    } catch (error) {
      this.close(toError(error))
    }
  }
}
