// A member that sits heights out says so. Otherwise the others would wait 4δ at each of its openings, and after a run of
// crashes δ can be minutes. It looks only two windows ahead, since its own bound may be unknown.
import type { Runtime } from '../runtime/runtime.js'

export class Absence {
  readonly #runtime: Runtime
  #said = 0

  constructor(runtime: Runtime) {
    this.#runtime = runtime
  }

  /** @param latest the highest height known to be decided */
  update(untilHeight: number, latest: number): void {
    const height = Math.min(untilHeight, latest + 2 * this.#runtime.parameters.window)
    if (height <= this.#said) return
    this.#said = height
    this.tell(this.#runtime.others)
  }

  tell(peers: readonly number[]): void {
    const runtime = this.#runtime
    const height = this.#said
    if (height > runtime.delivered) runtime.repair(() => runtime.send(peers, { kind: 'away', height }))
  }

  uponAway(from: number, height: number): void {
    const { away } = this.#runtime
    away.set(from, Math.max(away.get(from) ?? 0, height))
  }
}
