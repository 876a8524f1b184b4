import type { Allowance } from './allowance.js'
import type { Application } from '../application.js'
import { LinkViolationError } from '../errors.js'
import { type Batch, CHUNK_BYTES, FrameType, uint32 } from '../link/frames.js'
import { costOf, type Lane, laneOf, SMALL_LANE_BYTES } from './lanes.js'

/** Enough for a caller to read its own header, and cheap to copy for every large message. */
const HEAD_BYTES = 1024

const LEAST_GRANT_BYTES = 1024 * 1024

interface Arrival {
  message: Uint8Array
  receivedBytes: number
  head?: Uint8Array
}

/** Turns one link's frames into messages, and gives the peer credit for as much as its allowance has free. */
export class Inbox {
  /** Granted and not yet spent. Never more than the allowance has free. */
  private readonly creditBytes: Record<Lane, number> = { small: 0, large: 0 }
  private arrival: Arrival | undefined

  constructor(
    private maxMessageBytes: number,
    private readonly allowance: Allowance,
    private readonly application: Application
  ) {}

  raise(maxMessageBytes: number): void {
    this.maxMessageBytes = maxMessageBytes
  }

  grantCredit(batch: Batch): void {
    // Topping up only when the peer could run short saves a reply to every message.
    if (this.creditBytes.small < SMALL_LANE_BYTES / 2) this.grant('small', FrameType.smallCredit, batch)
    const short = this.creditBytes.large < this.maxMessageBytes
    if (short || this.allowance.freeBytes('large') - this.creditBytes.large >= LEAST_GRANT_BYTES) {
      this.grant('large', FrameType.largeCredit, batch)
    }
  }

  onSmall(payload: Uint8Array): void {
    this.admit(payload.length)
    this.deliver(new Uint8Array(payload))
  }

  onBegin(bytes: number): void {
    if (this.arrival !== undefined) throw new LinkViolationError('The peer began a large message inside another')
    if (laneOf(bytes) !== 'large') throw new LinkViolationError(`The peer began a large message of only ${bytes} bytes`)
    this.admit(bytes)
    try {
      this.arrival = { message: this.application.allocate(bytes), receivedBytes: 0 }
    } catch (error) {
      this.allowance.abandon(bytes)
      throw error
    }
  }

  onChunk(payload: Uint8Array): void {
    const { arrival } = this
    if (arrival === undefined) throw new LinkViolationError('The peer sent a chunk outside a message')
    const totalBytes = arrival.message.length
    const dueBytes = Math.min(CHUNK_BYTES, totalBytes - arrival.receivedBytes)
    if (payload.length !== dueBytes) {
      throw new LinkViolationError(`The peer sent a chunk of ${payload.length} bytes where ${dueBytes} were due`)
    }
    arrival.message.set(payload, arrival.receivedBytes)
    arrival.receivedBytes += dueBytes
    arrival.head ??= new Uint8Array(payload.subarray(0, HEAD_BYTES))
    this.application.onProgress({ head: arrival.head, receivedBytes: arrival.receivedBytes, totalBytes })
    // The callback may have stopped the service.
    if (this.arrival !== arrival || arrival.receivedBytes < totalBytes) return
    this.arrival = undefined
    this.deliver(arrival.message)
  }

  onCancel(): void {
    if (this.arrival === undefined) throw new LinkViolationError('The peer withdrew a message that it had not begun')
    this.abandon()
  }

  /** Drops the message that is arriving, if there is one. */
  abandon(): void {
    if (this.arrival !== undefined) this.allowance.abandon(this.arrival.message.length)
    this.arrival = undefined
  }

  private grant(lane: Lane, type: FrameType, batch: Batch): void {
    const bytes = this.allowance.freeBytes(lane) - this.creditBytes[lane]
    if (bytes === 0) return
    this.creditBytes[lane] += bytes
    batch.add(type, [uint32(bytes)])
  }

  private admit(bytes: number): void {
    if (bytes > this.maxMessageBytes) {
      throw new LinkViolationError(`The peer sent a message of ${bytes} bytes; the limit is ${this.maxMessageBytes}`)
    }
    const lane = laneOf(bytes)
    if (costOf(bytes) > this.creditBytes[lane]) {
      throw new LinkViolationError(`The peer sent a ${lane} message without credit for it`)
    }
    this.creditBytes[lane] -= costOf(bytes)
    this.allowance.hold(lane, costOf(bytes))
  }

  private deliver(message: Uint8Array): void {
    // Read now: the receiver may transfer the buffer, which leaves it empty.
    const bytes = message.length
    const { allowance } = this
    this.application.onMessage(message, () => allowance.release(laneOf(bytes), costOf(bytes)))
  }
}
