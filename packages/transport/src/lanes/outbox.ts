import type { Uint8ArrayList } from 'uint8arraylist'
import type { Limits } from '../config.js'
import { type Batch, CHUNK_BYTES, FrameType, MAX_SMALL_BYTES, uint32 } from '../link/frames.js'
import { costOf, type Lane, laneOf, LANES, SMALL_LANE_BYTES } from './lanes.js'
import { onAbort } from '../on-abort.js'
import { take, toList, totalBytes } from '../pieces.js'

interface Message {
  bytes: number
  sentBytes: number
  /** What is left to send. */
  rest: Uint8ArrayList
  unwatch(): void
}

interface Queue {
  /** A set keeps its order, and lets a withdrawn message leave from the middle. */
  messages: Set<Message>
  usedBytes: number
  limitBytes: number
  largestCostBytes: number
  creditBytes: number
}

/** The messages waiting for one link, and the peer's credit for them. */
export class Outbox {
  queuedBytes = 0
  private readonly queues: Record<Lane, Queue>
  private cancelOwed = false

  constructor(
    limits: Limits,
    private readonly onWithdrawn: () => void
  ) {
    const queue = (limitBytes: number, largestCostBytes: number): Queue => ({
      messages: new Set(),
      usedBytes: 0,
      limitBytes,
      largestCostBytes,
      creditBytes: 0
    })
    this.queues = {
      small: queue(SMALL_LANE_BYTES, costOf(MAX_SMALL_BYTES)),
      large: queue(limits.maxQueuedBytes, limits.maxMessageBytes)
    }
  }

  raise(limits: Limits): void {
    this.queues.large.limitBytes = limits.maxQueuedBytes
    this.queues.large.largestCostBytes = limits.maxMessageBytes
  }

  /** Any message would fit. The queue must also be half empty, or senders would wake for every message that leaves. */
  hasRoom(lane: Lane): boolean {
    const { usedBytes, limitBytes, largestCostBytes } = this.queues[lane]
    return usedBytes <= Math.min(limitBytes / 2, limitBytes - largestCostBytes)
  }

  push(pieces: readonly Uint8Array[], signal?: AbortSignal): boolean {
    if (signal?.aborted === true) return true
    const bytes = totalBytes(pieces)
    const queue = this.queues[laneOf(bytes)]
    if (queue.usedBytes + costOf(bytes) > queue.limitBytes) return false
    const unwatch = onAbort(signal, () => {
      this.cancelOwed ||= message.sentBytes > 0
      this.remove(message)
      this.onWithdrawn()
    })
    const message = { bytes, sentBytes: 0, rest: toList(pieces), unwatch }
    queue.messages.add(message)
    queue.usedBytes += costOf(bytes)
    this.queuedBytes += bytes
    return true
  }

  credit(lane: Lane, bytes: number): void {
    this.queues[lane].creditBytes += bytes
  }

  /** Moves small messages into the batch, up to about a chunk's worth. */
  takeSmall(batch: Batch): void {
    for (const message of this.queues.small.messages) {
      if (batch.bytes >= CHUNK_BYTES || !this.spendCredit(message)) return
      batch.add(FrameType.small, [...message.rest])
      this.remove(message)
    }
  }

  /** Moves the next chunk of the oldest large message into the batch. @returns whether there was one */
  takeChunk(batch: Batch): boolean {
    if (this.cancelOwed) batch.add(FrameType.cancel)
    this.cancelOwed = false
    const [message] = this.queues.large.messages
    if (message === undefined) return false
    if (message.sentBytes === 0) {
      // Credit covers the whole message, since the peer sets memory aside for all of it at once.
      if (!this.spendCredit(message)) return false
      batch.add(FrameType.begin, [uint32(message.bytes)])
    }
    const chunkBytes = Math.min(CHUNK_BYTES, message.bytes - message.sentBytes)
    batch.add(FrameType.chunk, [...take(message.rest, chunkBytes)])
    message.sentBytes += chunkBytes
    if (message.sentBytes === message.bytes) this.remove(message)
    return true
  }

  clear(): void {
    for (const lane of LANES) for (const message of this.queues[lane].messages) this.remove(message)
  }

  private spendCredit({ bytes }: Message): boolean {
    const queue = this.queues[laneOf(bytes)]
    if (queue.creditBytes < costOf(bytes)) return false
    queue.creditBytes -= costOf(bytes)
    return true
  }

  private remove(message: Message): void {
    const queue = this.queues[laneOf(message.bytes)]
    queue.messages.delete(message)
    queue.usedBytes -= costOf(message.bytes)
    this.queuedBytes -= message.bytes
    message.unwatch()
  }
}
