// The calls of a node that is no member. Its commands are signed, and its queries are entries of their own.
import { InvalidOptionError } from '@dare-consensus/service'
import type { Machine, MachineComponents, QueryOptions } from '../api.js'
import { misfit, type Route } from '../calls.js'
import { encodeEntry, encodeUnsigned, NONCE_BYTES } from '../format/entry.js'
import { ID_HEIGHTS, SIGNATURE_HEIGHTS } from '../format/limits.js'
import type { Outcome } from '../format/outcome.js'
import type { Signatures } from '../signatures.js'
import { childOf, unlessAborted } from '../time.js'
import { type Answer, Exchange } from './exchange.js'
import { Lookout, type LookoutInit } from './lookout.js'

/** For how long a height is recent enough to count an expiry from. The fastest log grows by some hundreds meanwhile. */
const FRESH_MS = 3000

const nonce = (): Uint8Array => crypto.getRandomValues(new Uint8Array(NONCE_BYTES))

export interface CallerInit extends LookoutInit {
  host: MachineComponents
  machine: Machine
  signatures: Signatures
}

export class Caller implements Route {
  /** The highest that t + 1 members have vouched for. So no member can make a signature last too long, or too short. */
  height = 0
  readonly lookout: Lookout

  readonly #init: CallerInit
  readonly #exchange: Exchange
  #heardMs = -Infinity
  /** Set while `height` is the word of an earlier committee, whose members may all have turned faulty since. */
  #outdated = false
  #refreshing: { done: Promise<unknown>; controller: AbortController; waiters: number } | undefined

  constructor(init: CallerInit) {
    this.#init = init
    this.lookout = new Lookout(init)
    this.#exchange = new Exchange({ ...init, name: init.machine.name, lookout: this.lookout })
    init.roster.onChange(init.signal, () => {
      this.#outdated = true
      this.#heardMs = -Infinity
    })
  }

  get problem(): Error | undefined {
    return this.#exchange.problem
  }

  execute(body: Uint8Array, id: Uint8Array, signal: AbortSignal | undefined): Promise<Outcome> {
    return this.#explained(signal, () => this.#execute(body, id, signal))
  }

  async query(body: Uint8Array, { stale, signal }: QueryOptions): Promise<Outcome> {
    if (stale === true)
      throw new InvalidOptionError('A client has no state to read. Leave out stale, or use replicate().')
    return (await this.#explained(signal, () => this.#query(body, signal))).outcome
  }

  /** The reason of `AbortSignal.timeout` names no cause, so this adds one. Any other reason is the caller's own. */
  async #explained<T>(signal: AbortSignal | undefined, call: () => Promise<T>): Promise<T> {
    // A call that never began has tried no member.
    const tries = signal?.aborted === false
    try {
      return await call()
    } catch (error) {
      const timedOut = error === signal?.reason && error instanceof DOMException && error.name === 'TimeoutError'
      const outage = tries && timedOut ? this.#exchange.outage : undefined
      if (outage === undefined) throw error
      throw Object.assign(new DOMException(`The call timed out. ${outage}`, 'TimeoutError'), { cause: error })
    }
  }

  async #execute(body: Uint8Array, id: Uint8Array, signal: AbortSignal | undefined): Promise<Outcome> {
    const { host, signatures } = this.#init
    const { type, publicKey } = host.privateKey
    if (type !== 'Ed25519')
      throw new InvalidOptionError(`A client signs with an Ed25519 key, and this node's is ${type}`)
    if (performance.now() - this.#heardMs > FRESH_MS) await this.#refresh(signal)
    const named = id.length > 0
    const command = { kind: 'signed', key: publicKey.raw, named, id: named ? id : nonce(), body } as const
    for (const firstHeight = this.height; ;) {
      const writer = encodeUnsigned({ ...command, expires: this.height + SIGNATURE_HEIGHTS })
      const signature = await host.privateKey.sign(signatures.statement(writer.finish()))
      const { at, outcome } = await this.#ask(writer.bytes(signature).finish(), signal)
      if (outcome.kind !== 'expired' || !named) return outcome
      if (at === 0) await this.#refresh(signal)
      // Only an id that is still remembered makes it safe to sign again.
      if (this.height >= firstHeight + ID_HEIGHTS) return outcome
    }
  }

  /** Calls share one question, which is dropped when the last of them gives up. */
  async #refresh(signal: AbortSignal | undefined): Promise<void> {
    if (this.#refreshing === undefined) {
      const controller = new AbortController()
      const done = this.#query(undefined, controller.signal)
      this.#refreshing = { done, controller, waiters: 0 }
    }
    const refreshing = this.#refreshing
    refreshing.waiters++
    try {
      await unlessAborted(refreshing.done, signal)
    } finally {
      if (--refreshing.waiters === 0) {
        this.#refreshing = undefined
        refreshing.controller.abort()
      }
    }
  }

  #query(body: Uint8Array | undefined, signal: AbortSignal | undefined): Promise<Answer> {
    const fresh = (): Uint8Array => encodeEntry({ kind: 'query', nonce: nonce(), body })
    return this.#ask(fresh(), signal, fresh)
  }

  /** A change that this node has not heard of may have raised the limit. */
  async #hopeToFit(entry: Uint8Array, signal: AbortSignal | undefined): Promise<void> {
    const { roster } = this.#init
    const waiting = childOf(this.#init.signal)
    const raised = new Promise<void>((resolve) =>
      roster.onChange(waiting.signal, () => misfit(entry, roster.maxValueBytes) ?? resolve())
    )
    await unlessAborted(Promise.race([raised, this.lookout.ask()]), waiting.signal, signal).finally(() =>
      waiting.abort()
    )
  }

  async #ask(entry: Uint8Array, signal: AbortSignal | undefined, renew?: () => Uint8Array): Promise<Answer> {
    if (misfit(entry, this.#init.roster.maxValueBytes) !== undefined) await this.#hopeToFit(entry, signal)
    const askedMs = performance.now()
    const answer = await this.#exchange.ask(entry, signal, renew)
    if (answer.at === 0) return answer
    this.height = Math.max(this.#outdated ? 0 : this.height, answer.at)
    this.#outdated = false
    this.#heardMs = Math.max(this.#heardMs, askedMs)
    return answer
  }
}
