// The only file that knows the shape of a libp2p stream.
import type { HostStream } from './host.js'

/** Bytes are read as they come, never paused: credits bound what a peer may send. */
export interface PipeListener {
  onData(bytes: Uint8Array): void
  /** `writable` may have become true. */
  onWritable(): void
  onEnd(cause?: unknown): void
}

export interface Pipe {
  /** False while the stream still holds bytes of an earlier write. */
  readonly writable: boolean
  write(bytes: Uint8Array): void
  /** Resets the stream and lets go of it. */
  abort(reason: Error): void
}

/** Bytes, or a Uint8ArrayList. */
type Data = Uint8Array | Iterable<Uint8Array>

type StreamEvent = Event & { data?: Data; error?: Error }

/** A libp2p 3 stream. */
interface EventStream extends HostStream {
  readonly writableNeedsDrain: boolean
  readonly writeBufferLength: number
  send(bytes: Uint8Array): boolean
  addEventListener(type: string, listener: (event: StreamEvent) => void): void
  removeEventListener(type: string, listener: (event: StreamEvent) => void): void
}

/** The listener is first called after this returns. */
export function openPipe(stream: HostStream, listener: PipeListener): Pipe {
  return eventPipe(stream as EventStream, listener)
}

function deliver(data: Data, listener: PipeListener): void {
  for (const bytes of data instanceof Uint8Array ? [data] : data) listener.onData(bytes)
}

function eventPipe(stream: EventStream, listener: PipeListener): Pipe {
  const handlers = Object.entries<(event: StreamEvent) => void>({
    message: (event) => deliver(event.data ?? [], listener),
    drain: () => listener.onWritable(),
    idle: () => listener.onWritable(),
    remoteCloseWrite: () => listener.onEnd(),
    close: (event) => listener.onEnd(event.error)
  })
  for (const [type, handler] of handlers) stream.addEventListener(type, handler)
  if (stream.status !== 'open') queueMicrotask(() => listener.onEnd())

  return {
    // A drain event alone proves nothing: yamux raises one for any window update, however small.
    get writable() {
      return !stream.writableNeedsDrain && stream.writeBufferLength === 0
    },
    write: (bytes) => stream.send(bytes),
    abort(reason) {
      for (const [type, handler] of handlers) stream.removeEventListener(type, handler)
      stream.abort(reason)
    }
  }
}
