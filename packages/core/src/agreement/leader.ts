import type { Certificate } from '../model/header.js'
import type { BodyOf } from '../model/messages.js'
import { type Phase, UNLOCKED } from '../model/statement.js'
import type { Context } from '../runtime/context.js'
import { Shares } from '../runtime/shares.js'

const PHASES = { 'prepare-vote': 'prepare', 'precommit-vote': 'precommit', 'commit-vote': 'commit' } as const

/** The leader of one of Agreement's views: it picks a header, and turns each round of votes into a QC. */
export class Leader {
  readonly #context: Context
  readonly #view: number
  readonly #own: Certificate
  readonly #viewChanges = new Map<number, Certificate | undefined>()
  readonly #votes = new Map<Phase, Shares>()
  readonly #unlocked: Shares

  /** @param own the dispersal certificate to propose if nobody reports a QC */
  constructor(context: Context, view: number, own: Certificate) {
    this.#context = context
    this.#view = view
    this.#own = own
    this.#unlocked = new Shares(context, UNLOCKED)
  }

  start(): void {
    const { store, runtime, self } = this.#context
    if (store.state.proposal !== undefined) this.sendAll([...runtime.others, self])
    else if (this.#view === 1) this.#propose(this.#own)
  }

  /** Sends all that this leader has said. Its own votes stored each QC. */
  sendAll(to: readonly number[]): void {
    const view = this.#view
    const { proposal, unlocked, prepared, lock } = this.#context.store.state
    if (proposal !== undefined) {
      this.#context.send(to, { kind: 'prepare', view, certificate: proposal, ...(unlocked && { signature: unlocked }) })
    }
    if (prepared?.view === view) this.#context.send(to, { kind: 'precommit', certificate: prepared })
    if (lock?.view === view) this.#context.send(to, { kind: 'commit', certificate: lock })
  }

  uponViewChange(from: number, { certificate: qc, signature: share }: BodyOf<'view-change'>): void {
    const { store, parameters } = this.#context
    if (store.state.proposal !== undefined || this.#viewChanges.has(from)) return
    this.#viewChanges.set(from, qc)
    const unlocked = qc === undefined && share !== undefined ? this.#unlocked.add(from, share) : undefined
    if (unlocked !== undefined) return this.#propose(this.#own, unlocked)
    // Only the highest QC is used, so only that one is checked.
    while (this.#viewChanges.size >= parameters.quorum) {
      const highest = this.#highestQc()
      // After an opening, the rest of the correct members will bring either a QC or the missing shares.
      if (highest === undefined) return parameters.opening ? undefined : this.#propose(this.#own)
      const { view, header, signature } = highest.qc
      if (this.#context.verify(highest.from, { kind: 'prepare', view, header }, signature)) {
        return this.#propose(highest.qc)
      }
      this.#viewChanges.delete(highest.from)
    }
  }

  uponVote(from: number, vote: BodyOf<'prepare-vote'>): void {
    const header = this.#context.store.state.proposal?.header
    if (header === undefined || vote.view !== this.#view) return
    const kind = PHASES[vote.kind]
    const shares = this.#votes.get(kind) ?? new Shares(this.#context, { kind, view: this.#view, header })
    this.#votes.set(kind, shares)
    const signature = shares.add(from, vote.signature)
    if (signature === undefined) return

    const certificate = { view: this.#view, header, signature }
    if (kind === 'prepare') this.#context.broadcast({ kind: 'precommit', certificate })
    else if (kind === 'precommit') this.#context.broadcast({ kind: 'commit', certificate })
    // The rule for DECIDE broadcasts it.
    else this.#context.send([this.#context.self], { kind: 'decide', certificate })
  }

  #highestQc(): { from: number; qc: Certificate } | undefined {
    let highest
    for (const [from, qc] of this.#viewChanges) {
      if (qc !== undefined && qc.view > (highest?.qc.view ?? 0)) highest = { from, qc }
    }
    return highest
  }

  #propose(certificate: Certificate, unlocked?: Uint8Array): void {
    this.#context.store.save({ proposal: certificate, unlocked })
    this.#context.broadcast({
      kind: 'prepare',
      view: this.#view,
      certificate,
      ...(unlocked && { signature: unlocked })
    })
  }
}
