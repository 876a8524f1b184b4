// The checkpoints in this node's store: the certified one that it holds, its drafts, and one that it is fetching.
import type { Certified } from '../model/checkpoint.js'
import type { Runtime } from '../runtime/runtime.js'
import {
  type Box,
  type Draft,
  encodeShelf,
  type Held,
  type Partial,
  pieceKey,
  SHELF_KEY,
  type ShelfState
} from '../storage/checkpoint-records.js'

/** The oldest, which the slowest member of a quorum may be about to reach, and the two newest. */
const MAX_DRAFTS = 3
/** Votes wait behind each write, so a large state is deleted in many. */
const DELETED_AT_ONCE = 64

export class Shelf {
  readonly #runtime: Runtime
  readonly #state: ShelfState
  #sweeping = false

  constructor(runtime: Runtime, state: ShelfState) {
    this.#runtime = runtime
    this.#state = state
  }

  get held(): Held | undefined {
    return this.#state.held
  }

  /** That of `held`, or 0. */
  get height(): number {
    return this.#state.held?.certified.height ?? 0
  }

  get partial(): Partial | undefined {
    return this.#state.partial
  }

  get drafts(): readonly Draft[] {
    return this.#state.drafts
  }

  get signed(): number {
    return this.#state.signed
  }

  signNothingUpTo(height: number): void {
    if (height > this.signed) this.#save({ signed: height })
  }

  /** It is spare until it is given a place. */
  newBox(height: number): Box {
    const box = { height, serial: this.#state.serial + 1, pieces: 0 }
    this.#save({ serial: box.serial, spare: [...this.#state.spare, box] })
    return box
  }

  put(box: Box, piece: number, bytes: Uint8Array): void {
    box.pieces = Math.max(box.pieces, piece + 1)
    this.#runtime.write(pieceKey(box, piece), bytes)
    this.#save({})
  }

  addDraft(draft: Draft): void {
    const drafts = [...this.drafts, draft].sort((a, b) => a.box.height - b.box.height)
    if (drafts.length > MAX_DRAFTS) drafts.splice(1, 1)
    this.#save({ drafts })
  }

  dropDrafts(unwanted: (draft: Draft) => boolean): void {
    if (this.drafts.some(unwanted)) this.#save({ drafts: this.drafts.filter((draft) => !unwanted(draft)) })
  }

  beginFetch(certified: Certified): void {
    this.#save({ partial: { certified, box: this.newBox(certified.height), missing: new Set() } })
  }

  /** Whatever it makes useless becomes spare. */
  hold(held: Held): void {
    const { height } = held.certified
    const { partial } = this
    const fetchesOn = partial !== undefined && partial.box.height >= height + Number(held.box !== undefined)
    const drafts = this.drafts.filter(({ box }) => box.height > height)
    this.#save({ held, drafts, partial: fetchesOn ? partial : undefined })
  }

  /** Deletes some of what is spare and not in use, and goes on when that is durable. */
  sweep(inUse: (box: Box) => boolean): void {
    if (this.#sweeping) return
    const box = this.#state.spare.find((each) => !inUse(each))
    if (box === undefined) return
    const left = Math.max(box.pieces - DELETED_AT_ONCE, 0)
    const emptied = box.pieces === 0
    while (box.pieces > left) this.#runtime.write(pieceKey(box, --box.pieces), undefined)
    if (left === 0) this.#state.spare = this.#state.spare.filter((each) => each !== box)
    this.#save({})
    if (emptied) return this.sweep(inUse)
    this.#sweeping = true
    this.#runtime.lasting(this.#runtime.compute({ type: 'settle' }, () => (this.#sweeping = false)))
  }

  /** A box that has lost its place is spare, and one that has gained a place is not. */
  #save(changes: { [Field in keyof ShelfState]?: ShelfState[Field] }): void {
    const state = this.#state
    const before = this.#placed()
    Object.assign(state, changes)
    const placed = this.#placed()
    state.spare = [...state.spare, ...before].filter((box) => !placed.includes(box))
    this.#runtime.write(SHELF_KEY, () => encodeShelf(state))
  }

  #placed(): Box[] {
    return [this.held, this.partial, ...this.drafts].flatMap((each) => each?.box ?? [])
  }
}
