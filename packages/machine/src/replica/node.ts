import type { Dare } from '@dare-consensus/service'
import type { Machine, MachineComponents } from '../api.js'
import type { Roster } from '../roster.js'
import type { Signatures } from '../signatures.js'

/** What the parts of a member or a read replica share, from one start to the next stop. */
export interface Node {
  readonly host: MachineComponents
  readonly machine: Machine
  readonly consensus: Dare
  /** True on a read replica. Any other node is, was or may become a member. */
  readonly observes: boolean
  readonly roster: Roster
  readonly signatures: Signatures
  /** Aborts, with a StoppedError, when the machine stops or halts. */
  readonly signal: AbortSignal
  readonly report: (problem: Error) => void
}
