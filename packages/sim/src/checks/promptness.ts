// Progress against the clock, while the faults go on. It holds on a timely network, with bandwidth to spare.
import type { Parameters } from '@dare-consensus/core'
import { readHead } from '@dare-consensus/core/internal'
import type { Node } from '../engine/node.js'
import type { World } from '../engine/world.js'
import { Violation } from '../errors.js'
import type { Ledger } from './ledger.js'

/** The longest wait of a correct member's oldest value, in δ, when no message takes longer than `delayDeltas`. */
export function valueDeltas({ members, faulty }: Parameters, delayDeltas: number): number {
  return 30 * (faulty + 1) + 24 * members * delayDeltas
}

/** The longest that a member takes to fetch the heights that it has missed, and those that are decided meanwhile. */
export function gapDeltas({ faulty, window }: Parameters, delayDeltas: number, missed: number): number {
  return 12 * (faulty + 1) + 8 * Math.ceil(missed / window) * delayDeltas
}

export class Promptness {
  readonly #world: World
  readonly #ledger: Ledger
  readonly #delayDeltas: number
  /** Each member's oldest proposal, and since when it has been that. */
  readonly #oldest = new Map<Node, { id: number; sinceMs: number }>()
  /** Correct members that are down, or have yet to draw level. With one of them, more than t members are out. */
  readonly #behind = new Map<Node, { missed: number; dueMs: number }>()
  #watching = false
  /** The most that δ has been doubled, which takes a correct member that was down. */
  #slowdown = 0
  /** Whether every correct member has been up all along. */
  #unbroken = true

  constructor(world: World, ledger: Ledger, delayDeltas: number) {
    this.#world = world
    this.#ledger = ledger
    this.#delayDeltas = delayDeltas
    world.on.crash.push((node) => {
      if (!node.correct) return
      this.#behind.set(node, { missed: 0, dueMs: Infinity })
      this.#unbroken = false
    })
    world.on.boot.push((node) => this.#uponBoot(node))
    world.on.deliver.push((node, { certificate }) => {
      if (node.correct && !certificate.header.opened) this.#checkOpeners(node)
      this.#check()
    })
    world.on.input.push((_, { type }) => {
      if (type === 'propose') this.#check()
    })
  }

  #uponBoot(node: Node): void {
    if (!this.#behind.has(node)) return
    const { parameters, nowMs } = this.#world
    const missed = this.#ledger.height - this.#ledger.deliveredBy(node)
    const dueMs = nowMs + gapDeltas(parameters, this.#delayDeltas, missed) * parameters.deltaMs
    this.#behind.set(node, { missed, dueMs })
    this.#check()
  }

  #check(): void {
    this.#checkGaps()
    if (this.#behind.size === 0) this.#checkValues()
    else this.#oldest.clear()
    // A log that has stopped delivers nothing that would bring us back here.
    if (this.#watching || (this.#behind.size === 0 && this.#oldest.size === 0)) return
    this.#watching = true
    this.#world.after(this.#world.parameters.deltaMs, () => {
      this.#watching = false
      this.#check()
    })
  }

  /** δ grows only when t + 1 openers have failed, so this also holds it where it is. */
  #checkOpeners(node: Node): void {
    const { offenders = [], turns = [] } = node.read(readHead()) ?? {}
    this.#slowdown = Math.max(this.#slowdown, ...turns.map(({ slowdown }) => slowdown))
    const benched = offenders.find(({ member }) => this.#world.node(member).correct)
    if (benched !== undefined && this.#unbroken)
      throw new Violation('promptness', `Correct member ${benched.member} is benched`)
  }

  #checkGaps(): void {
    const { parameters, nowMs } = this.#world
    for (const [node, { missed, dueMs }] of this.#behind) {
      const gap = this.#ledger.height - this.#ledger.deliveredBy(node)
      if (node.replica !== undefined && gap <= parameters.window) this.#behind.delete(node)
      else if (nowMs > dueMs) {
        const after = `${gapDeltas(parameters, this.#delayDeltas, missed).toFixed(0)}δ after it came back`
        throw new Violation('promptness', `Member ${node.member} missed ${missed} heights, and lacks ${gap} ${after}`)
      }
    }
  }

  #checkValues(): void {
    const { parameters, nowMs } = this.#world
    const { outstanding } = this.#ledger
    for (const [node, { id }] of this.#oldest) if (!outstanding.has(id)) this.#oldest.delete(node)
    for (const [id, { node }] of outstanding)
      if (!this.#oldest.has(node)) this.#oldest.set(node, { id, sinceMs: nowMs })
    const bound = valueDeltas(parameters, this.#delayDeltas) * 2 ** this.#slowdown
    for (const [{ member }, { sinceMs }] of this.#oldest) {
      if (nowMs - sinceMs <= bound * parameters.deltaMs) continue
      throw new Violation('promptness', `The oldest value of member ${member} is undecided after ${bound.toFixed(0)}δ`)
    }
  }
}
