import { toHex } from '../model/bytes.js'
import type { Header } from '../model/header.js'
import type { Context } from '../runtime/context.js'

export interface RebuilderUser {
  /** This member's own symbol is known. */
  adopt(symbol: Uint8Array): void
  output(value: Uint8Array): void
}

/**
 * The receiving side of ADD. It keeps two symbols per sender, and keys them by sender, since all the symbols of a value
 * may be equal. They may arrive before the decision that gives their size.
 */
export class Rebuilder {
  readonly #context: Context
  readonly #user: RebuilderUser
  /** Each sender's own symbol. */
  readonly #symbols = new Map<number, Uint8Array>()
  /** What each sender says this member's symbol is. */
  readonly #proposed = new Map<number, Uint8Array>()
  readonly #votes = new Map<string, number>()
  #header: Header | undefined
  #decoding = false
  #decodedWith = 0

  constructor(context: Context, user: RebuilderUser) {
    this.#context = context
    this.#user = user
  }

  get heldBytes(): number {
    return [...this.#symbols.values(), ...this.#proposed.values()].reduce((bytes, { length }) => bytes + length, 0)
  }

  start(header: Header): void {
    this.#header = header
    for (const symbols of [this.#symbols, this.#proposed]) {
      for (const [from, symbol] of symbols) if (!this.#fits(from, symbol)) symbols.delete(from)
    }
    for (const symbol of this.#proposed.values()) this.#count(symbol)
    this.#decode()
  }

  stop(): void {
    this.#context.close()
  }

  receive(from: number, position: number, symbol: Uint8Array): void {
    const symbols = position === from ? this.#symbols : this.#proposed
    if (symbols.has(from) || !this.#fits(from, symbol)) return
    symbols.set(from, symbol)
    if (this.#header === undefined) return
    if (position === from) this.#decode()
    else this.#count(symbol)
  }

  #fits(from: number, symbol: Uint8Array): boolean {
    const { parameters, runtime } = this.#context
    if (this.#header === undefined || symbol.length === Math.ceil(this.#header.length / parameters.dataSymbols)) {
      return true
    }
    runtime.distrust(from, 'a symbol of the wrong size')
    return false
  }

  /** Of t + 1 members that agree on our symbol, one is correct. */
  #count(symbol: Uint8Array): void {
    const { self, parameters } = this.#context
    if (this.#symbols.has(self)) return
    this.#context.compute({ type: 'hash', bytes: symbol }, ({ hash }) => {
      const key = toHex(hash)
      const votes = (this.#votes.get(key) ?? 0) + 1
      this.#votes.set(key, votes)
      if (votes <= parameters.faulty || this.#symbols.has(self)) return
      this.#symbols.set(self, symbol)
      this.#user.adopt(symbol)
      this.#decode()
    })
  }

  /** Online error correction: try again whenever there are more symbols. With 2t + 1 right ones, it succeeds. */
  #decode(): void {
    const { parameters, runtime, self } = this.#context
    const count = this.#symbols.size
    if (this.#header === undefined || this.#decoding || count < parameters.dataSymbols || count === this.#decodedWith) {
      return
    }
    this.#decoding = true
    this.#decodedWith = count
    const { length, hash } = this.#header
    this.#context.compute({ type: 'decode', symbols: new Map(this.#symbols), length, hash }, ({ value, wrong }) => {
      this.#decoding = false
      if (value === undefined) return this.#decode()
      for (const member of wrong) if (member !== self) runtime.distrust(member, 'a wrong symbol')
      this.#user.output(value)
    })
  }
}
