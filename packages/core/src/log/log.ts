// Routes each input to its part of the log, and then moves the log as far as it will go.
//
// A node is seated in the newest committee that it knows of, and numbers its peers by that. When it learns of another, it
// drops every part that holds such numbers, and builds them again as if each link had just come up.
import { Checkpoints } from '../checkpoint/checkpoints.js'
import type { DarePhases } from '../height/dare.js'
import { Changes, type ChangesInit, type ChangesUser } from '../membership/changes.js'
import type { Certified } from '../model/checkpoint.js'
import { InvalidSettingsError } from '../model/errors.js'
import {
  type CatchUpBody,
  isCatchUpBody,
  isChangeBody,
  isCheckpointBody,
  isStuck,
  type Message,
  NO_HEIGHT
} from '../model/messages.js'
import { lagHeights } from '../model/parameters.js'
import type { ChangeInput, LogEffect } from '../runtime/change-effects.js'
import type { CheckpointsInit, CheckpointStatus } from '../runtime/checkpoint-effects.js'
import type { Keys } from '../runtime/effects.js'
import { type Identity, Runtime } from '../runtime/runtime.js'
import type { Recovered, RecoveredState, SavedHeight } from '../storage/restart.js'
import { Absence } from './absence.js'
import { Backlog } from './backlog.js'
import { CatchUp } from './catch-up.js'
import { changingGate, fixedGate } from './gate.js'
import { Prefix } from './prefix.js'
import { Recovery } from './recovery.js'
import { Repairs } from './repairs.js'
import type { Stint } from './stint.js'
import { learnFromSuccessor } from './successors.js'
import { Term } from './term.js'
import { Trail } from './trail.js'

export type Changing = ChangesInit & { clusterId: Uint8Array; keys: Pick<Keys, 'hash' | 'verify'> }

const NO_CHECKPOINTS: CheckpointStatus = { held: undefined, prunable: 0 }

/** What lasts for one seating. */
interface Parts {
  catchUp: CatchUp
  repairs: Repairs
  absence: Absence
  stint: Stint
  /** The stint, if this node votes. */
  term: Term | undefined
}

export class Log {
  readonly changes: Changes | undefined

  readonly #runtime: Runtime
  readonly #phases: DarePhases
  readonly #prefix: Prefix
  readonly #backlog: Backlog
  readonly #recovery: Recovery
  readonly #checkpoints: Checkpoints | undefined
  #parts: Parts
  /** The highest height that was known to be decided under an earlier seating. */
  #latest = 0

  constructor(
    init: (Identity | Changing) & { recovered: Recovered },
    phases: DarePhases,
    checkpoints?: CheckpointsInit
  ) {
    const recovered = init.recovered as RecoveredState
    const runtime = new Runtime(
      'founding' in init ? init.founding.parameters : init.parameters,
      init.clusterId,
      init.keys
    )
    this.#runtime = runtime
    this.#phases = phases
    if ('founding' in init) {
      this.changes = new Changes(runtime, init, recovered.committees, this.#forChanges())
      this.changes.seat(recovered.heights.size > 0)
    } else if (recovered.committees.membership.committee === undefined) {
      runtime.seat({ proofSizes: undefined, ...init, committee: 0, fromHeight: 1 })
    } else {
      throw new InvalidSettingsError("This store's members have changed, which only createParticipant can follow")
    }
    this.#prefix = new Prefix(runtime, recovered, this.changes)
    this.#backlog = new Backlog(runtime)
    this.#recovery = new Recovery(runtime, recovered.recovery, () => this.changes?.overtaken === true)
    this.#parts = this.#build(recovered.heights)
    this.#checkpoints =
      checkpoints &&
      new Checkpoints(runtime, checkpoints, recovered.shelf, {
        member: true,
        sitsOut: () => this.#recovery.untilHeight,
        stranded: () => this.#parts.catchUp.stranded,
        latest: () => this.latest,
        skip: (certified) => this.#skip(certified)
      })
  }

  get delivered(): number {
    return this.#runtime.delivered
  }

  get latest(): number {
    return Math.max(this.#parts.catchUp.latest, this.#latest, this.#runtime.fromHeight - 1)
  }

  get recovering(): { untilHeight: number | undefined } | undefined {
    const { active, untilHeight } = this.#recovery
    return active ? { untilHeight: untilHeight === Infinity ? undefined : untilHeight } : undefined
  }

  get checkpoints(): CheckpointStatus {
    return this.#checkpoints ?? NO_CHECKPOINTS
  }

  /** What peers have made this member hold in memory, apart from what it has stored. */
  get held(): Stint['held'] {
    return this.#parts.stint.held
  }

  step(input: ChangeInput): LogEffect[] {
    const runtime = this.#runtime
    this.#handle(input)
    for (;;) {
      if (this.changes?.due === true) this.#reseat(this.changes)
      const next = runtime.inbox.shift()
      if (next !== undefined) this.#route(next.from, next.message)
      else if (!this.#advance() && runtime.inbox.length === 0) break
    }
    const { catchUp, stint, absence } = this.#parts
    catchUp.update(stint.depth, (height) => height > this.delivered && stint.needs(height))
    this.#checkpoints?.update()
    if (runtime.self >= 0) absence.update(runtime.signs ? this.#recovery.untilHeight : Infinity, this.latest)
    return runtime.flush()
  }

  #forChanges(): ChangesUser {
    const propose = (entry: Uint8Array): void => this.#parts.term?.proposals.addEntry(entry)
    return {
      proposer: () => this.#parts.term && propose,
      won: (height) => this.#parts.term?.proposals.tiedTo(height) === true,
      proposes: (entry) => this.#parts.term?.proposals.hasEntry(entry) === true,
      hindrance: () => {
        const near = Math.max(lagHeights(this.#runtime.parameters), this.#parts.stint.depth)
        if (this.latest - this.delivered > near) return 'behind'
        if (this.#recovery.active) return 'recovering'
        if (this.#checkpoints?.lacksApplication === true) return 'other-application'
        return this.#checkpoints?.lacksState === true ? 'no-state' : undefined
      }
    }
  }

  #build(saved: ReadonlyMap<number, SavedHeight>): Parts {
    const runtime = this.#runtime
    const catchUp = new CatchUp(runtime, () => this.#checkpoints?.canSkip === true)
    const repairs = new Repairs(runtime, {
      resend: (peer, height) => this.#resend(peer, height),
      activity: () => this.#parts.term?.activity ?? 'idle',
      reassure: (peer) => this.#prefix.sendStatus(peer)
    })
    const init = { prefix: this.#prefix, recovery: this.#recovery, catchUp, saved }
    const term =
      this.changes?.votes === false ? undefined : new Term(runtime, { ...init, repairs, phases: this.#phases })
    const stint = term ?? new Trail(runtime, { ...init, backlog: this.#backlog })
    return { catchUp, repairs, absence: new Absence(runtime), stint, term }
  }

  #reseat(changes: Changes): void {
    const runtime = this.#runtime
    const before = runtime.committee
    this.#latest = this.latest
    this.#backlog.add(this.#parts.stint.close())
    changes.seat()
    this.#prefix.uponSeated()
    this.#recovery.uponSeated(runtime.committee !== before)
    this.#parts = this.#build(new Map())
    this.#checkpoints?.uponSeated()
    for (const peer of changes.peers.linked(true)) this.#uponLinked(peer)
  }

  #handle(input: ChangeInput): void {
    const runtime = this.#runtime
    const { stint, term, catchUp } = this.#parts
    switch (input.type) {
      case 'start':
        this.#recovery.start()
        this.#checkpoints?.start()
        return term?.start()
      case 'message': {
        const { from } = input
        // A member's own messages skip the signature checks, so none may come from outside.
        if (from === runtime.self) throw new Error('A replica delivers its own messages itself')
        const message = (this.changes === undefined ? fixedGate : changingGate)(runtime, from, input.message, stint.top)
        return message && this.#route(from, message)
      }
      case 'connected':
        runtime.down.delete(input.peer)
        this.changes?.peers.note(input.peer, true)
        return this.#uponLinked(input.peer)
      case 'disconnected':
        if (input.peer < runtime.parameters.members) runtime.down.add(input.peer)
        return this.changes?.peers.note(input.peer, false)
      case 'progress':
        if (input.from >= runtime.parameters.members) return
        stint.progress?.(input.from)
        return catchUp.progress(input.from)
      case 'timer':
        return runtime.resume(input.id)
      case 'result':
        return runtime.resume(input.id, input.result)
      case 'propose':
        return term === undefined ? this.#backlog.add([input]) : term.proposals.add(input.id, input.value)
      case 'abandon':
        this.#backlog.abandon(input.id)
        this.changes?.abandon(input.id)
        return term?.proposals.abandon(input.id)
      case 'approve':
        return this.changes?.approve(input.id, input.plan)
      case 'charter':
        return void this.changes?.uponCharter(input.charter)
      default:
        return this.#checkpoints?.handle(input)
    }
  }

  /** A guest is served, and nothing that it says counts without a certificate. */
  #route(from: number, message: Message): void {
    const runtime = this.#runtime
    if (!runtime.trusts(from)) return
    const guest = from >= runtime.parameters.members
    if (isChangeBody(message)) {
      return message.kind === 'hello' ? this.#uponConnected(from) : this.changes?.receive(from, message)
    }
    if (isCheckpointBody(message)) {
      return guest && message.kind === 'attest' ? undefined : this.#checkpoints?.receive(from, message)
    }
    if (guest && this.changes?.succeeds(from) === true && learnFromSuccessor(runtime, this.#parts, from, message))
      return
    if (!guest && message.kind !== 'away' && message.kind !== 'await') runtime.heardOf(from, message)
    if (isCatchUpBody(message)) return this.#serve(from, message) || guest ? undefined : this.#hear(from, message)
    if (!guest) this.#parts.stint.receive(from, message)
    else if (isStuck(message)) this.#prefix.sendStatus(from)
  }

  /** @returns whether it is a request */
  #serve(from: number, message: CatchUpBody & Message): boolean {
    const { repairs, stint } = this.#parts
    const { height } = message
    switch (message.kind) {
      case 'probe':
        // A member that is recovering has forgotten how far it had come.
        if (!this.#recovery.active) this.#prefix.sendReached(from, message.view)
        return true
      case 'fetch':
        if (height <= this.delivered) repairs.request(from, 'fetches', height)
        return true
      case 'resend':
        if (height <= Math.max(stint.top, this.delivered)) repairs.request(from, 'resends', height)
        return true
      case 'await':
        repairs.followers.add(from)
        this.#prefix.uponAwait(from, height)
        return true
      default:
        return false
    }
  }

  #hear(from: number, message: CatchUpBody & Message): void {
    const { catchUp, absence, stint } = this.#parts
    const { height } = message
    if (message.kind === 'status') {
      catchUp.uponStatus(from, height, message.certificate)
      stint.uponStatus(from, height)
    } else if (message.kind === 'reached' && this.#recovery.uponReached(from, height, message)) {
      this.#checkpoints?.signNothingUpTo(Math.max(this.#recovery.untilHeight, this.delivered))
      stint.uponBoundKnown?.()
    } else if (message.kind === 'absent' && catchUp.uponAbsent(from, height)) {
      this.#checkpoints?.uponRefused(from, height)
    } else if (message.kind === 'away') {
      absence.uponAway(from, height)
    }
  }

  /** Does one thing that the inputs so far have made possible. */
  #advance(): boolean {
    const { stint, term } = this.#parts
    const mark = this.#awaitsState ? undefined : stint.deliverNext()
    if (mark !== undefined) {
      this.#checkpoints?.uponDelivered(mark)
      this.#recovery.uponDelivered()
      return true
    }
    this.#backlog.update(term && ((id, value) => term.proposals.add(id, value)))
    this.changes?.update()
    return stint.advance()
  }

  /**
   * Only the members of its own committee serve a node a state, and those that retire stop once the next has decided a
   * height. So a node that lacks the state stays in the old committee, unless a charter shows that the new one has it.
   */
  get #awaitsState(): boolean {
    const succession = this.changes?.succession
    if (succession?.state.next?.fromHeight !== this.delivered + 2 || succession.newest !== succession.current)
      return false
    return this.#checkpoints?.lacksState === true
  }

  #skip({ height, checkpoint: { head, membership }, decision }: Certified): void {
    this.#runtime.emit({ type: 'skip', from: this.delivered + 1, to: height })
    this.#parts.stint.skip({ head, ...(membership && { membership }), decision })
    this.#recovery.uponDelivered()
  }

  /** The peer may have sent messages under a committee that this node had not reached, and does not know that they are lost. */
  #uponLinked(peer: number): void {
    const runtime = this.#runtime
    if (runtime.committee > 0) runtime.repair(() => runtime.send([peer], { kind: 'hello', height: NO_HEIGHT }))
    this.#uponConnected(peer)
  }

  #uponConnected(peer: number): void {
    const { catchUp, absence, repairs, stint } = this.#parts
    this.#prefix.uponConnected(peer)
    if (peer >= this.#runtime.parameters.members) return repairs.request(peer, 'resends', NO_HEIGHT)
    catchUp.uponConnected(peer)
    this.#recovery.probe(peer)
    absence.tell([peer])
    repairs.request(peer, 'resends', NO_HEIGHT)
    stint.uponConnected(peer)
    this.#checkpoints?.uponConnected(peer)
  }

  #resend(peer: number, height: number): void {
    if (height === NO_HEIGHT) {
      this.#checkpoints?.resend(peer)
      this.changes?.resend(peer)
    } else if (height <= this.delivered) {
      return this.#prefix.sendStatus(peer)
    }
    if (peer < this.#runtime.parameters.members) this.#parts.stint.resend?.(peer, height)
  }
}
