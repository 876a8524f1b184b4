// Agreement's safety rules: when a member votes. Nothing else in Agreement can break agreement.
//
// If a commit QC for a header forms in view v, then t + 1 correct members locked on it in v. They vote for no other
// header unless shown a prepare QC from after v, and by induction no such QC forms without one of them.
//
// The opening locks after one round, so a member can hold a lock of view 1 that nobody else knows of. A quorum's word
// that it left the opening with no lock releases such a lock: the t + 1 behind a commit QC of view 1 never give it.
import { type Certificate, type Header, sameHeader } from '../model/header.js'
import { agreementLeader } from '../model/leaders.js'
import type { BodyOf } from '../model/messages.js'
import { type Phase, UNLOCKED } from '../model/statement.js'
import type { Context } from '../runtime/context.js'

export type LeaderBody = BodyOf<'prepare' | 'precommit' | 'commit'>

export const viewOf = (body: LeaderBody): number => (body.kind === 'prepare' ? body.view : body.certificate.view)

export class Voter {
  readonly #context: Context
  readonly #dispersed: (from: number, certificate: Certificate) => boolean

  /** @param dispersed checks a dispersal certificate, which is Agreement's external validity */
  constructor(context: Context, dispersed: (from: number, certificate: Certificate) => boolean) {
    this.#context = context
    this.#dispersed = dispersed
  }

  /** Leaves the current view for good. */
  enter(view: number): void {
    const { store } = this.#context
    if (view > store.state.view) store.save({ view, proposal: undefined, unlocked: undefined, voted: undefined })
    this.sendAll()
  }

  /** Sends the leader all that this member has said in the current view. */
  sendAll(): void {
    const { view, voted, prepared, lock } = this.#context.store.state
    // The first view needs no VIEW-CHANGE, since no QC is older. Once the view has a QC, it is past needing any.
    if (view > 1 && prepared?.view !== view) {
      const unlocked = this.#context.parameters.opening && prepared === undefined && lock === undefined
      const word = unlocked ? { signature: this.#context.sign(UNLOCKED) } : prepared && { certificate: prepared }
      this.#context.send([this.#leader], { kind: 'view-change', view, ...word })
    }
    if (voted !== undefined) this.#vote('prepare', voted)
    if (prepared?.view === view) this.#vote('precommit', prepared.header)
    if (lock?.view === view) this.#vote('commit', lock.header)
  }

  receive(from: number, body: LeaderBody): void {
    // A late vote in an old view breaks agreement: it could complete a QC that the later views know nothing of.
    if (viewOf(body) !== this.#context.store.state.view || from !== this.#leader) return
    if (body.kind === 'prepare') this.#uponPrepare(from, body)
    else if (body.kind === 'precommit') this.#uponPrecommit(from, body.certificate)
    else this.#uponCommit(from, body.certificate)
  }

  /**
   * PREPARE carries either a dispersal certificate or a prepare QC. The QC stands for both, since the correct members
   * that formed the first QC for a header had checked its dispersal certificate.
   */
  #uponPrepare(from: number, { certificate: justification, signature }: BodyOf<'prepare'>): void {
    const { voted, lock } = this.#context.store.state
    if (voted !== undefined) return
    const bound =
      lock !== undefined && !sameHeader(lock.header, justification.header) && justification.view <= lock.view
    if (bound && !this.#releases(from, lock, signature)) return
    const justified =
      justification.view === 0 ? this.#dispersed(from, justification) : this.#isQc(from, 'prepare', justification)
    if (!justified) return
    this.#context.store.save({ voted: justification.header })
    this.#vote('prepare', justification.header)
  }

  #releases(from: number, lock: Certificate, signature: Uint8Array | undefined): boolean {
    return lock.view === 1 && signature !== undefined && this.#context.verify(from, UNLOCKED, signature)
  }

  #uponPrecommit(from: number, qc: Certificate): void {
    if (this.#context.store.state.prepared?.view === qc.view || !this.#isQc(from, 'prepare', qc)) return
    this.#context.store.save({ prepared: qc })
    this.#vote('precommit', qc.header)
  }

  #uponCommit(from: number, qc: Certificate): void {
    if (this.#context.store.state.lock?.view === qc.view || !this.#isQc(from, 'precommit', qc)) return
    this.#context.store.save({ lock: qc })
    this.#vote('commit', qc.header)
  }

  #isQc(from: number, kind: Phase, { view, header, signature }: Certificate): boolean {
    return this.#context.verify(from, { kind, view, header }, signature)
  }

  #vote(kind: Phase, header: Header): void {
    const { view } = this.#context.store.state
    const signature = this.#context.sign({ kind, view, header })
    this.#context.send([this.#leader], { kind: `${kind}-vote`, view, signature })
  }

  get #leader(): number {
    const { parameters, turn, store } = this.#context
    return agreementLeader(parameters, turn.opener, store.state.view)
  }
}
