// Compares this node's application with the others'.
//
// No t members can cause a false verdict. A quorum's word includes that of t + 1 correct members, and while the correct
// ones agree, they are a quorum that has either spoken alike or not yet been heard.
import { sameBytes } from '../model/bytes.js'
import { type Certified, type Contents, sameContents } from '../model/checkpoint.js'
import { NO_HASH } from '../model/header.js'
import type { Runtime } from '../runtime/runtime.js'
import type { Camp } from './attestations.js'

const MAX_UNJUDGED = 32

/** What the application gave at a height: a state, or the digest of a fingerprint, which is zeros if it had none. */
export type Stance = { contents: Contents } | { passed: Uint8Array }

export class Verdicts {
  /** Whether the application's state is known to be wrong. */
  diverged = false

  readonly #runtime: Runtime
  readonly #application: string
  readonly #unjudged = new Map<number, Stance>()
  #agreed: number
  #split = 0
  #mismatch: string | undefined

  /** @param agreed the height of the checkpoint that this node holds */
  constructor(runtime: Runtime, application: string, agreed: number) {
    this.#runtime = runtime
    this.#application = application
    this.#agreed = agreed
  }

  awaits(height: number): boolean {
    return this.#unjudged.has(height)
  }

  note(height: number, stance: Stance): void {
    this.#unjudged.set(height, stance)
    if (this.#unjudged.size > MAX_UNJUDGED) this.#unjudged.delete(Math.min(...this.#unjudged.keys()))
  }

  /** The application starts again from a certified state. */
  uponRestored(height: number): void {
    this.#unjudged.clear()
    this.#agreed = height
    this.diverged = false
  }

  uponCertified({ height, checkpoint }: Certified): void {
    const stance = this.#unjudged.get(height)
    if (stance === undefined || checkpoint.application !== this.#application) return
    const agrees = 'contents' in stance && sameContents(stance.contents, checkpoint)
    this.#tell(height, agrees ? 'certified' : 'diverged')
    if (agrees) this.#agreed = Math.max(this.#agreed, height)
  }

  /** @param camps the largest first */
  uponAttested(height: number, camps: Camp[]): void {
    const { members, quorum, faulty } = this.#runtime.parameters
    const ours = camps.filter(({ attest }) => attest.application === this.#application)
    const foreign = camps.find((camp) => !ours.includes(camp) && camp.size > faulty)
    if (foreign !== undefined) this.uponApplication(foreign.attest.application)
    const [largest] = ours
    if (largest === undefined) return
    const unheard = ours.reduce((rest, { size }) => rest - size, members)
    if (largest.size + unheard < quorum && height > this.#split) {
      this.#split = height
      this.#tell(height, 'split')
    }
    if (largest.size >= quorum && largest.attest.signature === undefined)
      this.#uponPassed(height, largest.attest.digest)
  }

  /** More than t members have this application. */
  uponApplication(application: string): void {
    if (application === this.#application || application === this.#mismatch) return
    this.#mismatch = application
    this.#runtime.emit({ type: 'mismatch', application })
  }

  #uponPassed(height: number, digest: Uint8Array): void {
    const stance = this.#unjudged.get(height)
    if (stance === undefined) return
    if (!('passed' in stance) || !sameBytes(stance.passed, digest)) return this.#tell(height, 'diverged')
    this.#unjudged.delete(height)
    if (!sameBytes(digest, NO_HASH)) this.#agreed = Math.max(this.#agreed, height)
  }

  #tell(height: number, outcome: 'certified' | 'diverged' | 'split'): void {
    this.#unjudged.delete(height)
    this.diverged ||= outcome === 'diverged'
    this.#runtime.emit({ type: 'verdict', height, outcome, since: Math.min(this.#agreed, height) })
  }
}
