// Serves what peers have missed: stored values, and the messages of transfers and of heights in flight.
//
// A faulty peer can ask for these without end, so each peer has a budget of bytes per δ and a short queue. A request
// that is over the budget waits for it.
import { NO_HEIGHT } from '../model/messages.js'
import type { Runtime } from '../runtime/runtime.js'

const MIN_BUDGET_BYTES = 16 * 2 ** 20
/** What the least request is charged, since each may cost a read from disk or a few signatures. */
const REQUEST_BYTES = 16 * 2 ** 10
/** The most that a node which only follows the log asks for at once, unless the window is wider. */
export const MAX_FETCHED_HEIGHTS = 64

interface Account {
  spentBytes: number
  loading: boolean
  fetches: Set<number>
  resends: Set<number>
}

export class Repairs {
  readonly #runtime: Runtime
  readonly #resend: (peer: number, height: number) => void
  readonly #budgetBytes: number
  readonly #accounts = new Map<number, Account>()
  /** The peers that vote on nothing, and so fetch beyond their window. */
  readonly followers = new Set<number>()
  #refilling = false

  constructor(runtime: Runtime, resend: (peer: number, height: number) => void) {
    this.#runtime = runtime
    this.#resend = resend
    this.#budgetBytes = Math.max(runtime.parameters.maxValueBytes, MIN_BUDGET_BYTES)
  }

  request(peer: number, queue: 'fetches' | 'resends', height: number): void {
    const account = this.#accounts.get(peer) ?? {
      spentBytes: 0,
      loading: false,
      fetches: new Set(),
      resends: new Set()
    }
    this.#accounts.set(peer, account)
    // A correct peer wants no more heights than this, so anything older is stale.
    const most = Math.max(this.#runtime.parameters.window, this.followers.has(peer) ? MAX_FETCHED_HEIGHTS : 0)
    const heights = [...account[queue].add(height)].filter((each) => each !== NO_HEIGHT)
    if (heights.length > most) account[queue].delete(Math.min(...heights))
    this.#serve(peer, account)
  }

  #serve(peer: number, account: Account): void {
    const runtime = this.#runtime
    for (const height of account.resends) {
      if (account.spentBytes >= this.#budgetBytes) return
      account.resends.delete(height)
      this.#spend(account, () => this.#resend(peer, height))
    }
    if (account.loading || account.fetches.size === 0 || account.spentBytes >= this.#budgetBytes) return
    const height = Math.min(...account.fetches)
    account.fetches.delete(height)
    account.loading = true
    runtime.compute({ type: 'load', height }, ({ entry }) => {
      account.loading = false
      this.#spend(account, () =>
        runtime.send(
          [peer],
          entry === undefined
            ? { kind: 'absent', height }
            : { kind: 'value', height, certificate: entry.certificate, payload: entry.value }
        )
      )
      this.#serve(peer, account)
    })
  }

  #spend(account: Account, action: () => void): void {
    account.spentBytes += Math.max(this.#runtime.repair(action), REQUEST_BYTES)
    this.#scheduleRefill()
  }

  #scheduleRefill(): void {
    if (this.#refilling) return
    this.#refilling = true
    this.#runtime.setTimer(this.#runtime.parameters.deltaMs, () => {
      this.#refilling = false
      for (const [peer, account] of this.#accounts) {
        account.spentBytes = Math.max(account.spentBytes - this.#budgetBytes, 0)
        if (account.spentBytes > 0) this.#scheduleRefill()
        this.#serve(peer, account)
      }
    })
  }
}
