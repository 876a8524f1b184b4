// Members repeat two things to each other, in case their source has told only some: that a height is awake, and how its
// opening has decided. On an ordinary day neither is news, and they would be half of all writes to the sockets, each of
// which costs far more than its bytes. So they wait a little for another message, and share its write. To the protocol
// that is only a slower link.
import type { Message } from '@dare-consensus/core'

/** The longest wait, which is taken from the δ that a message may need. */
const HOLD_DELTAS = 1 / 16
const MAX_HOLD_MS = 50

/** @param self this node's number in the committee */
export function canWait(message: Message, self: number | undefined): boolean {
  if (message.kind === 'waiting') return message.member !== self
  return message.kind === 'decide' && message.certificate.view === 1 && message.certificate.header.opened
}

/** The encoded messages that wait for a write to each peer. */
export class Held<Peer> {
  readonly #send: (peer: Peer, pieces: Uint8Array[]) => void
  readonly #queues = new Map<Peer, Uint8Array[][]>()
  #timer: ReturnType<typeof setTimeout> | undefined

  constructor(send: (peer: Peer, pieces: Uint8Array[]) => void) {
    this.#send = send
  }

  add(peer: Peer, pieces: Uint8Array[], deltaMs: number): void {
    const queue = this.#queues.get(peer)
    if (queue === undefined) this.#queues.set(peer, [pieces])
    else queue.push(pieces)
    this.#timer ??= setTimeout(() => this.releaseAll(), Math.min(HOLD_DELTAS * deltaMs, MAX_HOLD_MS))
  }

  /** Call it before anything else goes to that peer, so that messages keep their order. */
  release(peer: Peer): void {
    const queue = this.#queues.get(peer)
    if (queue === undefined) return
    this.#queues.delete(peer)
    if (this.#queues.size === 0) {
      clearTimeout(this.#timer)
      this.#timer = undefined
    }
    for (const pieces of queue) this.#send(peer, pieces)
  }

  releaseAll(): void {
    for (const peer of [...this.#queues.keys()]) this.release(peer)
  }
}
