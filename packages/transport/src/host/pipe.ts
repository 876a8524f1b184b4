// The only file that knows the shape of a libp2p stream: events on libp2p 3, and a source and a sink on libp2p 2.
import { pipe } from 'it-pipe'
import type { HostStream } from './host.js'
import { Wakeup } from '../wakeup.js'

export interface PipeListener {
  onData(bytes: Uint8Array): void
  /** `writable` may have become true. */
  onWritable(): void
  /** The peer has closed its side, and everything that it wrote has been delivered. May be called more than once. */
  onEnd(): void
  /** The stream was reset, or its connection is gone. May be called more than once. */
  onBroken(cause?: unknown): void
}

export interface Pipe {
  /** False while the stream still holds bytes of an earlier write. */
  readonly writable: boolean
  /** Only while `writable`. */
  write(bytes: Uint8Array): void
  /** Holds the peer back. What the host has already received may still be delivered. Never call it inside `resume`. */
  pause(): void
  resume(): void
  /** Closes our side, after what has been written. */
  end(): Promise<void>
  /** Resets the stream and lets go of it. */
  abort(reason: Error): void
}

/** Bytes, or a Uint8ArrayList. */
type Data = Uint8Array | Iterable<Uint8Array>

type StreamEvent = Event & { data?: Data; error?: Error }

/** A libp2p 3 stream. */
interface EventStream extends HostStream {
  readonly readStatus: string
  readonly remoteWriteStatus: string
  readonly writableNeedsDrain: boolean
  readonly readBufferLength: number
  readonly writeBufferLength: number
  maxReadBufferLength: number
  send(bytes: Uint8Array): boolean
  pause(): void
  resume(): void
  close(): Promise<void>
  addEventListener(type: string, listener: (event: StreamEvent) => void): void
  removeEventListener(type: string, listener: (event: StreamEvent) => void): void
}

/** A libp2p 2 stream. */
interface DuplexStream extends HostStream {
  readonly source: AsyncIterable<Data>
  sink: (source: AsyncIterable<Uint8Array>) => Promise<void>
  readonly readStatus: string
  sourceReadableLength?(): number
  /** The muxer calls it when the peer closes its side. */
  remoteCloseWrite?: () => void
}

/** Twice yamux's largest window, all of which may arrive after a pause. At libp2p's default, that resets the stream. */
const MAX_PAUSED_BYTES = 32 * 1024 * 1024

/** How soon a write fails on a libp2p 2 stream that breaks while nobody reads it. */
const STATUS_POLL_MS = 250

/** The listener is first called after this returns. */
export function openPipe(stream: HostStream, listener: PipeListener): Pipe {
  return 'sink' in stream ? duplexPipe(stream as DuplexStream, listener) : eventPipe(stream as EventStream, listener)
}

function deliver(data: Data, listener: PipeListener): void {
  for (const bytes of data instanceof Uint8Array ? [data] : data) listener.onData(bytes)
}

function eventPipe(stream: EventStream, listener: PipeListener): Pipe {
  let ending = false
  // libp2p also calls the peer's side closed when the connection is lost. Only its own word is a clean end.
  let peerEnded = stream.status === 'open' && stream.remoteWriteStatus === 'closed'
  const checkState = (cause?: Error): void => {
    // Once both sides have closed in good order, the stream is no longer open, but its last bytes can still be read.
    if (stream.status !== 'open' && !(ending && peerEnded && stream.status === 'closed')) listener.onBroken(cause)
    else if (peerEnded && stream.readBufferLength === 0) listener.onEnd()
  }
  const handlers = Object.entries<(event: StreamEvent) => void>({
    message: (event) => {
      deliver(event.data ?? [], listener)
      checkState()
    },
    drain: () => listener.onWritable(),
    idle: () => listener.onWritable(),
    remoteCloseWrite: () => {
      peerEnded = true
      checkState()
    },
    close: (event) => checkState(event.error)
  })
  stream.maxReadBufferLength = Math.max(stream.maxReadBufferLength, MAX_PAUSED_BYTES)
  for (const [type, handler] of handlers) stream.addEventListener(type, handler)
  queueMicrotask(checkState)

  return {
    // A drain event alone proves nothing: yamux raises one for any window update, however small.
    get writable() {
      return !stream.writableNeedsDrain && stream.writeBufferLength === 0
    },
    write: (bytes) => stream.send(bytes),
    pause() {
      if (stream.readStatus === 'readable') stream.pause()
    },
    resume() {
      if (stream.readStatus === 'paused') stream.resume()
    },
    async end() {
      ending = true
      await stream.close()
    },
    abort(reason) {
      for (const [type, handler] of handlers) stream.removeEventListener(type, handler)
      stream.abort(reason)
    }
  }
}

/** libp2p 2 ends the source in the same way when the connection is lost, and raises no event for the peer's close. */
function watchPeerEnd(stream: DuplexStream): () => boolean {
  const { remoteCloseWrite } = stream
  if (remoteCloseWrite === undefined) return () => true
  let ended = stream.status === 'open' && stream.readStatus !== 'ready'
  stream.remoteCloseWrite = () => {
    ended = true
    remoteCloseWrite.call(stream)
  }
  return () => ended
}

function duplexPipe(stream: DuplexStream, listener: PipeListener): Pipe {
  const peerEnded = watchPeerEnd(stream)
  const changed = new Wakeup()
  let unsent: Uint8Array | undefined
  let paused = false
  let ending = false
  let writing = true
  let poll: ReturnType<typeof setInterval> | undefined

  /** Only the source reports a break: the sink may just hang. So once we stop reading, we look for ourselves. */
  function watchStatus(): void {
    if (!writing) return
    poll ??= setInterval(() => {
      if (stream.status !== 'open' && stream.status !== 'closing') onBroken()
    }, STATUS_POLL_MS)
  }

  function stopWriting(): void {
    writing = false
    clearInterval(poll)
  }

  function onBroken(cause?: unknown): void {
    stopWriting()
    listener.onBroken(cause)
  }

  async function* outgoing(): AsyncGenerator<Uint8Array> {
    while (unsent !== undefined || !ending) {
      if (unsent === undefined) {
        await changed.wait()
        continue
      }
      yield unsent
      unsent = undefined
      listener.onWritable()
    }
  }

  async function incoming(source: AsyncIterable<Data>): Promise<void> {
    for await (const data of source) {
      deliver(data, listener)
      // Taking any one piece makes yamux 7 reopen its whole window, so stopping with pieces left would bound nothing.
      while (paused && (stream.sourceReadableLength?.() ?? 0) === 0) await changed.wait()
    }
    if (!peerEnded()) throw new Error('the connection is gone')
    watchStatus()
    listener.onEnd()
  }

  const written = pipe(outgoing(), stream.sink)
  written.then(stopWriting, onBroken)
  pipe(stream.source, incoming).catch(onBroken)

  return {
    get writable() {
      return unsent === undefined
    },
    write(bytes) {
      unsent = bytes
      changed.notify()
    },
    pause() {
      paused = true
      watchStatus()
    },
    resume() {
      paused = false
      changed.notify()
    },
    async end() {
      ending = true
      changed.notify()
      await written
    },
    abort(reason) {
      stopWriting()
      stream.abort(reason)
      unsent = undefined
      ending = true
      paused = false
      changed.notify()
    }
  }
}
