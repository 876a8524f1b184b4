// The safety rules of Agreement's first view, which has two rounds, among all.
//
// Two prepare QCs of this view would need a correct member to vote twice, so there is at most one. A commit QC means that
// t + 1 correct members locked on it before they left the opening, and so before they sent any VIEW-CHANGE. From there
// the argument in agreement/voter.ts holds.
import type { Certificate, Header } from '../model/header.js'
import type { Context } from '../runtime/context.js'
import { Shares } from '../runtime/shares.js'
import { inOpening } from '../storage/records.js'
import { PrepareShares, type Stragglers } from './prepare-shares.js'

const VIEW = 1

export class FirstView {
  readonly #context: Context
  readonly #prepares: PrepareShares
  /** A commit share names no header, so it waits for the prepare QC. */
  readonly #early = new Map<number, Uint8Array>()
  #commits: { header: Header; shares: Shares } | undefined

  constructor(context: Context, stragglers: Stragglers) {
    this.#context = context
    this.#prepares = new PrepareShares(context, stragglers)
  }

  /** How many shares are held. */
  get held(): number {
    return this.#prepares.size + this.#early.size
  }

  get mayVote(): boolean {
    const { state } = this.#context.store
    return inOpening(state) && state.voted === undefined
  }

  /** After a restart, this member counts its own shares again. */
  start(): void {
    const { store, self } = this.#context
    const { prepared, lock } = store.state
    this.resend(self)
    // Release 0.1.0 locked one round after it kept the QC.
    if (lock?.view === VIEW) this.#tally(lock.header)
    else if (prepared?.view === VIEW) this.#uponQc(prepared)
  }

  stop(): void {
    this.#prepares.stop()
  }

  /** @param header of "nothing", of a valid value that is stored, or with a dispersal certificate */
  vote(header: Header): void {
    if (!this.mayVote) return
    this.#context.store.save({ view: VIEW, voted: header })
    this.#context.reportPhase('agreement', VIEW)
    this.#sendPrepareShare(this.#everyone, header)
  }

  uponPrepareShare(from: number, header: Header, share: Uint8Array): void {
    if (this.#commits === undefined) this.#prepares.add(from, header, share, (qc) => this.#uponQc(qc))
  }

  uponCommitShare(from: number, share: Uint8Array): void {
    if (this.#commits === undefined) return void this.#early.set(from, share)
    const { header, shares } = this.#commits
    const signature = shares.add(from, share)
    // The rule for DECIDE broadcasts it.
    if (signature !== undefined)
      this.#context.send([this.#context.self], { kind: 'decide', certificate: { view: VIEW, header, signature } })
  }

  resend(peer: number): void {
    const { view, voted, lock } = this.#context.store.state
    if (view !== VIEW) return
    if (voted !== undefined) this.#sendPrepareShare([peer], voted)
    if (lock !== undefined) this.#sendCommitShare([peer], lock.header)
  }

  #uponQc(qc: Certificate): void {
    const { store } = this.#context
    // A member that has left may have said that it holds no lock.
    if (inOpening(store.state)) {
      store.save({ view: VIEW, prepared: qc, lock: qc })
      this.#sendCommitShare(this.#everyone, qc.header)
    }
    this.#tally(qc.header)
  }

  #tally(header: Header): void {
    this.#prepares.stop()
    this.#commits = { header, shares: new Shares(this.#context, { kind: 'commit', view: VIEW, header }) }
    for (const [from, share] of this.#early) this.uponCommitShare(from, share)
    this.#early.clear()
  }

  #sendPrepareShare(to: number[], header: Header): void {
    const signature = this.#context.sign({ kind: 'prepare', view: VIEW, header })
    this.#context.send(to, { kind: 'prepare-share', header, signature })
  }

  #sendCommitShare(to: number[], header: Header): void {
    const signature = this.#context.sign({ kind: 'commit', view: VIEW, header })
    this.#context.send(to, { kind: 'commit-vote', view: VIEW, signature })
  }

  get #everyone(): number[] {
    return [...this.#context.runtime.others, this.#context.self]
  }
}
