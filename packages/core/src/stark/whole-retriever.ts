// Retrieves one of the protocol's own entries in DARE-Stark, where it has no shards.
//
// It can win only in an opening, whose voters stored it. So t + 1 correct members deliver it, and each then points those
// who have asked to catch-up.
import { examine } from '../disperser/examine.js'
import type { Header } from '../model/header.js'
import type { Context } from '../runtime/context.js'

export class WholeRetriever {
  readonly #context: Context
  readonly #header: Header
  readonly #output: (value: Uint8Array) => void
  readonly #tried = new Set<number>()
  #done = false

  constructor(context: Context, header: Header, output: (value: Uint8Array) => void) {
    this.#context = context
    this.#header = header
    this.#output = output
  }

  start(): void {
    const value = this.#context.store.value(this.#header)
    if (value === undefined) this.ask(this.#context.runtime.others)
    else this.#accept(value)
  }

  ask(peers: readonly number[]): void {
    if (!this.#done) this.#context.send(peers, { kind: 'ask' })
  }

  consider(from: number, payload: Uint8Array): void {
    const header = this.#header
    if (this.#done || payload.length !== header.length || this.#tried.has(from)) return
    this.#tried.add(from)
    examine(this.#context, from, { header, payload }, (genuine) => genuine && this.#accept(payload))
  }

  #accept(value: Uint8Array): void {
    if (this.#done) return
    this.#done = true
    this.#output(value)
  }
}
