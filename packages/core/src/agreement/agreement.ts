// Agreement on a header: Quad, which is a three-phase view core under RareSync.
//
// An epoch is t + 1 views, so one of them has a correct leader. Inside an epoch, views advance on the local timer alone,
// and members synchronise only between epochs. That is what keeps the cost at O(n²) small messages.
import { type Certificate, sameHeader } from '../model/header.js'
import { agreementLeader } from '../model/leaders.js'
import type { BodyOf } from '../model/messages.js'
import type { Context } from '../runtime/context.js'
import { Sync } from '../sync/sync.js'
import { Leader } from './leader.js'
import { type LeaderBody, viewOf, Voter } from './voter.js'

/** A view takes 8δ, and members may enter it 2δ apart. */
const VIEW_DELTAS = 10

type ViewBody = LeaderBody | BodyOf<'view-change'>

export type AgreementBody = ViewBody | BodyOf<'prepare-vote' | 'epoch-completed' | 'enter-epoch'>

const viewOfAny = (body: ViewBody): number => (body.kind === 'view-change' ? body.view : viewOf(body))

export class Agreement {
  readonly #context: Context
  readonly #voter: Voter
  readonly #sync: Sync
  /** Messages of later views: for each sender and kind, the highest. */
  readonly #early = new Map<string, { from: number; body: ViewBody }>()
  #own: Certificate | undefined
  #leader: Leader | undefined

  constructor(context: Context) {
    const viewsPerEpoch = context.parameters.faulty + 1
    // The opening is view 1.
    const viewsBefore = (epoch: number): number => (epoch - 1) * viewsPerEpoch + Number(context.parameters.opening)
    this.#context = context
    this.#voter = new Voter(context, (from, certificate) => this.isValid(from, certificate))
    this.#sync = new Sync(context, {
      kind: 'epoch',
      firstView: 1,
      deltaMs: (epoch) => context.deltaMs(epoch - 1),
      durationDeltas: () => VIEW_DELTAS,
      prolong: (epoch) => {
        const { view } = context.store.state
        if (view < viewsBefore(epoch + 1)) this.#enter(view + 1)
        return view < viewsBefore(epoch + 1)
      },
      // After a restart, the stored view is already inside the epoch.
      advance: (epoch) => this.#enter(Math.max(viewsBefore(epoch) + 1, context.store.state.view))
    })
  }

  /** How many messages are held. */
  get held(): number {
    return this.#early.size + this.#sync.held
  }

  /** Starts, with a dispersal certificate. The decision is a DECIDE that this member sends to itself or receives. */
  propose(certificate: Certificate): void {
    this.#own = certificate
    this.#sync.start()
  }

  stop(): void {
    this.#context.close()
    this.#early.clear()
  }

  receive(from: number, body: AgreementBody): void {
    switch (body.kind) {
      case 'prepare-vote':
      case 'precommit-vote':
      case 'commit-vote':
        return this.#leader?.uponVote(from, body)
      case 'view-change':
      case 'prepare':
      case 'precommit':
      case 'commit':
        return this.#uponViewMessage(from, body)
      default:
        return this.#sync.receive(from, body)
    }
  }

  resend(peer: number): void {
    if (this.#own === undefined) return
    this.#sync.resend(peer)
    this.#leader?.sendAll([peer])
    if (peer === this.#leaderOf(this.#context.store.state.view)) this.#voter.sendAll()
  }

  /** External validity: whether a header has a dispersal certificate. */
  protected isValid(from: number, { header, signature }: Certificate): boolean {
    if (this.#own !== undefined && sameHeader(this.#own.header, header)) return true
    return this.#context.verify(from, { kind: 'dispersal', view: 0, header }, signature)
  }

  #enter(view: number): void {
    if (this.#own === undefined) throw new Error('Agreement enters no view before it has a proposal')
    this.#context.reportPhase('agreement', view)
    this.#voter.enter(view)
    this.#leader = this.#leaderOf(view) === this.#context.self ? new Leader(this.#context, view, this.#own) : undefined
    this.#leader?.start()
    for (const [slot, { from, body }] of this.#early) {
      if (viewOfAny(body) > view) continue
      this.#early.delete(slot)
      this.#uponViewMessage(from, body)
    }
  }

  #uponViewMessage(from: number, body: ViewBody): void {
    const view = viewOfAny(body)
    const current = this.#context.store.state.view
    if (this.#own === undefined || view > current) {
      const slot = `${body.kind} ${from}`
      const held = this.#early.get(slot)
      if (held === undefined || viewOfAny(held.body) < view) this.#early.set(slot, { from, body })
    } else if (body.kind !== 'view-change') {
      this.#voter.receive(from, body)
    } else if (view === current) {
      this.#leader?.uponViewChange(from, body)
    }
  }

  #leaderOf(view: number): number {
    return agreementLeader(this.#context.parameters, this.#context.turn.opener, view)
  }
}
