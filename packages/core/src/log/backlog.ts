// This member's values while no committee is taking them: at a change, and while its log is behind one.
import { sameBytes } from '../model/bytes.js'
import { type Entry, holdsValue } from '../model/header.js'
import type { Runtime } from '../runtime/runtime.js'

/** How long a retired member tries to learn the fate of a value. The others keep its links about as long. */
const PATIENCE_DELTAS = 64

export interface Leftover {
  id: number
  value: Uint8Array
  /** Where it was on offer under the committee before. To offer it again before that is known could decide it twice. */
  tie?: { height: number; proposer: number; hash: Uint8Array } | undefined
}

export class Backlog {
  readonly #runtime: Runtime
  /** Oldest first. */
  #all: Leftover[] = []
  #timer: number | undefined

  constructor(runtime: Runtime) {
    this.#runtime = runtime
  }

  add(leftovers: readonly Leftover[]): void {
    this.#all.push(...leftovers)
  }

  abandon(id: number): void {
    this.#take((each) => each.id === id)
  }

  /** @returns the id of the value that won this height, if any */
  uponDelivered({ height, certificate: { header } }: Entry): number | undefined {
    const leftover = this.#all.find(({ tie }) => tie?.height === height)
    if (leftover?.tie === undefined) return undefined
    const { proposer, hash } = leftover.tie
    leftover.tie = undefined
    if (header.proposer !== proposer || !holdsValue(header) || !sameBytes(header.hash, hash)) return undefined
    this.abandon(leftover.id)
    return leftover.id
  }

  uponSkipped(to: number): void {
    for (const { id, tie } of this.#take(({ tie }) => tie !== undefined && tie.height <= to)) {
      this.#runtime.emit({ type: 'unresolved', proposal: id, height: tie?.height ?? to })
    }
  }

  /** @param propose undefined while this node takes part in no height */
  update(propose: ((id: number, value: Uint8Array) => void) | undefined): void {
    const runtime = this.#runtime
    if (this.#all.length === 0 || (propose === undefined && runtime.signs)) return
    for (const { id, value } of this.#take(({ tie }) => tie === undefined)) {
      if (propose !== undefined) propose(id, value)
      else runtime.emit({ type: 'reject', proposal: id, cause: 'no-vote' })
    }
    if (this.#all.length === 0 || this.#timer !== undefined) return
    this.#timer = runtime.setTimer(PATIENCE_DELTAS * runtime.parameters.deltaMs, () => {
      this.#timer = undefined
      if (!runtime.signs) this.uponSkipped(Infinity)
    })
    runtime.lasting(this.#timer)
  }

  #take(wanted: (leftover: Leftover) => boolean): Leftover[] {
    const taken = this.#all.filter(wanted)
    this.#all = this.#all.filter((each) => !wanted(each))
    return taken
  }
}
