// Keeps the state in step with the log. It starts from what is on disk, a checkpoint or `init`, and goes back to a
// checkpoint when the log has been pruned past it, or when it has diverged.
import { CHECKPOINT_HEIGHTS, type Decision, PrunedError } from '@dare-consensus/service'
import type { Head } from '../apply/head.js'
import { type Applied, applyHeight, applyInit, type Setting } from '../apply/step.js'
import { DivergedError, InvalidMachineError, MachineMismatchError, toError, UnfinishedError } from '../errors.js'
import type { Database } from '../state/database.js'
import { HEAD_KEY } from '../state/keys.js'
import { restore } from '../state/restore.js'
import { Versions, type View } from '../state/versions.js'
import { Changes, childOf, unlessAborted } from '../time.js'
import { Checkpointer } from './checkpointer.js'
import { confirmName } from './names.js'
import type { Node } from './node.js'

const STUCK_MS = 30_000

/** One state, from when it is loaded until it is given up. */
export interface Tenure {
  readonly versions: Versions
  /** Its signal aborts at the end, and says why. */
  readonly setting: Setting
  head: Head
  end(reason: Error): void
}

export interface Listener {
  /** The height is committed, and the next has not begun. */
  onApplied(applied: Applied, tenure: Tenure, proposer: string): void
  /** The state has jumped to a checkpoint. */
  onRestored(height: number): void
}

export class Applier {
  readonly changes = new Changes()
  /** Undefined while there is no state to answer from. */
  tenure: Tenure | undefined
  height = 0
  /** Rises whenever a query could get another answer. */
  revision = 0
  restoring = false
  /** Why calls are refused at present. */
  refusal: Error | undefined
  stuck: Error | undefined

  readonly #node: Node
  readonly #database: Database
  readonly #checkpointer: Checkpointer
  /** Keeps what `init` wrote off the disk until the name is confirmed. */
  #unconfirmed: View | undefined
  /** The lowest checkpoint that will do, when one is needed. */
  #needed = 0
  #lateUseReported = false

  constructor(node: Node, database: Database) {
    this.#node = node
    this.#database = database
    this.#checkpointer = new Checkpointer(node)
  }

  /** Whether this machine is known to be the cluster's. */
  get confirmed(): boolean {
    return this.#database.claimed
  }

  /** @throws InvalidMachineError if `init` throws */
  async open(): Promise<void> {
    if (await this.#load()) return
    this.#needed = this.#node.consensus.status().checkpoint?.height ?? 0
    this.restoring = this.#needed > 0
    if (this.restoring) return
    await this.#database.clear()
    const versions = new Versions(this.#database, -1)
    const empty = (this.#unconfirmed = versions.view())
    const { head, changes } = await unlessAborted(
      applyInit(this.#setting(this.#node.signal), empty).catch((cause: unknown) => {
        throw new InvalidMachineError(`The machine's init threw: ${toError(cause).message}`, { cause })
      }),
      this.#node.signal
    )
    versions.commit(0, changes)
    this.#begin(versions, head)
  }

  /** It ends only by throwing. */
  async run(listener: Listener): Promise<never> {
    if (this.#unconfirmed !== undefined) await this.#confirm(this.#unconfirmed)
    const resumed = this.tenure
    for (;;) {
      const { tenure } = this
      if (tenure === undefined) {
        await this.#restore()
        listener.onRestored(this.height)
        continue
      }
      try {
        // A stop may have come between a height and its checkpoint.
        if (tenure === resumed) await this.#offerAgain(tenure)
        await this.#follow(tenure, listener)
      } catch (error) {
        this.#node.signal.throwIfAborted()
        if (this.tenure === tenure && !(error instanceof PrunedError)) throw error
        if (this.tenure === tenure) this.#giveUp(tenure, toError(error), this.height + 1)
      }
      await tenure.versions.close({ save: false })
      // A state that has diverged must not come back after a restart either.
      if (this.refusal !== undefined) await this.#database.behead()
    }
  }

  /** A quorum has another state at this height. @returns whether that is news */
  diverged(height: number, since: number): boolean {
    const { tenure } = this
    // Any other is about a state that has been given up already.
    if (tenure === undefined || height > this.height || height <= this.#needed) return false
    this.refusal = new DivergedError(
      `This node's state differs from the other members' at height ${height}, and was last the same at height ${since}. It answers again once it has taken theirs. If this recurs, it runs other code than they do, or apply is not deterministic.`
    )
    this.#node.report(this.refusal)
    this.#giveUp(tenure, this.refusal, height)
    return true
  }

  /** The node's signal has aborted by now. */
  async close({ save }: { save: boolean }): Promise<void> {
    await this.tenure?.versions.close({ save })
  }

  async #confirm(unconfirmed: View): Promise<void> {
    if (!this.confirmed) {
      await confirmName(this.#node, (mismatch) => {
        if (mismatch !== undefined && this.refusal === undefined) this.#node.report(mismatch)
        this.refusal = mismatch
        this.changes.notify()
      })
      await this.#database.claim()
    }
    unconfirmed.release()
    this.changes.notify()
  }

  async #load(): Promise<boolean> {
    const row = await this.#database.get(HEAD_KEY)
    if (row === undefined) return false
    const head = this.#database.decode(row) as Head
    this.#begin(new Versions(this.#database, head.height), head)
    return true
  }

  #begin(versions: Versions, head: Head): void {
    const controller = childOf(this.#node.signal)
    this.tenure = { versions, head, setting: this.#setting(controller.signal), end: (why) => controller.abort(why) }
    this.height = head.height
    this.revision++
    this.restoring = false
    this.refusal = undefined
    this.changes.notify()
  }

  #giveUp(tenure: Tenure, reason: Error, needed: number): void {
    this.tenure = undefined
    this.restoring = true
    this.#needed = needed
    tenure.end(reason)
    this.changes.notify()
  }

  async #restore(): Promise<void> {
    const { consensus, signal } = this.#node
    const { height, chunks } = await consensus.checkpoints
      .load({ atLeast: this.#needed, signal })
      .catch((cause: unknown) => {
        const { name, message } = toError(cause)
        throw name === 'ApplicationMismatchError' ? new MachineMismatchError(message, { cause }) : cause
      })
    await this.#database.claim()
    await restore(this.#database, chunks, signal)
    signal.throwIfAborted()
    this.#needed = height
    await this.#load()
  }

  async #offerAgain({ head, versions, setting }: Tenure): Promise<void> {
    const { checkpoint, height: delivered } = this.#node.consensus.status()
    // A state is ahead of its log if only the store was lost.
    if (head.height <= (checkpoint?.height ?? 0) || head.height > delivered) return
    if (head.height % CHECKPOINT_HEIGHTS > 0) return
    await this.#checkpointer.offer(head, versions, setting.signal)
  }

  async #follow(tenure: Tenure, listener: Listener): Promise<never> {
    const { signal } = tenure.setting
    for (;;) {
      const from = this.height + 1
      const to = Math.ceil(from / CHECKPOINT_HEIGHTS) * CHECKPOINT_HEIGHTS
      for await (const decision of this.#node.consensus.decisions({ from, to, signal })) {
        await this.#apply(tenure, listener, decision.height, decision)
      }
      if (this.height < to) await this.#apply(tenure, listener, to)
      signal.throwIfAborted()
      await this.#checkpointer.offer(tenure.head, tenure.versions, signal)
    }
  }

  async #apply(tenure: Tenure, listener: Listener, height: number, decision?: Decision): Promise<void> {
    const { versions, setting } = tenure
    await versions.room(setting.signal)
    const decided = decision && { value: decision.value, proposer: decision.peerId }
    const state = versions.view()
    const timer = setTimeout(() => {
      this.stuck = new UnfinishedError(`apply has been at height ${height} for ${STUCK_MS / 1000} s. Does it return?`)
      this.#node.report(this.stuck)
    }, STUCK_MS)
    let applied: Applied
    try {
      applied = await unlessAborted(applyHeight(setting, { state, head: tenure.head }, height, decided), setting.signal)
    } finally {
      clearTimeout(timer)
      this.stuck = undefined
      state.release()
    }
    setting.signal.throwIfAborted()
    versions.commit(height, applied.changes)
    tenure.head = applied.head
    this.height = height
    if (applied.visible) this.revision++
    if (decided !== undefined) listener.onApplied(applied, tenure, decided.proposer)
    this.changes.notify()
  }

  #setting(signal: AbortSignal): Setting {
    const { machine, signatures, report } = this.#node
    const onLateUse = (): void => {
      if (this.#lateUseReported || signal.aborted) return
      this.#lateUseReported = true
      report(
        new UnfinishedError('The machine used the state after it had returned, to no effect. An await is missing.')
      )
    }
    return { machine, signatures, signal, onLateUse, decode: (value) => this.#database.decode(value) }
  }
}
