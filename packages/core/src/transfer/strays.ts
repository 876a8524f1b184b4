// A relay's pieces can outrun the manifest that explains them. They wait here, within a bound for each sender.
import type { BodyOf } from '../model/messages.js'
import type { Runtime } from '../runtime/runtime.js'

type Piece = BodyOf<'piece'>

/** Eight pieces for each transfer that a window admits, and as many again. */
const PIECES_PER_HEIGHT = 16

interface Queue {
  pieces: Piece[]
  bytes: number
  /** By proposer: the highest transfer of which a piece was dropped. */
  dropped: Map<number, number>
}

export class Strays {
  readonly #runtime: Runtime
  readonly #queues = new Map<number, Queue>()

  constructor(runtime: Runtime) {
    this.#runtime = runtime
  }

  get heldBytes(): number {
    return [...this.#queues.values()].reduce((sum, { bytes }) => sum + bytes, 0)
  }

  keep(from: number, piece: Piece): void {
    const { maxValueBytes, window } = this.#runtime.parameters
    const queue: Queue = this.#queues.get(from) ?? { pieces: [], bytes: 0, dropped: new Map() }
    this.#queues.set(from, queue)
    queue.pieces.push(piece)
    queue.bytes += piece.payload.length
    this.#drop(queue, () => queue.bytes > maxValueBytes || queue.pieces.length > PIECES_PER_HEIGHT * window)
  }

  /** What has come for a transfer, and from whom some of it may have been dropped. */
  take(proposer: number, transfer: number): { pieces: [number, Piece][]; missed: number[] } {
    const pieces: [number, Piece][] = []
    const missed = []
    for (const [from, queue] of this.#queues) {
      if ((queue.dropped.get(proposer) ?? 0) >= transfer) missed.push(from)
      queue.pieces = queue.pieces.filter((piece) => {
        if (piece.member !== proposer || piece.transfer !== transfer) return true
        pieces.push([from, piece])
        queue.bytes -= piece.payload.length
        return false
      })
    }
    return { pieces, missed }
  }

  /** Most strays are the last pieces of a transfer that is over. */
  uponDelivered(): void {
    const { delivered, parameters } = this.#runtime
    for (const queue of this.#queues.values())
      this.#drop(queue, ({ transfer }) => transfer + parameters.window < delivered)
  }

  #drop(queue: Queue, must: (oldest: Piece) => boolean): void {
    for (let [oldest] = queue.pieces; oldest !== undefined && must(oldest); [oldest] = queue.pieces) {
      queue.pieces.shift()
      queue.bytes -= oldest.payload.length
      queue.dropped.set(oldest.member, Math.max(queue.dropped.get(oldest.member) ?? 0, oldest.transfer))
    }
  }
}
