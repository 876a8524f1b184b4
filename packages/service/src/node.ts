// What a member and an observer have in common, from one start to the next stop.
import type { CommitteeView, Entry, Plan } from '@dare-consensus/core'
import type { Checkpoints, Dare, DareComponents, DareEvents, Status } from './api.js'
import type { Committees } from './committee/committees.js'
import type { Ledger } from './ledger.js'
import type { Options } from './options.js'
import type { Journal } from './store/journal.js'

export type Emit = <Name extends keyof DareEvents>(name: Name, detail: DareEvents[Name]['detail']) => void

export interface Node {
  readonly host: DareComponents
  readonly options: Options
  readonly journal: Journal
  readonly ledger: Ledger
  readonly committees: Committees
  /** Aborts, with a StoppedError, when the node stops or halts. */
  readonly signal: AbortSignal
  readonly log: ReturnType<DareComponents['logger']['forComponent']>
  readonly emit: Emit
  /** Hands readers the next height, which must be durable. */
  deliver(entry: Entry): void
  /** Stops the node, because going on could be unsafe. */
  halt(cause: unknown): void
}

export interface Role {
  readonly checkpoints: Checkpoints
  start(): Promise<void>
  /** Every other service of the host has started. */
  afterStart?(): void
  /** The node's signal has aborted by now. */
  stop(): Promise<void>
  propose: Dare['propose']
  /** Resolves once the approval is on the log. */
  approve(plan: Plan, signal: AbortSignal | undefined): Promise<void>
  /** Undefined until it has started. */
  readonly membership: CommitteeView | undefined
  status(): Partial<Status>
}
