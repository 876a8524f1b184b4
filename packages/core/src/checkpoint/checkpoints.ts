// Wires the parts of checkpoints together, for a member or an observer.
//
// A node that is behind everyone's pruning first skips its log to a checkpoint, which takes only the certificate, and so
// votes again at once. Its application then finds heights missing and asks for a state. Only that fetches any chunks.
import { NO_BYTES } from '../model/bytes.js'
import { type Certified, type Contents, isCheckpointHeight, type Mark, sameContents } from '../model/checkpoint.js'
import { NO_HASH } from '../model/header.js'
import { type BodyOf, type CheckpointBody, isCheckpointBody, NO_HEIGHT } from '../model/messages.js'
import type { CheckpointInput, CheckpointsInit, CheckpointStatus } from '../runtime/checkpoint-effects.js'
import type { Runtime } from '../runtime/runtime.js'
import { type Box, encodeMark, type ShelfState } from '../storage/checkpoint-records.js'
import { markKey } from '../storage/records.js'
import { checkpointBody } from '../wire/checkpoint.js'
import { Attestations } from './attestations.js'
import { Certificates } from './certificates.js'
import { Fetch } from './fetch.js'
import { type Answer, type Borrower, Lender } from './lender.js'
import { Restores } from './restores.js'
import { Seeker } from './seeker.js'
import { Shelf } from './shelf.js'
import { safestOffer, Skipper, type SkipperUser } from './skipper.js'
import { Taker } from './taker.js'
import { Verdicts } from './verdicts.js'

/** What checkpoints need of the log. */
export interface CheckpointsUser extends Pick<SkipperUser, 'stranded' | 'latest' | 'skip'> {
  /** An observer compares and fetches, and neither signs nor serves. */
  readonly member: boolean
  /** A member that has lost its store may have signed anything up to this height. */
  sitsOut(): number
}

export type CheckpointsInput = Extract<CheckpointInput, { type: 'take' | 'pass' | 'restore' | 'release' | 'guest' }>

/** Those that know members by their numbers, and so last for one committee. */
interface Parts {
  attestations: Attestations
  lender: Lender
  seeker: Seeker
  fetch: Fetch
  skipper: Skipper | undefined
}

export class Checkpoints implements CheckpointStatus {
  readonly #runtime: Runtime
  readonly #user: CheckpointsUser
  /** Empty if there is none. */
  readonly #application: string
  readonly #shelf: Shelf
  readonly #certificates: Certificates
  readonly #verdicts: Verdicts
  readonly #restores: Restores
  readonly #taker: Taker
  readonly #prunes: boolean
  #parts: Parts
  /** Set from a skip until the log has caught up, since the members could otherwise prune faster. */
  #trailing = false

  constructor(runtime: Runtime, init: CheckpointsInit, state: ShelfState, user: CheckpointsUser) {
    const application = init.application ?? ''
    const shelf = new Shelf(runtime, state)
    this.#runtime = runtime
    this.#user = user
    this.#application = application
    this.#prunes = init.prunes
    this.#shelf = shelf
    this.#certificates = new Certificates(runtime)
    this.#restores = new Restores(runtime, shelf, application)
    this.#verdicts = new Verdicts(runtime, application, this.held?.height ?? 0)
    this.#taker = new Taker(runtime, shelf, {
      application,
      member: user.member,
      done: (height, contents, box, mark) => (box ? this.#draft(box, contents, mark) : this.#compare(height, contents))
    })
    this.#parts = this.#build()
  }

  get held(): CheckpointStatus['held'] {
    return this.#restores.held
  }

  get prunable(): number {
    const { held, height } = this.#shelf
    const own = held !== undefined && this.#suits(held.certified) ? height : 0
    return Math.min(own, this.#parts.lender.prunable, this.#restores.prunable)
  }

  /** The height of the latest certified checkpoint that this node knows of, or 0. */
  get latest(): number {
    return this.#certificates.height
  }

  /** Whether a node that cannot get the next height will skip it. */
  get canSkip(): boolean {
    const { latest } = this.#certificates
    return this.#parts.skipper !== undefined && latest !== undefined && this.#leadsOn(latest)
  }

  /** Whether a certificate could still tell this node something about its own state. */
  get unsettled(): boolean {
    return this.#shelf.drafts.some(({ box }) => box.height > this.latest)
  }

  get seeking(): boolean {
    return this.#parts.seeker.active
  }

  /** Whether this node has skipped to a checkpoint, and has yet to get its chunks. */
  get lacksState(): boolean {
    return this.#application !== '' && this.#shelf.held !== undefined && this.held === undefined
  }

  /** Whether the members keep the state of an application that this node does not run. */
  get lacksApplication(): boolean {
    const application = this.#certificates.latest?.checkpoint.application ?? ''
    return application !== '' && application !== this.#application
  }

  /** Shares of two committees do not combine, so each draft is signed again, with the new one. */
  uponSeated(): void {
    this.#parts = this.#build()
    this.#parts.attestations.settle(this.latest)
    if (this.#user.member) for (const draft of this.#shelf.drafts) this.#parts.attestations.sign(draft)
  }

  start(): void {
    const shelf = this.#shelf
    for (const each of [shelf.held, shelf.partial]) if (each !== undefined) this.#certificates.add(each.certified)
    this.#parts.attestations.settle(this.latest)
    shelf.dropDrafts(({ contents }) => contents.application !== this.#application)
    for (const draft of shelf.drafts) {
      this.#verdicts.note(draft.box.height, draft)
      if (this.#user.member) this.#parts.attestations.sign(draft)
    }
  }

  handle(input: CheckpointsInput): void {
    switch (input.type) {
      case 'take':
        return this.#take(input.id, input.height)
      case 'pass':
        return this.#pass(input.height, input.fingerprint)
      case 'restore':
        return this.#restores.add(input.id, input.atLeast)
      case 'release':
        this.#taker.release(input.id)
        return this.#restores.release(input.id)
      case 'guest': {
        const { id, guest, message } = input
        const answer: Answer = (body) =>
          this.#runtime.emit({ type: 'answer', id, message: body && { ...body, height: NO_HEIGHT } })
        return isCheckpointBody(message) ? this.#serve(guest, message, answer) : answer(undefined)
      }
    }
  }

  receive(from: number, body: CheckpointBody): void {
    switch (body.kind) {
      case 'attest':
        if (this.#user.member && this.#parts.attestations.receive(from, body)) this.#judge(body.checkpoint)
        return
      case 'checkpoint':
        return this.#uponCheckpoint(from, body)
      case 'chunk':
        return this.#parts.fetch.uponChunk(from, body)
      case 'no-chunk':
        return this.#parts.fetch.uponNoChunk(from, body)
      default:
        if (this.#user.member) this.#serve(from, body, (answer) => answer && this.#send([from], answer))
    }
  }

  /** A member has delivered the height of this mark. */
  uponDelivered(mark: Mark): void {
    const { height } = mark.head
    if (!isCheckpointHeight(height)) return
    if (this.#application !== '') return this.#runtime.write(markKey(height), encodeMark(mark))
    const contents = { application: '', root: this.#runtime.keys.hash(NO_BYTES), chunks: 0, bytes: 0 }
    if (height > this.latest) this.#draft(this.#shelf.newBox(height), contents, mark)
    else this.#compare(height, contents)
  }

  /** A member has said that it has pruned a height which this node lacks. */
  uponRefused(peer: number, height: number): void {
    this.#parts.skipper?.uponRefused(peer, height)
  }

  /** Recovery has found how far this member may have come. */
  signNothingUpTo(height: number): void {
    this.#shelf.signNothingUpTo(height)
  }

  uponConnected(peer: number): void {
    this.#parts.fetch.uponConnected(peer)
    this.#parts.seeker.ask([peer])
  }

  resend(peer: number): void {
    const { latest } = this.#certificates
    if (latest !== undefined) this.#send([peer], checkpointBody(latest, false))
    this.#parts.attestations.resend(peer, this.#shelf.drafts)
  }

  /** Ends each step. */
  update(): void {
    const { delivered } = this.#runtime
    this.#restore()
    this.#parts.fetch.update(this.#restores.least)
    this.#restore()
    this.#trailing &&= delivered < this.latest
    const forLog = this.#parts.skipper?.expecting === true ? delivered + 1 : this.#trailing ? 0 : undefined
    this.#parts.seeker.update(this.#restores.least === undefined ? forLog : this.#parts.fetch.wanted)
    this.#shelf.sweep((box) => this.#taker.fills(box) || this.#restores.reads(box) || this.#parts.lender.lends(box))
  }

  #build(): Parts {
    const runtime = this.#runtime
    const seeker = new Seeker(runtime)
    const skipping: SkipperUser = { ...this.#user, target: () => this.#skipTarget(), skip: (to) => this.#skip(to) }
    return {
      attestations: new Attestations(runtime, this.#application, (certified) => this.#learn(certified)),
      lender: new Lender(runtime, this.#shelf),
      seeker,
      fetch: new Fetch(runtime, this.#shelf, seeker, this.#application),
      skipper: this.#prunes ? new Skipper(runtime, skipping) : undefined
    }
  }

  #restore(): void {
    const restored = this.#restores.update(this.#certificates.latest)
    if (restored === undefined) return
    if (this.#verdicts.diverged) this.#shelf.dropDrafts(() => true)
    this.#verdicts.uponRestored(restored)
  }

  #take(id: number, height: number): void {
    // Members keep only their latest certificate, so there would be nothing to compare this with.
    const useless = height < this.latest && this.#certificates.at(height) === undefined
    const stored = this.held?.height === height || this.#shelf.drafts.some(({ box }) => box.height === height)
    this.#taker.take(id, height, useless ? 'not' : stored || height < this.#shelf.height ? 'hashed' : 'stored')
  }

  #pass(height: number, fingerprint: Uint8Array | undefined): void {
    this.#taker.checkHeight(height)
    const passed = fingerprint === undefined ? NO_HASH : this.#runtime.keys.hash(fingerprint)
    this.#verdicts.note(height, { passed })
    if (this.#user.member) this.#parts.attestations.pass(height, passed)
    this.#judge(height)
  }

  /** A member signs one checkpoint for a height, whatever its application says after a restart. */
  #draft(box: Box, contents: Contents, mark: Mark | undefined): void {
    const { height } = box
    const signs = mark !== undefined && height > Math.max(this.#shelf.signed, this.#user.sitsOut(), this.latest)
    const draft = { box, contents, mark: signs ? mark : undefined }
    if (signs) this.#shelf.signNothingUpTo(height)
    this.#shelf.addDraft(draft)
    this.#verdicts.note(height, draft)
    this.#parts.attestations.sign(draft)
    this.#judge(height)
  }

  #compare(height: number, contents: Contents): void {
    this.#verdicts.note(height, { contents })
    this.#judge(height)
  }

  #judge(height: number): void {
    const certified = this.#certificates.at(height)
    if (certified === undefined) this.#verdicts.uponAttested(height, this.#parts.attestations.camps(height))
    else this.#verdicts.uponCertified(certified)
    this.#tidy()
  }

  /** Holds the highest checkpoint that it can, and drops what can no longer be of use. */
  #tidy(): void {
    const shelf = this.#shelf
    const certificates = this.#certificates
    for (const { box, contents } of shelf.drafts.toReversed()) {
      const certified = certificates.at(box.height)
      if (certified === undefined || !sameContents(certified.checkpoint, contents) || box.height < shelf.height)
        continue
      shelf.hold({ certified, box })
      break
    }
    const reached = this.#application === '' ? certificates.highestUpTo(this.#runtime.delivered) : undefined
    if (reached !== undefined && reached.height > shelf.height) shelf.hold({ certified: reached, box: undefined })
    shelf.dropDrafts(
      ({ box }) => box.height < this.latest && (certificates.at(box.height) === undefined || box.height < shelf.height)
    )
    // The application is past these, or will start above them.
    const passed = Math.max(shelf.height, shelf.drafts[0]?.box.height ?? 0)
    certificates.forget((height) => height < passed)
  }

  #uponCheckpoint(from: number, body: BodyOf<'checkpoint'>): void {
    const height = body.checkpoint
    const offered = body.kept && this.#parts.seeker.expects(from)
    if (height < this.#shelf.height || !(offered || height > this.latest || this.#verdicts.awaits(height))) return
    const certified = this.#certificates.check(from, body)
    if (certified === undefined) return
    if (offered) this.#parts.seeker.offers.set(from, certified)
    this.#learn(certified)
  }

  #learn(certified: Certified): void {
    const { height, checkpoint } = certified
    const news = height > this.latest
    this.#certificates.add(certified)
    if (news) {
      this.#parts.attestations.settle(height)
      if (this.#user.member || this.#application !== '') this.#verdicts.uponApplication(checkpoint.application)
      // A member that differs, or that a faulty one kept its share from, cannot combine this itself.
      if (this.#user.member)
        this.#runtime.send(this.#runtime.audience, { ...checkpointBody(certified, false), height: NO_HEIGHT })
    }
    this.#verdicts.uponCertified(certified)
    this.#tidy()
  }

  #serve(borrower: Borrower, body: CheckpointBody, answer: Answer): void {
    if (body.kind === 'keep') return this.#parts.lender.uponKeep(borrower, body, answer)
    if (body.kind === 'want-chunk') return this.#parts.lender.uponWant(borrower, body, answer)
    if (body.kind !== 'poll') return answer(undefined)
    const { latest } = this.#certificates
    this.#parts.lender.release(borrower)
    answer(latest && checkpointBody(latest, false))
  }

  #suits({ checkpoint }: Certified): boolean {
    return this.#application === '' || checkpoint.application === this.#application
  }

  #leadsOn(certified: Certified): boolean {
    const { height } = certified
    return height > this.#runtime.delivered && height >= this.#shelf.height && this.#suits(certified)
  }

  #skipTarget(): Certified | undefined {
    const needsState = this.#user.member && this.#application !== ''
    const offers = [...this.#parts.seeker.offers.values()].filter((each) => this.#leadsOn(each))
    const known = needsState ? this.#shelf.held?.certified : this.#certificates.latest
    const offered = safestOffer(offers, this.#runtime.parameters.faulty, needsState)
    return offered ?? (known !== undefined && this.#leadsOn(known) ? known : undefined)
  }

  #skip(certified: Certified): void {
    if (certified.height > this.#shelf.height) this.#shelf.hold({ certified, box: undefined })
    this.#certificates.add(certified)
    this.#trailing = true
    this.#user.skip(certified)
    this.#tidy()
  }

  #send(to: readonly number[], body: CheckpointBody): void {
    this.#runtime.repair(() => this.#runtime.send(to, { ...body, height: NO_HEIGHT }))
  }
}
