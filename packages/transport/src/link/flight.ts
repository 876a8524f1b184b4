// A byte handed to libp2p cannot be overtaken, so a small message waits for all that is in flight before it. We keep
// that amount near what the path can hold. The peer shows how far it has read by echoing marks. Marks are random, so
// that a peer cannot claim to have read what still sits in our host's buffers, and make us add to them.
import { LinkViolationError } from '../errors.js'
import { type Batch, CHUNK_BYTES, FrameType, HEADER_BYTES, uint32 } from './frames.js'
import type { Lane } from '../lanes/lanes.js'
import { randomUint32 } from './random.js'

/** Takes 21 ms at 100 Mbit/s. Less would leave the two ends of a fast link waiting for each other. */
const MIN_WINDOW_BYTES = 256 * 1024

/** Fills 300 Mbit/s at a round trip of 100 ms. A peer that stops reading leaves this much in the host's buffers. */
const MAX_WINDOW_BYTES = 4 * 1024 * 1024

/** How far small messages may exceed the window, so that a full one does not stop them. */
const SMALL_HEADROOM_BYTES = 256 * 1024

/** Yamux answers each large write with a window update, so larger ones cost both ends less. This is its first window. */
const MAX_WRITE_BYTES = 256 * 1024

/** A mark for every second chunk, at most. More would cost both ends CPU; fewer would empty the smallest window. */
const MARK_SPACING_BYTES = 96 * 1024

/** The queueing that the window aims for. It absorbs jitter, and is what a small message pays. */
const TARGET_QUEUE_MS = 20

interface Mark {
  nonce: number
  position: number
  bytesInFlight: number
  sentAtMs: number
}

/** The bytes that one link has written and the peer has not yet read. */
export class Flight {
  written = 0
  read = 0
  private windowBytes = MIN_WINDOW_BYTES
  private marked = 0
  private readonly marks: Mark[] = []
  private markWanted = true
  private minRoundTripMs = Infinity

  /** Whether more of this lane may join a batch. */
  admits(lane: Lane, { bytes }: Batch): boolean {
    const inFlight = this.written + bytes - this.read
    if (lane === 'small') return inFlight < this.windowBytes + SMALL_HEADROOM_BYTES
    // The other half of the window keeps the path busy while the peer reads this write.
    return inFlight < this.windowBytes && bytes + CHUNK_BYTES <= Math.min(this.windowBytes / 2, MAX_WRITE_BYTES)
  }

  /** Makes sure that the peer owes us an echo. */
  probe(): void {
    this.markWanted = this.marks.length === 0
  }

  /** Counts a batch that is about to be written, and ends it with a mark if one is due. */
  depart(batch: Batch, nowMs: number): void {
    this.written += batch.bytes
    // Echoes and credits ignore the window, or two full windows would wait for each other. This bounds them too.
    if (this.written - this.read > 2 * MAX_WINDOW_BYTES) {
      throw new LinkViolationError('The peer asks for replies that it does not read')
    }
    if (!this.markWanted && this.written - this.marked < MARK_SPACING_BYTES) return
    const nonce = randomUint32()
    batch.add(FrameType.mark, [uint32(nonce)])
    this.written += HEADER_BYTES + 4
    this.marked = this.written
    this.markWanted = false
    this.marks.push({ nonce, position: this.written, bytesInFlight: this.written - this.read, sentAtMs: nowMs })
  }

  onEcho(nonce: number, nowMs: number): void {
    const index = this.marks.findIndex((mark) => mark.nonce === nonce)
    const mark = this.marks[index]
    if (mark === undefined) throw new LinkViolationError('The peer echoed a mark that is not outstanding')
    this.marks.splice(0, index + 1)
    this.read = mark.position
    this.resize(mark.bytesInFlight, nowMs - mark.sentAtMs)
  }

  /** Moves the window to what would cross, at the rate just seen, in the shortest round trip plus the target. */
  private resize(crossedBytes: number, roundTripMs: number): void {
    this.minRoundTripMs = Math.min(this.minRoundTripMs, roundTripMs)
    const gain = (this.minRoundTripMs + TARGET_QUEUE_MS) / roundTripMs
    // A quick echo never shrinks the window: little in flight may only mean that there was little to send.
    // The extra chunk is because bytes leave in whole chunks, and a smaller rise might never let one more out.
    const bytes =
      gain >= 1
        ? Math.max(this.windowBytes, (crossedBytes + CHUNK_BYTES) * Math.min(gain, 2))
        : Math.min(this.windowBytes, crossedBytes * gain)
    this.windowBytes = Math.min(Math.max(bytes, MIN_WINDOW_BYTES), MAX_WINDOW_BYTES)
  }
}
