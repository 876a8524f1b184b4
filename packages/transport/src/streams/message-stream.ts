// A message is its length (4 bytes, big-endian) and its bytes.
import type { MessageStream } from '../api.js'
import { checkLimit } from '../config.js'
import { MessageTooLargeError, streamEnded, toError } from '../errors.js'
import { CHUNK_BYTES, readUint32, uint32 } from '../link/frames.js'
import type { HostStream } from '../host/host.js'
import { onAbort } from '../on-abort.js'
import { signalOf } from '../options.js'
import { take, toList, toPieces, totalBytes } from '../pieces.js'
import { openPipe, type Pipe } from '../host/pipe.js'
import { Wakeup } from '../wakeup.js'

const LENGTH_BYTES = 4

/** Whole messages over one stream. The peer is held back whenever bytes are waiting and nobody is reading them. */
export class LengthPrefixedStream implements MessageStream {
  private readonly maxMessageBytes: number
  private readonly pipe: Pipe
  private readonly changed = new Wakeup()
  /** Unread bytes are in `unread`, last piece first, and then in `arrived`. Shifting one long array would be slow. */
  private unread: Uint8Array[] = []
  private arrived: Uint8Array[] = []
  private reading = false
  private peerClosed = false
  private closed = false
  private failure: Error | undefined
  private readonly turns: Record<'read' | 'write', Promise<unknown>> = {
    read: Promise.resolve(),
    write: Promise.resolve()
  }

  constructor(stream: HostStream, maxMessageBytes: number) {
    this.maxMessageBytes = checkLimit('maxMessageBytes', maxMessageBytes, 0)
    this.pipe = openPipe(stream, {
      onData: (bytes) => {
        if (this.failure !== undefined) return
        this.arrived.push(bytes)
        if (this.reading) this.changed.notify()
        else this.pipe.pause()
      },
      onWritable: () => this.changed.notify(),
      onEnd: () => {
        this.peerClosed = true
        this.changed.notify()
      },
      onBroken: (cause) => this.abort(streamEnded('', cause))
    })
  }

  read(options?: { signal?: AbortSignal }): Promise<Uint8Array | undefined> {
    return this.inTurn('read', signalOf('read()', options), async () => {
      this.reading = true
      const message = await this.readMessage()
      this.reading = false
      if (this.unread.length + this.arrived.length > 0) this.pipe.pause()
      return message
    })
  }

  async write(message: Uint8Array | readonly Uint8Array[], options?: { signal?: AbortSignal }): Promise<void> {
    const pieces = toPieces(message)
    const bytes = this.checkLength('The', totalBytes(pieces))
    if (this.closed) throw streamEnded(' before this write')
    const rest = toList([uint32(bytes), ...pieces])
    await this.inTurn('write', signalOf('write()', options), async () => {
      for (let left = LENGTH_BYTES + bytes; left > 0; left -= CHUNK_BYTES) {
        while (!this.pipe.writable) await this.nextChange()
        this.pipe.write(take(rest, Math.min(left, CHUNK_BYTES)).slice())
      }
    })
  }

  close(options?: { signal?: AbortSignal }): Promise<void> {
    this.closed = true
    return this.inTurn('write', signalOf('close()', options), async () => {
      // Neither line of libp2p is sure to settle this if the stream breaks meanwhile.
      const ending = { done: false }
      this.pipe.end().then(
        () => {
          ending.done = true
          this.changed.notify()
        },
        (cause: unknown) => this.abort(streamEnded('', cause))
      )
      while (!ending.done) await this.nextChange()
    })
  }

  abort(reason: Error): void {
    if (this.failure !== undefined) return
    this.failure = reason
    this.unread = []
    this.arrived = []
    this.pipe.abort(reason)
    this.changed.notify()
  }

  /** Runs `work` after earlier calls in its direction. Failing may leave half a message behind, so it ends the stream. */
  private async inTurn<T>(side: 'read' | 'write', signal: AbortSignal | undefined, work: () => Promise<T>): Promise<T> {
    const cancel = (): void => this.abort(toError(signal?.reason))
    if (signal?.aborted === true) cancel()
    const unwatch = onAbort(signal, cancel)
    const result = this.turns[side].then(() => {
      this.throwIfFailed()
      return work()
    })
    this.turns[side] = result.then(
      () => undefined,
      (error: unknown) => this.abort(toError(error))
    )
    return result.finally(unwatch)
  }

  private async readMessage(): Promise<Uint8Array | undefined> {
    const prefix = new Uint8Array(LENGTH_BYTES)
    const prefixBytes = await this.fill(prefix)
    if (prefixBytes === 0) return undefined
    if (prefixBytes === LENGTH_BYTES) {
      const message = new Uint8Array(this.checkLength("The peer's", readUint32(prefix)))
      if ((await this.fill(message)) === message.length) return message
    }
    throw streamEnded(' in the middle of a message')
  }

  /** Returns how much of `target` it filled, which is less than all only if the peer has closed its side. */
  private async fill(target: Uint8Array): Promise<number> {
    let filled = 0
    while (filled < target.length) {
      if (this.unread.length === 0) this.unread = this.arrived.splice(0).reverse()
      const piece = this.unread.pop()
      if (piece !== undefined) {
        const part = piece.subarray(0, target.length - filled)
        if (part.length < piece.length) this.unread.push(piece.subarray(part.length))
        target.set(part, filled)
        filled += part.length
      } else if (this.peerClosed) {
        break
      } else {
        // Resuming may deliver at once, so the wait must begin first.
        const change = this.nextChange()
        this.pipe.resume()
        await change
      }
    }
    return filled
  }

  private checkLength(whose: string, bytes: number): number {
    if (bytes <= this.maxMessageBytes) return bytes
    throw new MessageTooLargeError(`${whose} message has ${bytes} bytes; the limit is ${this.maxMessageBytes}`)
  }

  private async nextChange(): Promise<void> {
    this.throwIfFailed()
    await this.changed.wait()
    this.throwIfFailed()
  }

  private throwIfFailed(): void {
    if (this.failure !== undefined) throw this.failure
  }
}
