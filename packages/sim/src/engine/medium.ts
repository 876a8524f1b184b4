// What the network needs of the world around it. It knows a node only as an end of its links.
import type { Input, Message, Parameters } from '@dare-consensus/core'
import type { Random } from '../random.js'

export interface Party {
  readonly member: number
  readonly correct: boolean
}

export interface End extends Party {
  readonly life: number
  /** Undefined while it is down. */
  readonly replica: object | undefined
  readonly twin: this | undefined
  handle(input: Input): void
}

/** One copy of a message. */
export interface Copy<Node extends Party> {
  readonly from: Node
  readonly to: Node
  readonly message: Message
  /** Its encoded size. */
  readonly bytes: number
  readonly repair: boolean
}

export interface LinkConditions<Node extends Party> {
  /** Calls `network.deliver` or `network.lose`, now or later. */
  route: (packet: Copy<Node>) => void
  /** How long the others take to see that a link has gone down. Infinity is a frozen peer, or a driver that never says. */
  noticeMs: () => number
}

export interface Medium<Node extends End> {
  readonly parameters: Parameters
  readonly random: Random
  readonly conditions: LinkConditions<Node>
  readonly nodes: Node[]
  readonly nowMs: number
  readonly gstMs: number
  node(member: number): Node
  after(delayMs: number, action: () => void): void
  post(atMs: number, node: Node, input: Input): void
}
