// Serves what peers have missed: stored values, and the messages of transfers and of heights in flight.
//
// A faulty peer can ask for these without end, so each peer has a budget of bytes per δ and a short queue. A request
// that is over the budget waits for it. While the log is busy, a peer must also earn what it is served, as a share of
// what is delivered. So a flood costs a fixed part of the cluster's own rate, whatever that is.
import { NO_HEIGHT } from '../model/messages.js'
import { lagHeights } from '../model/parameters.js'
import type { Runtime } from '../runtime/runtime.js'

const MIN_BUDGET_BYTES = 16 * 2 ** 20
/** What the least request is charged, since each may cost a read from disk or a few signatures. */
const REQUEST_BYTES = 16 * 2 ** 10
/** What the t + 1 correct members that keep up serve a peer together, over what they deliver. It lets the peer gain. */
const LEAD = 1.5
/** A height earns this besides its value, since deciding one takes more work than serving this much. */
const HEIGHT_BYTES = 256 * 2 ** 10
/** A slower log counts as delivering this much in each δ. A faulty member can set its pace while a correct one is behind. */
const LEAST_PACE_BYTES = 2 * 2 ** 20
/** A log that has delivered nothing for this many δ may need the peer that is behind. Values can take long to arrive. */
const STUCK_DELTAS = { idle: 0, waiting: 8, receiving: 64 }
/** The most that a node which only follows the log asks for at once, unless the window is wider. */
export const MAX_FETCHED_HEIGHTS = 64

interface Account {
  spentBytes: number
  earnedBytes: number
  /** Whether it goes on earning once it has saved a budget. Faulty peers waste some of its time, and it must make up for that. */
  farBehind: boolean
  loading: boolean
  fetches: Set<number>
  resends: Set<number>
}

export type Activity = keyof typeof STUCK_DELTAS

export interface RepairsUser {
  resend(peer: number, height: number): void
  activity(): Activity
  /** Shows a peer that its requests still stand. */
  reassure(peer: number): void
}

export class Repairs {
  readonly #runtime: Runtime
  readonly #user: RepairsUser
  readonly #budgetBytes: number
  readonly #accounts = new Map<number, Account>()
  /** The peers that vote on nothing, and so fetch beyond their window. */
  readonly followers = new Set<number>()
  #refilling = false
  #wasBusy = false
  #quietDeltas = 0
  /** How far the log is ahead of the least pace. Large values come in lumps. */
  #aheadBytes = 0

  constructor(runtime: Runtime, user: RepairsUser) {
    this.#runtime = runtime
    this.#user = user
    this.#budgetBytes = Math.max(runtime.parameters.maxValueBytes, MIN_BUDGET_BYTES)
  }

  request(peer: number, queue: 'fetches' | 'resends', height: number): void {
    const account = this.#accounts.get(peer) ?? {
      spentBytes: 0,
      earnedBytes: this.#budgetBytes,
      farBehind: false,
      loading: false,
      fetches: new Set(),
      resends: new Set()
    }
    this.#accounts.set(peer, account)
    const { delivered, parameters } = this.#runtime
    if (queue === 'fetches') account.farBehind = height < delivered - lagHeights(parameters)
    // A correct peer wants no more heights than this, so anything older is stale.
    const most = Math.max(parameters.window, this.followers.has(peer) ? MAX_FETCHED_HEIGHTS : 0)
    const heights = [...account[queue].add(height)].filter((each) => each !== NO_HEIGHT)
    if (heights.length > most) account[queue].delete(Math.min(...heights))
    this.#serve(peer, account)
  }

  uponDelivered(valueBytes: number): void {
    const bytes = valueBytes + HEIGHT_BYTES
    this.#quietDeltas = 0
    this.#aheadBytes = Math.min(this.#aheadBytes + bytes, this.#budgetBytes)
    for (const [peer, account] of this.#accounts) {
      this.#earn(account, bytes)
      this.#serve(peer, account)
    }
  }

  #earn(account: Account, deliveredBytes: number): void {
    const share = Math.ceil((LEAD * deliveredBytes) / (this.#runtime.parameters.faulty + 1))
    if (account.farBehind || account.earnedBytes < this.#budgetBytes) account.earnedBytes += share
  }

  #affords({ spentBytes, earnedBytes }: Account): boolean {
    return spentBytes < this.#budgetBytes && earnedBytes > 0
  }

  #serve(peer: number, account: Account): void {
    const runtime = this.#runtime
    for (const height of account.resends) {
      if (!this.#affords(account)) return
      account.resends.delete(height)
      this.#spend(account, () => this.#user.resend(peer, height))
    }
    if (account.loading || account.fetches.size === 0 || !this.#affords(account)) return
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
    const bytes = Math.max(this.#runtime.repair(action), REQUEST_BYTES)
    account.spentBytes += bytes
    account.earnedBytes -= bytes
    this.#scheduleRefill()
  }

  #scheduleRefill(): void {
    if (this.#refilling) return
    this.#refilling = true
    this.#runtime.setTimer(this.#runtime.parameters.deltaMs, () => this.#refill())
  }

  #refill(): void {
    const busy = this.#quietDeltas++ < STUCK_DELTAS[this.#user.activity()]
    // A busy log has idle moments too, so it takes two in a row.
    const idle = !busy && !this.#wasBusy
    const shortBytes = Math.max(LEAST_PACE_BYTES - this.#aheadBytes, 0)
    this.#aheadBytes += shortBytes - LEAST_PACE_BYTES
    this.#wasBusy = busy
    this.#refilling = false
    for (const [peer, account] of this.#accounts) {
      account.spentBytes = Math.max(account.spentBytes - this.#budgetBytes, 0)
      if (idle) account.earnedBytes = Math.max(account.earnedBytes, this.#budgetBytes)
      else this.#earn(account, shortBytes)
      if (account.spentBytes > 0 || account.earnedBytes <= 0) this.#scheduleRefill()
      this.#serve(peer, account)
      if (account.fetches.size > 0 && account.earnedBytes <= 0) this.#user.reassure(peer)
    }
  }
}
