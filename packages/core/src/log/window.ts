// The heights in flight under one committee.
//
// A member takes part only in the W heights above its prefix, so their committee, openers and timers follow from what it
// has delivered. It keeps some more below, to serve symbols to members that are a little behind.
import { DareStark } from '../height/dare-stark.js'
import { Dare, type DarePhases } from '../height/dare.js'
import type { Instance } from '../height/instance.js'
import type { Mark } from '../model/checkpoint.js'
import { lagHeights } from '../model/parameters.js'
import { turnAt } from '../model/turn.js'
import type { Opening, Surroundings } from '../opening/opening.js'
import { Stragglers } from '../opening/prepare-shares.js'
import { Context } from '../runtime/context.js'
import { HeightStore } from '../runtime/height-store.js'
import type { Runtime } from '../runtime/runtime.js'
import type { SavedHeight } from '../storage/restart.js'
import type { Transfers } from '../transfer/transfers.js'
import type { Prefix } from './prefix.js'
import type { Proposals } from './proposals.js'
import type { Waiting } from './waiting.js'

interface Around {
  values: Proposals
  waiting: Waiting
  transfers: Transfers
}

export interface WindowInit {
  prefix: Prefix
  phases: DarePhases
  saved: ReadonlyMap<number, SavedHeight>
}

export class Window {
  readonly #runtime: Runtime
  readonly #around: Around & Surroundings
  readonly #prefix: Prefix
  readonly #phases: DarePhases
  readonly #heights = new Map<number, { dare: Instance; context: Context }>()

  constructor(runtime: Runtime, around: Around, { prefix, phases, saved }: WindowInit) {
    this.#runtime = runtime
    this.#around = { ...around, stragglers: new Stragglers() }
    this.#prefix = prefix
    this.#phases = phases
    for (const height of this.inFlight()) this.#open(height, saved.get(height))
  }

  /** The highest height in flight. None is, once the log has gone on to another committee. */
  get top(): number {
    return this.#prefix.committee === this.#runtime.committee ? this.#prefix.top : this.#runtime.delivered
  }

  *inFlight(): Generator<number> {
    for (let height = this.#runtime.delivered + 1; height <= this.top; height++) yield height
  }

  at(height: number): Instance | undefined {
    return this.#heights.get(height)?.dare
  }

  openingAt(height: number): Opening | undefined {
    return this.at(height)?.opening
  }

  openerAt(height: number): number {
    return turnAt(this.#prefix.head, height).opener
  }

  all(): Instance[] {
    return [...this.#heights.values()].map(({ dare }) => dare)
  }

  /** Delivers the next height, if it has its value, and lets one more into the window. */
  deliverNext(): Mark | undefined {
    const { delivered, parameters } = this.#runtime
    const height = delivered + 1
    const next = this.#heights.get(height)
    const output = next?.dare.output
    if (next === undefined || output === undefined) return undefined

    const { values, waiting, transfers } = this.#around
    const mark = this.#prefix.append({ height, ...output }, next.context.store, () => values.uponDelivered(height))
    next.dare.uponDelivered?.()
    if (!next.dare.serving) for (const asker of next.dare.askers) this.#prefix.sendStatus(asker)
    waiting.uponDelivered(height, output.certificate.header)
    transfers.inbound.uponDelivered(height)
    this.at(height - parameters.window)?.shed?.()
    this.#forget(height - lagHeights(parameters))
    this.#fill()
    return mark
  }

  /** Moves the prefix up to a checkpoint. Heights in flight above it go on as they were, with all their votes. */
  skip(mark: Mark): void {
    const { delivered } = this.#runtime
    for (const height of this.#heights.keys()) {
      if (height > mark.head.height) continue
      this.#abandon(height)
      if (height <= delivered) continue
      this.#around.values.uponSkipped(height)
      this.#around.transfers.inbound.uponDelivered(height)
    }
    this.#prefix.skip(mark)
    this.#fill()
  }

  /** Every height of this committee is decided. */
  close(): void {
    for (const height of this.#heights.keys()) this.#abandon(height)
  }

  #fill(): void {
    for (let height = this.top; height > this.#runtime.delivered && !this.#heights.has(height); height--)
      this.#open(height)
  }

  #open(height: number, saved?: SavedHeight): void {
    const { head } = this.#prefix
    const store = new HeightStore(this.#runtime, height, saved)
    const turn = turnAt(head, height)
    const needsMarker = turn.slowdown > 0 && !head.marked && this.#runtime.parameters.adaptiveDelta
    const context = new Context(this.#runtime, height, { ...turn, needsMarker }, store)
    const parts = [context, this.#around] as const
    const dare = context.parameters.mode === 'stark' ? new DareStark(...parts) : new Dare(...parts, this.#phases)
    this.#heights.set(height, { dare, context })
  }

  #abandon(height: number): void {
    const context = this.#heights.get(height)?.context
    this.#heights.delete(height)
    context?.abandon()
    this.#runtime.emit({ type: 'withdraw', height })
    if (height > this.#runtime.delivered) context?.store.discard()
  }

  #forget(height: number): void {
    const dare = this.at(height)
    if (dare === undefined) return
    this.#heights.delete(height)
    dare.close()
    this.#runtime.emit({ type: 'withdraw', height })
    // Their symbols may be among what was just withdrawn.
    for (const asker of dare.askers) this.#prefix.sendStatus(asker)
  }
}
