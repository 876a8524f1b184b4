// What a node needs of the world around it, and what scenarios and checks may change or watch there.
import type {
  CheckpointEffect as Effect,
  CheckpointInput as Input,
  CheckpointJob as Job,
  Entry,
  Report
} from '@dare-consensus/core'
import type { Cryptography } from '../crypto/cryptography.js'
import type { StandInProofs } from '../crypto/stand-in-proofs.js'
import type { Protocol } from '../protocols/table.js'
import type { End, LinkConditions, Medium } from './medium.js'
import type { Network } from './network.js'

/** What the scheduler controls. A scenario replaces any of these. */
export interface Conditions<Node extends End> extends LinkConditions<Node> {
  /** The real time that a timer takes. Infinity stalls it until `node.unstall`. */
  timerMs: (node: Node, afterMs: number) => number
  jobMs: (node: Node, job: Job) => number
  /** Whether a call of `validate`, or a read of a delivered height, fails for a local reason. */
  fails: (node: Node, job: Job) => boolean
}

export type Send = Extract<Effect, { type: 'send' }>

export type News = Extract<
  Effect,
  { type: 'taken' | 'restored' | 'mismatch' | 'verdict' | 'skip' | 'unresolved' | 'answer' }
>

/** Listeners, for checks and scenarios. They hear of faulty members too. */
export class Hooks<Node> {
  readonly boot: ((node: Node) => void)[] = []
  readonly crash: ((node: Node) => void)[] = []
  /** A correct member's store has been lost or replaced, and marked for recovery. */
  readonly loss: ((node: Node) => void)[] = []
  readonly input: ((node: Node, input: Input) => void)[] = []
  /** Before any effect is carried out. */
  readonly effect: ((node: Node, effect: Effect) => void)[] = []
  readonly send: ((node: Node, send: Send) => void)[] = []
  readonly deliver: ((node: Node, entry: Entry, proposal: number | undefined) => void)[] = []
  /** With no listener, a rejection is an error: the workloads propose only valid values. */
  readonly reject: ((node: Node, proposal: number) => void)[] = []
  readonly report: ((node: Node, report: Report) => void)[] = []
  /** Only from nodes that have checkpoints. */
  readonly news: ((node: Node, news: News) => void)[] = []
  /** After the last effect of a step, unless the node crashed in it. */
  readonly step: ((node: Node) => void)[] = []
}

export interface Stage<Node extends End> extends Medium<Node> {
  readonly protocol: Protocol
  readonly cryptography: Cryptography
  readonly proofs: StandInProofs
  readonly stark: boolean
  readonly clusterId: Uint8Array
  readonly on: Hooks<Node>
  readonly network: Network<Node>
  readonly conditions: Conditions<Node>
  readonly lastHeight: number
}
