// The application's requests for a certified state, from when it asks until it has read the chunks.
import type { Certified } from '../model/checkpoint.js'
import type { Runtime } from '../runtime/runtime.js'
import { type Box, type StoredCheckpoint, storedCheckpoint } from '../storage/checkpoint-records.js'
import type { Shelf } from './shelf.js'

export class Restores {
  readonly #runtime: Runtime
  readonly #shelf: Shelf
  readonly #application: string
  /** By id: the lowest height that would do. */
  readonly #waiting = new Map<number, number>()
  readonly #reading = new Map<number, Box>()

  constructor(runtime: Runtime, shelf: Shelf, application: string) {
    this.#runtime = runtime
    this.#shelf = shelf
    this.#application = application
  }

  get held(): StoredCheckpoint | undefined {
    const { held } = this.#shelf
    if (held === undefined || held.certified.checkpoint.application !== this.#application) return undefined
    return storedCheckpoint(held)
  }

  /** The lowest checkpoint that is worth fetching, if any is. The log below the shelf's may be gone. */
  get least(): number | undefined {
    return this.#waiting.size === 0 ? undefined : Math.max(Math.min(...this.#waiting.values()), this.#shelf.height)
  }

  /** A reader needs the log after its checkpoint next. */
  get prunable(): number {
    let height = Infinity
    for (const box of this.#reading.values()) height = Math.min(height, box.height)
    return height
  }

  reads(box: Box): boolean {
    return [...this.#reading.values()].includes(box)
  }

  add(id: number, atLeast: number): void {
    if (this.#application === '') throw new Error('Only an application has a state to restore')
    this.#waiting.set(id, atLeast)
  }

  release(id: number): void {
    this.#waiting.delete(id)
    this.#reading.delete(id)
  }

  /** Answers the requests that can be answered. @returns the height that was handed out, if any */
  update(latest: Certified | undefined): number | undefined {
    let restored: number | undefined
    for (const [id, atLeast] of this.#waiting) {
      const checkpoint = this.held
      const box = this.#shelf.held?.box
      if (checkpoint !== undefined && checkpoint.height >= atLeast) {
        if (box !== undefined) this.#reading.set(id, box)
        this.#runtime.emit({ type: 'restored', id, checkpoint })
        restored = checkpoint.height
      } else if (latest !== undefined && latest.checkpoint.application !== this.#application) {
        this.#runtime.emit({ type: 'mismatch', application: latest.checkpoint.application, id })
      } else {
        continue
      }
      this.#waiting.delete(id)
    }
    return restored
  }
}
