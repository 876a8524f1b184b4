// The receiving side of Disperser: the paper's `obtained_values`, and the rule "upon DISPERSAL".
//
// There is one slot for the opening and one for each sender, which bounds memory. DISPERSAL names no view, so one that
// comes before its sender's first view is held until then. One that comes after that view is still acknowledged: the
// bytes have been paid for, and a slow value can still win.
import { type Header, sameHeader, sameValue } from '../model/header.js'
import { firstViewLed, firstViewOfNothing } from '../model/leaders.js'
import type { BodyOf } from '../model/messages.js'
import type { Context } from '../runtime/context.js'
import { whenAcceptable } from './examine.js'

type Dispersal = BodyOf<'dispersal'>

const OPENING_SLOT = -1

const slotOf = (header: Header): number => (header.opened ? OPENING_SLOT : header.proposer)

export class Acknowledger {
  readonly #context: Context
  /** Dispersals that are not acknowledged, by slot. */
  readonly #received = new Map<number, { from: number; dispersal: Dispersal; examined: boolean }>()
  readonly #shares = new Map<number, Uint8Array>()
  #view = 0
  #stopped = false

  constructor(context: Context) {
    this.#context = context
  }

  get heldBytes(): number {
    let bytes = 0
    for (const { dispersal } of this.#received.values()) bytes += dispersal.payload.length
    return bytes
  }

  /** What this member has acknowledged in the opening, or else from one sender. */
  acknowledged(opened: boolean, sender: number): Header | undefined {
    const slot = opened ? OPENING_SLOT : sender
    return this.#context.store.state.acknowledged.find((header) => slotOf(header) === slot)
  }

  /** Values that claim to be this one, and are unchecked. */
  candidates(header: Header): { from: number; value: Uint8Array }[] {
    return [...this.#received.values()]
      .filter(({ dispersal }) => sameValue(dispersal.header, header))
      .map(({ from, dispersal }) => ({ from, value: dispersal.payload }))
  }

  advance(view: number): void {
    this.#view = view
    for (const slot of [...this.#received.keys()]) this.#examineIfDue(slot)
  }

  /** Stops acknowledging. Later dispersals are still held, because one of them may be decided. */
  stop(): void {
    this.#stopped = true
  }

  receive(from: number, dispersal: Dispersal): void {
    const { header } = dispersal
    const { runtime, store, turn, self } = this.#context
    if (header.opened && from !== turn.opener) return runtime.distrust(from, "an opening in another member's turn")

    const earlier = this.acknowledged(header.opened, from)
    if (earlier !== undefined) {
      if (!sameHeader(earlier, header)) runtime.distrust(from, 'two different dispersals')
      else if (!this.#stopped) this.#sendAck(earlier)
    } else if (header.proposer === self) {
      // The opener forwards our own offer, and does not send the value back.
      const { offer } = store.state
      if (!this.#stopped && offer !== undefined && sameValue(offer, header)) this.acknowledge(header)
    } else if (!this.#received.has(slotOf(header))) {
      this.#received.set(slotOf(header), { from, dispersal, examined: false })
      this.#examineIfDue(slotOf(header))
    }
  }

  /** Acknowledges a valid value that is in the store. A slot, once acknowledged, never changes. */
  acknowledge(header: Header): void {
    const { store } = this.#context
    if (this.acknowledged(header.opened, header.proposer) === undefined) {
      store.save({ acknowledged: [...store.state.acknowledged, header] })
    }
    this.#sendAck(header)
  }

  resend(peer: number): void {
    for (const header of this.#context.store.state.acknowledged)
      if (this.#leader(header) === peer) this.#sendAck(header)
  }

  #examineIfDue(slot: number): void {
    const entry = this.#received.get(slot)
    if (entry === undefined || entry.examined || this.#stopped) return
    const { from, dispersal } = entry
    const { parameters, height, turn, store } = this.#context
    if (slot !== OPENING_SLOT && firstViewLed(parameters, height, from) > this.#view) return
    if (dispersal.header.empty && firstViewOfNothing(parameters, height, turn) > this.#view) return
    entry.examined = true
    whenAcceptable(this.#context, from, dispersal, () => {
      this.#received.delete(slot)
      store.keep(dispersal.header, dispersal.payload)
      this.acknowledge(dispersal.header)
    })
  }

  #sendAck(header: Header): void {
    const slot = slotOf(header)
    const signature = this.#shares.get(slot) ?? this.#context.sign({ kind: 'dispersal', view: 0, header })
    this.#shares.set(slot, signature)
    this.#context.send([this.#leader(header)], { kind: 'ack', opened: header.opened, signature })
  }

  #leader(header: Header): number {
    return header.opened ? this.#context.turn.opener : header.proposer
  }
}
