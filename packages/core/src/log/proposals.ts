// This member's own values, from `propose` until they are delivered.
//
// A value is on offer at one height at a time, and is offered again only when that height has decided otherwise. Nobody
// else can propose in this member's name, so each call is decided at most once, with no index of duplicates.
import { sameBytes } from '../model/bytes.js'
import type { Header } from '../model/header.js'
import type { Runtime } from '../runtime/runtime.js'

export interface Proposal {
  readonly id: number
  readonly value: Uint8Array
  readonly hash: Uint8Array
}

export class Proposals {
  readonly #runtime: Runtime
  /** The hash job of each value that is not ready yet. */
  readonly #hashing = new Map<number, number>()
  /** Oldest first. */
  #free: Proposal[] = []
  readonly #placed = new Map<number, { proposal: Proposal; abandoned: boolean }>()
  /** Heights up to this are known to be decided, so nothing is offered there. */
  floor = 0

  constructor(runtime: Runtime) {
    this.#runtime = runtime
  }

  /** How many values are looking for a height. */
  get free(): number {
    return this.#free.length
  }

  add(id: number, value: Uint8Array): void {
    if (value.length > this.#runtime.parameters.maxValueBytes) {
      return this.#runtime.emit({ type: 'reject', proposal: id, cause: 'too-large' })
    }
    const job = this.#runtime.compute({ type: 'hash', bytes: value }, ({ hash }) => {
      this.#hashing.delete(id)
      this.#free.push({ id, value, hash })
    })
    this.#hashing.set(id, job)
  }

  abandon(id: number): void {
    const job = this.#hashing.get(id)
    if (job !== undefined) this.#runtime.cancel(job)
    this.#hashing.delete(id)
    this.#free = this.#free.filter((proposal) => proposal.id !== id)
    for (const placed of this.#placed.values()) if (placed.proposal.id === id) placed.abandoned = true
  }

  available(height: number): boolean {
    return this.#free.length > 0 && height > this.floor
  }

  /** Ties the oldest free value to a height, until that height decides. */
  reserve(height: number): Proposal | undefined {
    if (this.#placed.has(height)) throw new Error(`Height ${height} already has a value of this member`)
    const proposal = this.available(height) ? this.#free.shift() : undefined
    if (proposal !== undefined) this.#placed.set(height, { proposal, abandoned: false })
    return proposal
  }

  /** The value that was reserved for a height cannot be used there. */
  reject(height: number, cause: 'invalid' | 'unprovable', reason: string | undefined): void {
    const proposal = this.#remove(height)
    if (proposal !== undefined) this.#runtime.emit({ type: 'reject', proposal, cause, reason })
  }

  uponDecided(height: number, header: Header): void {
    const placed = this.#placed.get(height)
    if (placed === undefined) return
    if (header.proposer === this.#runtime.self && !header.empty && sameBytes(header.hash, placed.proposal.hash)) return
    this.#placed.delete(height)
    if (!placed.abandoned) this.#free.unshift(placed.proposal)
  }

  /** @returns the id of the proposal that won this height, if any */
  uponDelivered(height: number): number | undefined {
    return this.#remove(height)
  }

  #remove(height: number): number | undefined {
    const id = this.#placed.get(height)?.proposal.id
    this.#placed.delete(height)
    return id
  }
}
