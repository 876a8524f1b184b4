// Carries out the effects that a member's replica and an observer's follower have in common.
import type {
  ChangeJob,
  ChangeJobResult,
  CheckpointStatus,
  FollowerEffect,
  ParticipantEffect,
  SeatEffect
} from '@dare-consensus/core'
import type { Status } from './api.js'
import { Desk, type DeskInput } from './checkpoints/desk.js'
import { toError } from './errors.js'
import { hashValue } from './hash.js'
import { toHex } from './hex.js'
import type { Node } from './node.js'
import { type TaskInput, Tasks } from './tasks.js'

type Shared =
  | 'persist'
  | 'set-timer'
  | 'compute'
  | 'cancel'
  | 'taken'
  | 'restored'
  | 'mismatch'
  | 'verdict'
  | 'skip'
  | 'seat'
  | 'enter'

type AnyEffect = ParticipantEffect | FollowerEffect

export type Own<Effect> = Exclude<Effect, { type: Shared }>
export type OwnJob = Exclude<ChangeJob, { type: 'hash' | 'pull' | 'read' | 'settle' }>

export interface Machine<Input, Effect> {
  readonly checkpoints: CheckpointStatus
  step(input: Input | DeskInput | TaskInput): Effect[]
}

/** What differs between the two. */
export interface DriverInit<Effect> {
  carryOut(effect: Own<Effect>): void
  work(job: OwnJob, signal: AbortSignal): Promise<ChangeJobResult>
  /** The log has skipped to this height. What this writes is in the same batch. */
  onSkip(height: number): void
  /** `node.committees` has the committee that the machine is seated in from here on. It may be the same as before. */
  onSeat(): void
  /** Whether pruning waits for a checkpoint. */
  heedsCheckpoints: boolean
}

export class Driver<Input, Effect extends AnyEffect> {
  readonly desk: Desk

  readonly #node: Node
  readonly #init: DriverInit<Effect>
  readonly #tasks: Tasks
  readonly #inputs: (Input | DeskInput | TaskInput)[] = []
  #machine: Machine<Input, Effect> | undefined
  #seated = false
  #damageReported = false

  constructor(node: Node, init: DriverInit<Effect>) {
    this.#node = node
    this.#init = init
    this.#tasks = new Tasks(node, this.step)
    this.desk = new Desk(node, this.step)
  }

  attach(machine: Machine<Input, Effect>): void {
    this.#machine = machine
  }

  stop(): void {
    this.#tasks.stop()
    this.desk.stop()
  }

  get checkpoint(): Status['checkpoint'] {
    const held = this.#machine?.checkpoints.held
    return held && { height: held.height, root: toHex(held.root), chunks: held.chunks, bytes: held.bytes }
  }

  /** An effect can cause an input, as when a send breaks a link. That input waits for the step's other effects. */
  readonly step = (input: Input | DeskInput | TaskInput): void => {
    const machine = this.#machine
    if (machine === undefined || this.#inputs.push(input) > 1) return
    this.#guarded(() => {
      for (const next of this.#inputs) for (const effect of machine.step(next)) this.#carryOut(effect)
      this.#node.ledger.pruner.allow(this.#init.heedsCheckpoints ? machine.checkpoints.prunable : Infinity)
    })
    this.#inputs.length = 0
  }

  onceDurable(action: () => void): void {
    this.#node.journal.afterWrites(() => this.#guarded(action))
  }

  /** What throws here is a broken invariant, after which the machine cannot be trusted. */
  #guarded(action: () => void): void {
    try {
      if (!this.#node.signal.aborted) action()
    } catch (error) {
      this.#node.halt(error)
    }
  }

  #carryOut(effect: AnyEffect): void {
    switch (effect.type) {
      case 'persist':
        return this.#node.journal.write(effect.changes)
      case 'set-timer':
        return this.#tasks.setTimer(effect.id, effect.afterMs)
      case 'compute':
        return this.#tasks.start(effect.id, (signal) => this.#work(effect.job, signal))
      case 'cancel':
        return this.#tasks.cancel(effect.id)
      case 'taken':
      case 'restored':
      case 'mismatch':
      case 'verdict':
        return this.onceDurable(() => this.desk.hear(effect))
      case 'skip':
        return this.#skip(effect.from, effect.to)
      case 'seat':
        return this.#seat(effect)
      case 'enter':
        return this.#node.committees.enter(effect.committee)
      default:
        return this.#init.carryOut(effect as Own<Effect>)
    }
  }

  /** The first seat of a run is no news. */
  #seat(effect: SeatEffect): void {
    const { committees, emit } = this.#node
    const news = this.#seated && effect.committee.number !== committees.seated.number
    this.#seated = true
    committees.seat(effect)
    this.#init.onSeat()
    if (news) this.onceDurable(() => emit('committee', committees.export(effect.committee)))
  }

  #skip(from: number, to: number): void {
    const { ledger, emit } = this.#node
    ledger.pruner.skip(from, to)
    this.#init.onSkip(to)
    this.onceDurable(() => {
      ledger.advance(to)
      emit('skip', { from, to })
    })
  }

  async #work(job: ChangeJob, signal: AbortSignal): Promise<ChangeJobResult> {
    switch (job.type) {
      case 'hash':
        return { type: 'hash', hash: await hashValue(job.bytes) }
      case 'pull':
        return { type: 'pull', chunk: await this.desk.pull(job.take) }
      case 'settle':
        await this.#node.journal.settled()
        return { type: 'settle' }
      case 'read':
        return { type: 'read', record: await this.#read(job.key) }
      default:
        return this.#init.work(job, signal)
    }
  }

  async #read(key: string): Promise<Uint8Array | undefined> {
    const { journal, options, signal, emit } = this.#node
    await journal.settled()
    try {
      return await options.store.get(key)
    } catch (error) {
      // Another node can ask for a damaged chunk as often as it likes.
      if (!signal.aborted && !this.#damageReported) emit('problem', toError(error))
      this.#damageReported = true
      return undefined
    }
  }
}
