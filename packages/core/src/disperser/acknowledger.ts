// The receiving side of Disperser: the paper's `obtained_values`, and the rule "upon DISPERSAL".
//
// There is one slot for each sender, which bounds memory. DISPERSAL names no view, so one that comes before its sender's
// first view is held until then. One that comes after that view is still acknowledged: the bytes have been paid for,
// and a slow value can still win.
import { type Header, sameHeader, sameValue } from '../model/header.js'
import { firstViewLed, firstViewOfNothing } from '../model/leaders.js'
import type { BodyOf } from '../model/messages.js'
import type { Context } from '../runtime/context.js'
import { Acks } from './acks.js'
import { whenAcceptable } from './examine.js'

type Dispersal = BodyOf<'dispersal'>

export class Acknowledger {
  readonly #context: Context
  readonly #acks: Acks
  /** Dispersals that are not acknowledged, by sender. They are held after the context closes: one may be decided. */
  readonly #received = new Map<number, { dispersal: Dispersal; examined: boolean }>()
  #view = 0

  constructor(context: Context) {
    this.#context = context
    this.#acks = new Acks(context)
  }

  get heldBytes(): number {
    let bytes = 0
    for (const { dispersal } of this.#received.values()) bytes += dispersal.payload.length
    return bytes
  }

  /** Values that claim to be this one, and are unchecked. */
  candidates(header: Header): { from: number; value: Uint8Array }[] {
    return [...this.#received]
      .filter(([, { dispersal }]) => sameValue(dispersal.header, header))
      .map(([from, { dispersal }]) => ({ from, value: dispersal.payload }))
  }

  advance(view: number): void {
    this.#view = view
    for (const from of [...this.#received.keys()]) this.#examineIfDue(from)
  }

  receive(from: number, dispersal: Dispersal): void {
    const earlier = this.#context.store.acknowledged(from)
    if (earlier !== undefined) {
      if (!sameHeader(earlier, dispersal.header)) this.#context.runtime.distrust(from, 'two different dispersals')
      else if (!this.#context.closed) this.#acks.send(earlier)
    } else if (!this.#received.has(from)) {
      this.#received.set(from, { dispersal, examined: false })
      this.#examineIfDue(from)
    }
  }

  /** Acknowledges a valid value that is in the store. */
  acknowledge(header: Header): void {
    this.#acks.send(header)
  }

  resend(peer: number): void {
    this.#acks.resend(peer)
  }

  #examineIfDue(from: number): void {
    const entry = this.#received.get(from)
    if (entry === undefined || entry.examined || this.#context.closed) return
    const { dispersal } = entry
    const { parameters, height, turn, store } = this.#context
    if (firstViewLed(parameters, height, from) > this.#view) return
    if (dispersal.header.empty && firstViewOfNothing(parameters, height, turn) > this.#view) return
    entry.examined = true
    whenAcceptable(this.#context, from, dispersal, () => {
      this.#received.delete(from)
      store.keep(dispersal.header, dispersal.payload)
      this.acknowledge(dispersal.header)
    })
  }
}
