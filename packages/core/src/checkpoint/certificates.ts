// The certified checkpoints that this node knows of, from the one that it holds upwards.
import { type Certified, checkpointStatement } from '../model/checkpoint.js'
import type { BodyOf } from '../model/messages.js'
import { decisionStatement } from '../model/statement.js'
import type { Runtime } from '../runtime/runtime.js'
import { decodeCheckpoint } from '../wire/checkpoint.js'

/** Beyond this, the lowest stay, with the latest: an application that lags is sure to reach one that it can compare. */
const MAX_KNOWN = 32

export class Certificates {
  readonly #runtime: Runtime
  /** The lowest first. */
  #known: Certified[] = []

  constructor(runtime: Runtime) {
    this.#runtime = runtime
  }

  get latest(): Certified | undefined {
    return this.#known.at(-1)
  }

  /** That of `latest`, or 0. */
  get height(): number {
    return this.latest?.height ?? 0
  }

  at(height: number): Certified | undefined {
    return this.#known.find((each) => each.height === height)
  }

  highestUpTo(height: number): Certified | undefined {
    return this.#known.findLast((each) => each.height <= height)
  }

  add(certified: Certified): void {
    if (this.at(certified.height) !== undefined) return
    this.#known = [...this.#known, certified].sort((a, b) => a.height - b.height)
    if (this.#known.length > MAX_KNOWN) this.#known.splice(-2, 1)
  }

  /** The latest always stays. */
  forget(unwanted: (height: number) => boolean): void {
    this.#known = this.#known.filter(({ height }) => height === this.height || !unwanted(height))
  }

  /** Undefined if it is forged, or of a later version. No height has two, so one that is known is not checked again. */
  check(from: number, body: BodyOf<'checkpoint'>): Certified | undefined {
    const runtime = this.#runtime
    const { checkpoint: height, certificate: decision, signature, payload } = body
    const known = this.at(height)
    if (known !== undefined) return known
    if (!runtime.verify(from, height, checkpointStatement(runtime.keys.hash(payload)), signature)) return undefined
    const checkpoint = decodeCheckpoint(payload)
    if (checkpoint === undefined) return undefined
    const decided = runtime.verify(from, height, decisionStatement(runtime.parameters, decision), decision.signature)
    return decided ? { height, checkpoint, signature, decision } : undefined
  }
}
