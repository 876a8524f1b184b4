// Pulls an application's chunks one at a time, and hashes and stores each.
import { join } from '../model/bytes.js'
import { type Contents, INDEX_PIECE, MAX_CHUNK_BYTES, MAX_CHUNKS } from '../model/checkpoint.js'
import type { Runtime } from '../runtime/runtime.js'
import { Scope } from '../runtime/scope.js'
import type { Box } from '../storage/checkpoint-records.js'
import type { Shelf } from './shelf.js'

/** Small chunks share a write, up to this many bytes. */
const UNSETTLED_BYTES = 2 ** 20
/** What a chunk counts as at least, for its key and its record. */
const MIN_CHUNK_BYTES = 4 * 2 ** 10

export interface TakingInit {
  id: number
  application: string
  /** Without it, the chunks are only hashed. */
  box: Box | undefined
  done(contents: Contents): void
}

export class Taking {
  readonly scope: Scope
  readonly #shelf: Shelf
  readonly #hashes: Uint8Array[] = []
  #bytes = 0
  #unsettledBytes = 0

  constructor(
    runtime: Runtime,
    shelf: Shelf,
    readonly init: TakingInit
  ) {
    this.scope = new Scope(runtime, { lasting: true })
    this.#shelf = shelf
    this.#pull()
  }

  #pull(): void {
    this.scope.compute({ type: 'pull', take: this.init.id }, ({ chunk }) => {
      if (chunk === undefined) return this.#finish()
      if (chunk.length > MAX_CHUNK_BYTES || this.#hashes.length === MAX_CHUNKS) {
        throw new Error('The driver let a checkpoint outgrow its limits')
      }
      this.scope.compute({ type: 'hash', bytes: chunk }, ({ hash }) => this.#keep(chunk, hash))
    })
  }

  #keep(chunk: Uint8Array, hash: Uint8Array): void {
    const { box } = this.init
    this.#hashes.push(hash)
    this.#bytes += chunk.length
    if (box !== undefined) this.#shelf.put(box, this.#hashes.length, chunk)
    this.#unsettledBytes += Math.max(chunk.length, MIN_CHUNK_BYTES)
    if (this.#unsettledBytes < UNSETTLED_BYTES) return this.#pull()
    this.#unsettledBytes = 0
    this.scope.compute({ type: 'settle' }, () => this.#pull())
  }

  #finish(): void {
    const { application, box } = this.init
    const chunks = this.#hashes.length
    const index = join(this.#hashes)
    if (box !== undefined && chunks > 0) this.#shelf.put(box, INDEX_PIECE, index)
    this.scope.compute({ type: 'hash', bytes: index }, ({ hash: root }) =>
      this.init.done({ application, root, chunks, bytes: this.#bytes })
    )
  }
}
