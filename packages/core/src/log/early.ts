// Messages for heights above the window. A member that is a little behind keeps them, within a bound for each peer.
// Whatever it cannot keep, it asks that peer to send again when the height comes.
import { isApplication, type Message, payloadBytes } from '../model/messages.js'
import { lagHeights, SMALL_VALUE_BYTES } from '../model/parameters.js'
import type { Runtime } from '../runtime/runtime.js'
import { maxPayloadBytes } from '../wire/admission.js'

/** An ordinary height has up to eight messages from its opener, and six from anyone else. */
const MESSAGES_PER_HEIGHT = 16

interface Queue {
  messages: Message[]
  bytes: number
  /** The highest height of which a message was dropped. */
  dropped: number
}

export class Early {
  readonly #runtime: Runtime
  readonly #maxBytes: number
  readonly #queues = new Map<number, Queue>()

  constructor(runtime: Runtime) {
    this.#runtime = runtime
    const { parameters, proofSizes } = runtime
    const smallBytes = Math.min(parameters.maxValueBytes, SMALL_VALUE_BYTES)
    this.#maxBytes = 2 * maxPayloadBytes(parameters, proofSizes) + this.#heights * smallBytes
  }

  /** The highest height whose messages are kept. */
  get horizon(): number {
    return this.#runtime.delivered + this.#runtime.parameters.window + this.#heights
  }

  get held(): { bytes: number; messages: number } {
    const held = { bytes: 0, messages: 0 }
    for (const { bytes, messages } of this.#queues.values()) {
      held.bytes += bytes
      held.messages += messages.length
    }
    return held
  }

  keep(from: number, message: Message): void {
    const queue = this.#queues.get(from) ?? { messages: [], bytes: 0, dropped: 0 }
    this.#queues.set(from, queue)
    const bytes = queue.bytes + payloadBytes(message)
    const fits = bytes <= this.#maxBytes && queue.messages.length < MESSAGES_PER_HEIGHT * this.#heights
    if (fits && message.height <= this.horizon) {
      queue.messages.push(message)
      queue.bytes = bytes
    } else {
      queue.dropped = Math.max(queue.dropped, message.height)
    }
  }

  /** Hands the messages of the heights that have entered the window back to the runtime, those for an opener first. */
  release(top: number): void {
    const released: { from: number; message: Message }[] = []
    for (const [from, queue] of this.#queues) {
      queue.messages = queue.messages.filter((message) => {
        if (message.height > top) return true
        queue.bytes -= payloadBytes(message)
        released.push({ from, message })
        return false
      })
    }
    released.sort((a, b) => Number(isApplication(b.message)) - Number(isApplication(a.message)))
    this.#runtime.inbox.push(...released)
  }

  /** Whether something that this peer sent for this height may have been dropped. */
  missed(peer: number, height: number): boolean {
    return (this.#queues.get(peer)?.dropped ?? 0) >= height
  }

  get #heights(): number {
    return lagHeights(this.#runtime.parameters)
  }
}
