// Retriever: ADD, by Das, Xiang and Ren. If t + 1 correct members hold the decided value, every correct member gets it.
//
// 1. A member that holds the value sends symbol j to member j, and its own symbol to all.
// 2. A member that does not hold it adopts the symbol that t + 1 members sent it identically, and sends that to all.
// 3. Decode as symbols arrive, correcting up to t wrong ones, until the result matches the header.
//
// With retrieval on demand, "all" means all that have asked. This file decides when to ask and whom to serve;
// rebuilder.ts is the receiving side of steps 2 and 3.
import { sameBytes } from '../model/bytes.js'
import type { Header } from '../model/header.js'
import type { BodyOf } from '../model/messages.js'
import type { Context } from '../runtime/context.js'
import { Wait } from '../runtime/wait.js'
import { Rebuilder } from './rebuilder.js'

export class Retriever {
  readonly #context: Context
  readonly #wait: Wait
  /** Members that want symbols. Each is served once. */
  readonly #askers: Set<number>
  readonly #owedOurs: Set<number>
  readonly #owedTheirs: Set<number>
  /** Members whose copy of the whole value has been tried. A correct member's copy never fails. */
  readonly #tried = new Set<number>()
  /** Symbols that were sent, for resending. Dropped when the height is delivered, as catch-up then takes over. */
  #sent: Map<number, BodyOf<'symbol'>[]> | undefined = new Map()
  #rebuilder: Rebuilder | undefined
  #header: Header | undefined
  #value: Uint8Array | undefined
  #ownSymbol: Uint8Array | undefined
  #rebuilt = false
  #shed = false
  #encoding = false
  #waitDeltas = 0
  #asked = false

  constructor(context: Context) {
    const { parameters, runtime } = context
    this.#context = context
    this.#wait = new Wait(
      context,
      (deltas) => deltas + 1 < this.#waitDeltas,
      () => this.#ask()
    )
    this.#askers = new Set(parameters.retrievalOnDemand ? [] : runtime.others)
    this.#owedOurs = new Set(this.#askers)
    this.#owedTheirs = new Set(this.#askers)
  }

  /** The output. */
  get value(): Uint8Array | undefined {
    return this.#value
  }

  get askers(): ReadonlySet<number> {
    return this.#askers
  }

  get heldBytes(): number {
    return this.#rebuilder?.heldBytes ?? 0
  }

  /**
   * @param value the decided value, if this member has it
   * @param waitDeltas the longest to wait for it to arrive by itself
   */
  input(header: Header, value: Uint8Array | undefined, waitDeltas: number): void {
    this.#header = header
    this.#waitDeltas = waitDeltas
    if (value !== undefined) return this.accept(value)
    this.#context.reportPhase('retrieval', 0)
    this.#rebuilder?.start(header)
    if (this.#context.parameters.retrievalOnDemand) this.#wait.start(waitDeltas)
  }

  /** Tries a whole value that came by another route: a late PREPARE or dispersal, or catch-up. */
  consider(from: number, value: Uint8Array): void {
    const header = this.#header
    if (header === undefined || this.#value !== undefined) return
    if (value.length !== header.length || this.#tried.has(from)) return
    this.#tried.add(from)
    this.#wait.heard()
    this.#context.compute({ type: 'hash', bytes: value }, ({ hash }) => {
      if (sameBytes(hash, header.hash)) this.accept(value)
      else this.#context.runtime.distrust(from, 'a value that does not match its header')
    })
  }

  /** @param value whose hash has been checked */
  accept(value: Uint8Array): void {
    if (this.#value !== undefined) return
    this.#value = value
    this.#wait.stop()
    this.#rebuilder?.stop()
    this.#rebuilder = undefined
    this.#serve()
  }

  hurry(): void {
    this.#wait.hurry()
  }

  progress(from: number): void {
    // A transfer's stripes come from everyone.
    if (this.#header?.opened === true || from === this.#header?.proposer) this.#wait.heard()
  }

  receive(from: number, body: BodyOf<'ask' | 'symbol'>): void {
    if (body.kind === 'ask') return this.#uponAsk(from)
    if (this.#value !== undefined || this.#shed) return
    if (this.#rebuilder === undefined) {
      this.#rebuilder = new Rebuilder(this.#context.fork(), {
        adopt: (symbol) => {
          this.#ownSymbol = symbol
          this.#serve()
        },
        output: (value) => {
          this.#rebuilt = true
          this.accept(value)
        }
      })
      if (this.#header !== undefined) this.#rebuilder.start(this.#header)
    }
    this.#rebuilder.receive(from, body.member, body.payload)
  }

  resend(peer: number): void {
    if (this.#asked && this.#value === undefined) this.#context.send([peer], { kind: 'ask' })
    for (const symbol of this.#sent?.get(peer) ?? []) this.#context.send([peer], symbol)
  }

  uponDelivered(): void {
    this.#sent = undefined
  }

  /** From now on, askers are served from the store. */
  shed(): void {
    this.#shed = true
    this.#value = undefined
    this.#ownSymbol = undefined
  }

  #ask(): void {
    this.#asked = true
    this.#context.send(this.#context.runtime.others, { kind: 'ask' })
  }

  /** An ask may come before this member can answer it, or has even decided. */
  #uponAsk(from: number): void {
    if (this.#askers.has(from)) return
    for (const members of [this.#askers, this.#owedOurs, this.#owedTheirs]) members.add(from)
    this.#serve()
  }

  #serve(value = this.#value): void {
    const { self, height } = this.#context
    if (this.#ownSymbol !== undefined) {
      this.#send([...this.#owedOurs], self, this.#ownSymbol)
      this.#owedOurs.clear()
    }
    // Every member knows a value that has no bytes.
    if (this.#header?.length === 0 || this.#encoding) return
    if (value === undefined) {
      if (!this.#shed || this.#owedOurs.size + this.#owedTheirs.size === 0) return
      this.#encoding = true
      return void this.#context.compute({ type: 'load', height }, ({ entry }) => {
        this.#encoding = false
        if (entry !== undefined) this.#serve(entry.value)
      })
    }
    // The t + 1 members that held the value from the start are enough for step 1.
    const positions = this.#rebuilt ? [] : [...this.#owedTheirs]
    this.#owedTheirs.clear()
    if (this.#owedOurs.size > 0) positions.push(self)
    if (positions.length === 0) return
    this.#encoding = true
    this.#context.compute({ type: 'encode', value, positions }, ({ symbols }) => {
      this.#encoding = false
      for (const [index, position] of positions.entries()) {
        const symbol = symbols[index]
        if (symbol === undefined) throw new Error('The code gave too few symbols')
        if (position === self) this.#ownSymbol = symbol
        else this.#send([position], position, symbol)
      }
      this.#serve()
    })
  }

  #send(members: number[], position: number, payload: Uint8Array): void {
    const symbol = { kind: 'symbol', member: position, payload } as const
    this.#context.send(members, symbol)
    for (const member of members) this.#sent?.set(member, [...(this.#sent.get(member) ?? []), symbol])
  }
}
