import type { Statement } from '../model/statement.js'
import type { Runtime } from './runtime.js'

interface Place {
  readonly runtime: Runtime
  readonly height: number
}

/**
 * Collects shares on one statement, one per signer. It combines first and verifies once, which costs one pairing check
 * in the place of n − t. After a failure it checks each newcomer, so that t forgers cannot force t failures.
 */
export class Shares {
  readonly #place: Place
  readonly #statement: Statement
  readonly #shares = new Map<number, Uint8Array>()
  #wary = false
  #combined = false

  constructor(place: Place, statement: Statement) {
    this.#place = place
    this.#statement = statement
  }

  get size(): number {
    return this.#shares.size
  }

  has(member: number): boolean {
    return this.#shares.has(member)
  }

  remove(member: number): void {
    this.#shares.delete(member)
  }

  /** @returns the quorum's signature, once, when this share completes it */
  add(from: number, share: Uint8Array): Uint8Array | undefined {
    this.keep(from, share)
    return this.combine()
  }

  keep(from: number, share: Uint8Array): void {
    const { runtime, height } = this.#place
    if (this.#combined || this.#shares.has(from)) return
    if (this.#wary && !runtime.keys.verifyShare(from, runtime.signedBytes(height, this.#statement), share)) {
      return this.#refuse(from)
    }
    this.#shares.set(from, share)
  }

  /** @returns the quorum's signature, once, if enough good shares are kept */
  combine(): Uint8Array | undefined {
    const { runtime, height } = this.#place
    while (!this.#combined && this.#shares.size >= runtime.parameters.quorum) {
      const outcome = runtime.keys.combine(runtime.signedBytes(height, this.#statement), this.#shares)
      if ('signature' in outcome) {
        this.#combined = true
        return outcome.signature
      }
      this.#wary = true
      for (const member of outcome.invalid) this.#refuse(member)
    }
    return undefined
  }

  /** The same with no pairing, if every member's share is kept and they agree. It relies on a quorum's being correct. */
  combineAll(): Uint8Array | undefined {
    const signature = this.#combined ? undefined : this.#place.runtime.keys.shortcut?.combineAll(this.#shares)
    this.#combined ||= signature !== undefined
    return signature
  }

  #refuse(member: number): void {
    this.#shares.delete(member)
    this.#place.runtime.distrust(member, `a forged ${this.#statement.kind} share`)
  }
}
