// What the systems under test have in common: they take values, and count those that arrive.
import { randomBytes } from 'node:crypto'
import { EventEmitter, once } from 'node:events'

export interface Carrier {
  /** Resolves when this process is linked to `count` processes, itself included. */
  link(count: number): Promise<void>
  /** Sends a fresh value. @returns the mark that `reach` takes */
  send(bytes: number): Promise<number>
  /** Resolves when this process holds the value for which `send` gave `from` this mark. */
  reach(from: number, mark: number): Promise<void>
}

let noise = Buffer.alloc(0)
let made = 0

/** Random, and unlike any before it. It is good until the next call, so that making it costs nothing. */
export function nextValue(bytes: number): Uint8Array {
  if (noise.length < bytes) noise = randomBytes(bytes)
  noise.writeUInt32BE(++made)
  return noise.subarray(0, bytes)
}

/** A number that only rises, and can be waited for. */
export class Mark {
  value = 0
  readonly #changes = new EventEmitter().setMaxListeners(0)

  raise(value = this.value + 1): void {
    this.value = value
    this.#changes.emit('raised')
  }

  async reach(value: number): Promise<void> {
    while (this.value < value) await once(this.#changes, 'raised')
  }
}

/** How many messages have come from each sender. */
export class Arrivals {
  readonly #marks = new Map<string | undefined, Mark>()

  from(peerId: string | undefined): Mark {
    const mark = this.#marks.get(peerId) ?? new Mark()
    this.#marks.set(peerId, mark)
    return mark
  }
}
