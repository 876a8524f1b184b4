import { MAX_CHUNK_BYTES, MAX_CHUNKS } from '@dare-consensus/core'
import { kindOf } from '../arguments.js'
import { InvalidOptionError } from '../errors.js'

export type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>

/** The chunks that an application has passed, checked as they are pulled. */
export class Source {
  readonly #iterator: AsyncIterator<unknown> | Iterator<unknown>
  #count = 0

  constructor(chunks: Chunks) {
    const given = Object(chunks) as object
    if (chunks instanceof Uint8Array || !(Symbol.asyncIterator in given || Symbol.iterator in given)) {
      throw new InvalidOptionError(`chunks must be a list or an async iterable of Uint8Arrays, not ${kindOf(chunks)}`)
    }
    const iterable = given as Chunks
    this.#iterator = Symbol.asyncIterator in iterable ? iterable[Symbol.asyncIterator]() : iterable[Symbol.iterator]()
  }

  /** A copy, since the application may fill the same buffer again. */
  async next(): Promise<Uint8Array | undefined> {
    const next = await this.#iterator.next()
    if (next.done === true) return undefined
    const chunk = next.value
    if (!(chunk instanceof Uint8Array))
      throw new InvalidOptionError(`A chunk must be a Uint8Array, not ${kindOf(chunk)}`)
    if (chunk.length > MAX_CHUNK_BYTES) {
      throw new InvalidOptionError(`A chunk has ${chunk.length} bytes; the limit is ${MAX_CHUNK_BYTES}`)
    }
    if (++this.#count > MAX_CHUNKS) throw new InvalidOptionError(`A checkpoint has at most ${MAX_CHUNKS} chunks`)
    return new Uint8Array(chunk)
  }

  /** Lets a generator clean up. The call's outcome is settled by now, so a failure here has nowhere to go. */
  close(): void {
    void Promise.resolve()
      .then(() => this.#iterator.return?.())
      .catch(() => undefined)
  }
}
