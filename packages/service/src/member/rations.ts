// A faulty member can send large messages without end, and reading them takes the CPU and the link that values need.
// How much a correct peer sends depends on the load and on what has failed, so peers are held against each other: each
// may send as much as the one that sends the (t + 1)-th most, and more for its own values. Past that nothing is dropped,
// but the link's allowance is given back later, which makes the peer wait. So at most t peers ever wait.
import type { Message, Parameters } from '@dare-consensus/core'

/** In each δ, t peers together also earn this part of the largest message. */
const TICK_SHARE = 1 / 32
/**
 * After this many δ with no height delivered, and large messages from t peers at most, the log may need a peer that
 * waits. What time earns then doubles with each δ.
 */
const STALLED_DELTAS = 4
/** The part of the largest message that a peer can save. The link's allowance adds two whole ones. */
const SAVED_SHARE = 1 / 4
/** More than a node asks of one peer at once. */
const MAX_ASKED = 128

interface Account {
  /** Received and not yet earned. Savings are below 0. */
  owedBytes: number
  /** Requests that it has yet to answer. An answer costs nothing. */
  asked: number
  heardAtMs: number
  waiting: { bytes: number; earned: () => void }[]
}

/** Keeps account of the large messages of all peers. */
export class Rations {
  readonly #accounts = new Map<string, Account>()
  #limits = { faulty: 0, deltaMs: 1, maxMessageBytes: 1 }
  #deliveredAtMs = -Infinity
  #timer: ReturnType<typeof setTimeout> | undefined

  uponSeated({ faulty, deltaMs }: Pick<Parameters, 'faulty' | 'deltaMs'>, maxMessageBytes: number): void {
    this.#limits = { faulty, deltaMs, maxMessageBytes }
  }

  uponSent(peerId: string, { kind }: Pick<Message, 'kind'>): void {
    if (kind !== 'fetch' && kind !== 'want-chunk') return
    const account = this.#account(peerId)
    account.asked = Math.min(account.asked + 1, MAX_ASKED)
  }

  /** Counts one large message, and calls back once the peer has earned it. */
  spend(peerId: string, message: Pick<Message, 'kind'> | undefined, bytes: number, earned: () => void): void {
    const account = this.#account(peerId)
    if ((message?.kind === 'value' || message?.kind === 'chunk') && account.asked > 0) {
      account.asked--
      return earned()
    }
    account.owedBytes += bytes
    account.waiting.push({ bytes, earned })
    account.heardAtMs = performance.now()
    this.#earnAll(Math.max(this.#reachedByCorrect('owedBytes'), 0))
  }

  uponDelivered(proposer: string | undefined, bytes: number): void {
    this.#deliveredAtMs = performance.now()
    const account = proposer === undefined ? undefined : this.#accounts.get(proposer)
    if (account !== undefined) this.#earn(account, bytes)
  }

  remove(peerId: string): void {
    const account = this.#accounts.get(peerId)
    this.#accounts.delete(peerId)
    if (account !== undefined) this.#earn(account, Infinity)
  }

  stop(): void {
    clearTimeout(this.#timer)
    this.#timer = undefined
  }

  #account(peerId: string): Account {
    const account = this.#accounts.get(peerId) ?? {
      owedBytes: this.#leastOwedBytes,
      asked: 0,
      heardAtMs: -Infinity,
      waiting: []
    }
    this.#accounts.set(peerId, account)
    return account
  }

  get #leastOwedBytes(): number {
    return -SAVED_SHARE * this.#limits.maxMessageBytes
  }

  /** The (t + 1)-th highest. */
  #reachedByCorrect(field: 'owedBytes' | 'heardAtMs'): number {
    const values = [...this.#accounts.values()].map((account) => account[field])
    return values.sort((a, b) => b - a)[this.#limits.faulty] ?? -Infinity
  }

  #earnAll(bytes: number): void {
    for (const account of this.#accounts.values()) {
      this.#earn(account, bytes)
      if (account.owedBytes > 0) this.#timer ??= setTimeout(() => this.#uponTick(), this.#limits.deltaMs)
    }
  }

  #earn(account: Account, bytes: number): void {
    const { waiting } = account
    account.owedBytes = Math.max(account.owedBytes - bytes, this.#leastOwedBytes)
    let paidBytes = waiting.reduce((sum, each) => sum + each.bytes, -account.owedBytes)
    for (let [first] = waiting; first !== undefined && first.bytes <= paidBytes; [first] = waiting) {
      paidBytes -= first.bytes
      waiting.shift()
      first.earned()
    }
  }

  #uponTick(): void {
    const { faulty, deltaMs, maxMessageBytes } = this.#limits
    const movedAtMs = Math.max(this.#deliveredAtMs, this.#reachedByCorrect('heardAtMs'))
    const doublings = Math.max((performance.now() - movedAtMs) / deltaMs - STALLED_DELTAS, 0)
    this.#timer = undefined
    this.#earnAll(Math.ceil((2 ** doublings * TICK_SHARE * maxMessageBytes) / Math.max(faulty, 1)))
  }
}
