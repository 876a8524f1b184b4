import { nextTurn } from '#platform'
import type { MessageStream } from '@dare-consensus/transport'
import { toError } from '../errors.js'
import { encodeFrame, encodeMessage, MAX_FRAME_BYTES, MAX_FRAME_MESSAGES, type Message } from '../format/wire.js'
import { within } from '../time.js'

/** For one frame. A peer that reads nothing for so long loses the stream. */
const WRITE_TIMEOUT_MS = 60_000
/** What a waiting message costs in memory, besides its bytes. */
const MESSAGE_BYTES = 128

/** Sends messages in order. Those of one turn of the event loop share a frame. */
export class Outbox {
  queuedBytes = 0

  readonly #stream: MessageStream
  readonly #signal: AbortSignal
  readonly #queue: Uint8Array[] = []

  constructor(stream: MessageStream, signal: AbortSignal) {
    this.#stream = stream
    this.#signal = signal
  }

  send(message: Message): void {
    const idle = this.queuedBytes === 0
    const bytes = encodeMessage(message)
    this.#queue.push(bytes)
    this.queuedBytes += MESSAGE_BYTES + bytes.length
    if (idle) this.#flush().catch((error: unknown) => this.#stream.abort(toError(error)))
  }

  async #flush(): Promise<void> {
    await nextTurn()
    while (this.#queue.length > 0) {
      let count = 0
      let bytes = 0
      for (const { length } of this.#queue) {
        if (count === MAX_FRAME_MESSAGES || bytes + length + 4 * (count + 1) > MAX_FRAME_BYTES) break
        bytes += length
        count++
      }
      const frame = encodeFrame(this.#queue.splice(0, Math.max(count, 1)))
      await within(WRITE_TIMEOUT_MS, this.#signal, (options) => this.#stream.write(frame, options))
      this.queuedBytes -= MESSAGE_BYTES * count + bytes
    }
  }
}
