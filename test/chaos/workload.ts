import type { Fault } from './faults.js'
import type { Member } from './member.js'

export interface Verdict {
  problems: string[]
  [figure: string]: unknown
}

/** What the cluster is used for while it is hurt, and how that is judged. */
export interface Workload {
  readonly initFlags: string[]
  /** For each member's config.json. */
  readonly config: object
  readonly faults: Record<string, Fault>
  /** How many calls have been answered. */
  readonly answered: number
  start(members: Member[]): void | Promise<void>
  /** A newcomer has been added to those members. It refuses calls until it is admitted. */
  admit?(member: Member): void
  /** @returns whether the member got something new decided */
  prove(member: Member, signal: AbortSignal): Promise<boolean>
  stop(signal: AbortSignal): Promise<void>
  /** The faults and the load are over, and every member runs. */
  judge(signal: AbortSignal): Promise<Verdict>
}
