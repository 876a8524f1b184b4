// The applications: each proposer keeps some values pending, until the log is long enough.
import type { Ledger } from './checks/ledger.js'
import { runUntil } from './checks/termination.js'
import type { Node } from './engine/node.js'
import type { World } from './engine/world.js'
import { Violation } from './errors.js'

const SILENCE_DELTAS = 500

export interface Load {
  heights: number
  proposers: readonly number[]
  /** How many values each proposer keeps pending. */
  depth: number
  length: () => number
  /** How long an application takes to come up with its next value. */
  thinkMs: () => number
  /** While this holds, the load goes on past `heights`. A member may be cut off meanwhile, so no proposal is overdue. */
  busy?: () => boolean
}

export class Workload {
  readonly #world: World
  readonly #ledger: Ledger
  readonly #load: Load
  #heightAtGst = 0
  #heights: number

  /** Comes before any node boots. */
  constructor(world: World, ledger: Ledger, load: Load) {
    this.#world = world
    this.#ledger = ledger
    this.#load = load
    this.#heights = load.heights
    world.on.boot.push((node) => {
      if (!load.proposers.includes(node.member)) return
      if (this.#wants(ledger.height)) this.#propose(node)
      for (let count = 1; count < load.depth; count++) this.#proposeLater(node)
    })
    world.on.deliver.push((node, { height, certificate }, proposal) => {
      // One decision is one value, however many heights that takes.
      const isolated = world.protocol.fair && height === world.lastHeight
      if (isolated && node.correct && certificate.header.empty) this.#heights = ++world.lastHeight
      if (proposal !== undefined) this.#proposeLater(node)
      if (world.nowMs < world.gstMs || load.busy?.() === true) this.#heightAtGst = ledger.height
      if (world.protocol.fair) this.#checkStarvation()
    })
  }

  /** The length that the log must reach. */
  get heights(): number {
    return this.#heights
  }

  /** Runs until the work is done in spite of the faulty members, and then, without them, until all is quiet. */
  finish(): void {
    const world = this.#world
    const ledger = this.#ledger
    const { window } = world.parameters
    runUntil(world, ledger, `height ${this.#heights}`, () => ledger.height >= this.#heights)
    if (world.protocol.fair && world.lastHeight === Infinity) {
      runUntil(world, ledger, 'every proposal was decided', () => ledger.outstanding.size === 0)
    }
    runUntil(world, ledger, 'every recovery ended', () => !world.nodes.some((node) => node.recovering))
    for (const [id, { node }] of ledger.outstanding) node.handle({ type: 'abandon', id })
    const { height } = ledger
    runUntil(world, ledger, `every member delivered height ${height}`, () => {
      if (this.#overdue(height)) throw new Violation('termination', `A member is left behind below height ${height}`)
      return ledger.reached(height)
    })

    for (const node of world.nodes) {
      if (node.correct) continue
      node.crash()
      node.twin?.crash()
    }
    // A height above an isolated decision can be woken but never decided, so its timers may run on in silence.
    let sentMs = world.nowMs
    world.on.send.push(() => (sentMs = world.nowMs))
    const silent = (): boolean =>
      world.lastHeight < Infinity && world.nowMs - sentMs > SILENCE_DELTAS * world.parameters.deltaMs
    const limit = ledger.height + 4 * window + 4
    runUntil(world, ledger, 'it came to rest on one log', () => {
      if (ledger.height > limit) throw new Violation('termination', 'The log keeps growing with nothing proposed')
      return (world.quiet || silent()) && ledger.reached(ledger.height)
    })
  }

  #checkStarvation(): void {
    const [oldest] = this.#ledger.outstanding.values()
    if (oldest === undefined || !this.#overdue(oldest.madeAt)) return
    const { node, madeAt } = oldest
    const since = `made at height ${madeAt}, is undecided at height ${this.#ledger.height}`
    throw new Violation('termination', `A proposal of member ${node.member}, ${since}`)
  }

  /** Whether, since some height and since GST, the log has grown by many turns for each value that can be pending. */
  #overdue(sinceHeight: number): boolean {
    const { members, window } = this.#world.parameters
    const allowance = 10 * (members * this.#load.depth + window) + 100
    return this.#ledger.height > Math.max(sinceHeight, this.#heightAtGst) + allowance
  }

  #wants(height: number): boolean {
    return height < this.#heights || this.#load.busy?.() === true
  }

  #proposeLater(node: Node): void {
    const { life } = node
    this.#world.after(this.#load.thinkMs(), () => {
      const { height, outstanding } = this.#ledger
      if (node.life === life && this.#wants(height + (node.correct ? outstanding.size : 0))) this.#propose(node)
    })
  }

  #propose(node: Node): void {
    const length = this.#load.length()
    this.#ledger.propose(node, node.behaviour?.value?.(length) ?? this.#world.values.fresh(length))
  }
}
