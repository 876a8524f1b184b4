// What runs on a node above its replica: an application that takes and restores checkpoints, and the pruning.
import {
  CHECKPOINT_HEIGHTS,
  type CheckpointInput,
  entryKeys,
  type Participant,
  pieceKey,
  readDecision,
  type StoredCheckpoint
} from '@dare-consensus/core'
import type { Node } from '../engine/node.js'
import type { Hooks, News } from '../engine/stage.js'
import { Violation } from '../errors.js'
import { applied, chunksOf, periodOf, type Shape, stateIn } from './states.js'

/** What a tenant needs of its node. */
export interface Lodging extends Pick<Node, 'member' | 'correct' | 'life' | 'disk' | 'checkpoints' | 'read'> {
  readonly replica: Pick<Participant, 'delivered' | 'checkpoints'> | undefined
  handle(input: Extract<CheckpointInput, { type: 'take' | 'pass' | 'restore' | 'release' }>): void
}

interface Premises<Each> {
  readonly on: Pick<Hooks<Each>, 'step' | 'news' | 'crash' | 'loss'>
  after(delayMs: number, action: () => void): void
}

export interface Habits {
  /** Infinity keeps everything. */
  retainHeights: number
  /** Whether the application's state outlives a crash. If not, it starts from its node's checkpoint. */
  durable: boolean
}

export class Tenant<Each extends Lodging = Node> {
  /** The last height that the application has applied. With no application, the last that was delivered. */
  height = 0
  state = 0
  /** Every height below this one has been deleted. */
  first = 1

  readonly #world: Premises<Each>
  readonly #shape: Shape
  readonly #habits: Habits
  #unpulled: Uint8Array[] = []
  /** The `take` or `restore` that the application is waiting for. */
  #call: number | undefined
  #calls = 0
  /** The last checkpoint's height that it has dealt with. */
  #passed = 0
  #due = false

  /** Comes before the node boots. */
  constructor(
    world: Premises<Each>,
    readonly node: Each,
    shape: Shape,
    habits: Habits
  ) {
    this.#world = world
    this.#shape = shape
    this.#habits = habits
    const prunes = habits.retainHeights < Infinity
    node.checkpoints = { application: shape.application, prunes, pull: () => this.#unpulled.shift() }
    const { on } = world
    on.step.push((each) => each === node && this.#uponStep())
    on.news.push((each, news) => each === node && this.#hear(news))
    on.crash.push((each) => each === node && this.#forget(!habits.durable))
    on.loss.push((each) => {
      if (each !== node) return
      this.#forget(true)
      this.first = 1
    })
  }

  get prunes(): boolean {
    return this.#habits.retainHeights < Infinity
  }

  #forget(state: boolean): void {
    this.#call = undefined
    this.#due = false
    if (state) this.height = this.state = 0
    this.#passed = Math.max(this.height - 1, 0)
  }

  #uponStep(): void {
    const { replica } = this.node
    if (replica === undefined) return
    this.#prune(Math.min(replica.delivered - this.#habits.retainHeights, replica.checkpoints.prunable))
    if (this.#shape.application === undefined) this.height = replica.delivered
    else if (this.#call === undefined && (this.height < replica.delivered || this.#atCheckpoint)) this.#soon()
  }

  #prune(last: number): void {
    for (; this.first <= last; this.first++) {
      const decision = this.node.read(readDecision(this.first))
      for (const key of decision === undefined ? [] : entryKeys(this.first, decision)) this.node.disk.delete(key)
    }
  }

  /** The application may not call a replica from within its step. */
  #later(action: () => void): void {
    const { life } = this.node
    this.#world.after(0, () => this.node.life === life && action())
  }

  #soon(): void {
    if (this.#due) return
    this.#due = true
    this.#later(() => {
      this.#due = false
      this.#apply()
    })
  }

  get #atCheckpoint(): boolean {
    return this.height % CHECKPOINT_HEIGHTS === 0 && this.height > this.#passed
  }

  #apply(): void {
    const { node } = this
    if (this.#call !== undefined) return
    while (!this.#atCheckpoint) {
      if (this.height >= (node.replica?.delivered ?? 0)) return
      const decision = node.read(readDecision(this.height + 1))
      if (decision === undefined) return this.#restore()
      this.state = applied(this.state, decision.header)
      this.height++
    }
    const { height } = this
    this.#passed = height
    this.#unpulled = chunksOf(this.state, this.#shape)
    if (height % periodOf(this.#shape) === 0) node.handle({ type: 'take', id: (this.#call = ++this.#calls), height })
    else node.handle({ type: 'pass', height, fingerprint: this.#unpulled[0] })
  }

  #restore(): void {
    const { node } = this
    let atLeast = node.replica?.delivered ?? 0
    while (atLeast > this.height && node.read(readDecision(atLeast)) !== undefined) atLeast--
    node.handle({ type: 'restore', id: (this.#call = ++this.#calls), atLeast })
  }

  #hear(news: News): void {
    if (news.type === 'taken') this.#call = undefined
    else if (news.type === 'restored') this.#later(() => this.#read(news.id, news.checkpoint))
  }

  #read(id: number, checkpoint: StoredCheckpoint): void {
    const { node } = this
    const stored = Array.from({ length: checkpoint.chunks }, (_, index) =>
      node.disk.get(pieceKey(checkpoint, index + 1))
    )
    const chunks = stored.filter((chunk) => chunk !== undefined)
    this.state = stateIn(chunks)
    this.height = this.#passed = checkpoint.height
    if (String(stored) !== String(chunksOf(this.state, this.#shape))) {
      throw new Violation('checkpoints', `Member ${node.member} was given wrong chunks for height ${this.height}`)
    }
    this.#call = undefined
    node.handle({ type: 'release', id })
  }
}
