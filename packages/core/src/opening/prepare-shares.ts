// Makes the prepare QC of an opening.
//
// A quorum of shares needs a pairing to check, which is the largest cost of a small value. The shares of all n members
// check each other. So a member that has a quorum waits for the rest, for as long as the pairing would take. To the
// protocol that is only a late share. A commit QC is shown to outsiders, and is always checked with a pairing.
import { toHex } from '../model/bytes.js'
import type { Certificate, Header } from '../model/header.js'
import type { Context } from '../runtime/context.js'
import { Shares } from '../runtime/shares.js'

const MAX_WAIT_DELTAS = 1 / 16
/** Comparing shares takes n² additions, which beyond this cost as much as the pairing. */
const MAX_MEMBERS = 16
/** Where the last shares are always late, a member tries at one height in 2⁷. */
const MAX_MISSES = 7

/** Whether waiting has paid lately. It outlasts a height. */
export class Stragglers {
  #misses = 0
  #fromHeight = 0

  awaitedAt(height: number): boolean {
    return height >= this.#fromHeight
  }

  came(): void {
    this.#misses = Math.max(this.#misses - 1, 0)
  }

  missed(height: number): void {
    this.#fromHeight = height + 2 ** this.#misses
    this.#misses = Math.min(this.#misses + 1, MAX_MISSES)
  }
}

type UponQc = (qc: Certificate) => void

interface Tally {
  header: Header
  shares: Shares
}

export class PrepareShares {
  readonly #context: Context
  readonly #stragglers: Stragglers
  readonly #voters = new Set<number>()
  readonly #tallies = new Map<string, Tally>()
  /** For the one that has a quorum. */
  #wait: { tally: Tally; timer: number } | undefined

  constructor(context: Context, stragglers: Stragglers) {
    this.#context = context
    this.#stragglers = stragglers
  }

  get size(): number {
    return this.#voters.size
  }

  /** @param uponQc is called now or after the wait, if there is a QC by then */
  add(from: number, header: Header, share: Uint8Array, uponQc: UponQc): void {
    const context = this.#context
    const { shortcut } = context.runtime.keys
    if (this.#voters.has(from)) return
    this.#voters.add(from)
    const { proposer, opened, empty, protocol, length, hash } = header
    const key = [proposer, opened, empty, protocol, length, toHex(hash)].join()
    const tally = this.#tallies.get(key) ?? {
      header,
      shares: new Shares(context, { kind: 'prepare', view: 1, header })
    }
    this.#tallies.set(key, tally)
    tally.shares.keep(from, share)

    if (this.#wait !== undefined) {
      if (this.#voters.size === context.parameters.members) this.#endWait(this.#wait.tally, uponQc)
    } else if (shortcut !== undefined && this.#worthWaiting(tally)) {
      const waitMs = Math.min(shortcut.combineMs(), MAX_WAIT_DELTAS * context.deltaMs())
      this.#wait = { tally, timer: context.after(waitMs, () => this.#endWait(tally, uponQc)) }
    } else {
      conclude(tally, tally.shares.combine(), uponQc)
    }
  }

  stop(): void {
    if (this.#wait !== undefined) this.#context.cancel(this.#wait.timer)
    this.#wait = undefined
  }

  #worthWaiting({ shares }: Tally): boolean {
    const { runtime, parameters, height } = this.#context
    const { quorum, members } = parameters
    if (shares.size !== quorum || this.#voters.size !== quorum || quorum === members || members > MAX_MEMBERS)
      return false
    const present = runtime.others.every((member) => !runtime.absent(member, height) && runtime.trusts(member))
    return present && this.#stragglers.awaitedAt(height)
  }

  #endWait(tally: Tally, uponQc: UponQc): void {
    this.stop()
    const signature = tally.shares.combineAll()
    if (signature === undefined) this.#stragglers.missed(this.#context.height)
    else this.#stragglers.came()
    conclude(tally, signature ?? tally.shares.combine(), uponQc)
  }
}

function conclude({ header }: Tally, signature: Uint8Array | undefined, uponQc: UponQc): void {
  if (signature !== undefined) uponQc({ view: 1, header, signature })
}
