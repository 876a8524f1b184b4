import { type Header, type Message, signedBytes, type Statement } from '@dare-consensus/core'
import { isSmall, nothing } from '@dare-consensus/core/internal'
import type { Behaviour, Node } from '../engine/node.js'
import type { World } from '../engine/world.js'
import type { Random } from '../random.js'

export type Adversary = (agent: Agent) => Behaviour

export type ShardDispersal = Extract<Message, { kind: 'shard-dispersal' }>

/** What the faulty members share. */
export interface Coalition {
  members: readonly number[]
  /** Which side of the network's current fault line a member is on. */
  side: (member: number) => boolean
}

/** The powers of one faulty member: its links, its coalition's keys, and no other member's. */
export class Agent {
  readonly self: number
  readonly others: number[]
  readonly random: Random

  constructor(
    readonly world: World,
    readonly node: Node,
    readonly coalition: Coalition
  ) {
    this.self = node.member
    this.others = world.nodes.map(({ member }) => member).filter((member) => member !== node.member)
    this.random = world.random
  }

  readonly send = (to: readonly number[], message: Message): void => {
    if (this.node.replica !== undefined && to.length > 0) this.world.network.send(this.node, to, message)
  }

  /** The members outside its coalition. */
  get outsiders(): number[] {
    return this.others.filter((member) => !this.coalition.members.includes(member))
  }

  after(deltas: number, action: () => void): void {
    this.world.after(deltas * this.world.parameters.deltaMs, action)
  }

  /** Each with a chance of one half. */
  some(members: readonly number[] = this.others): number[] {
    return members.filter(() => this.random.chance(0.5))
  }

  header(value: Uint8Array, opened: boolean, proposer = this.self): Header {
    return { proposer, opened, empty: false, length: value.length, hash: this.world.cryptography.hash(value) }
  }

  /** A valid value of the largest size. */
  value(): Uint8Array {
    return this.world.values.fresh(this.world.parameters.maxValueBytes)
  }

  /** Proves a value, and gives each member's part of its dispersal. */
  shards(height: number, value: Uint8Array): (member: number) => ShardDispersal {
    const subject = { height, proposer: this.self, length: value.length }
    const { claim, proof, shards } = this.world.proofs.prove(subject, value)
    const header = { ...this.header(value, false), hash: this.node.keys.hash(claim) }
    return (member) => ({ kind: 'shard-dispersal', height, header, claim, proof, payload: shards[member] ?? value })
  }

  /** An offer in its own name. Only a small value travels with it. */
  offer(height: number, header: Header, value: Uint8Array): Extract<Message, { kind: 'offer' }> {
    const payload = isSmall(this.world.parameters, value.length) ? value : new Uint8Array()
    return { kind: 'offer', height, header, signature: this.sign(height, { kind: 'offer', view: 0, header }), payload }
  }

  /** Opens a height with "nothing". */
  nothing(height: number): Message {
    return { kind: 'prepare-value', height, header: nothing(this.self, true), payload: new Uint8Array() }
  }

  signed(height: number, statement: Statement): Uint8Array {
    return signedBytes(this.node.keys.hash, this.world.clusterId, height, statement)
  }

  sign(height: number, statement: Statement): Uint8Array {
    return this.node.keys.sign(this.signed(height, statement))
  }

  /** A share from every faulty member. */
  shares(signed: Uint8Array): Map<number, Uint8Array> {
    return new Map(this.coalition.members.map((member) => [member, this.world.node(member).keys.sign(signed)]))
  }
}

/** Remembers a choice for each key, such as each height. */
export function choices<Key, Choice>(choose: (key: Key) => Choice): (key: Key) => Choice {
  const made = new Map<Key, Choice>()
  return (key) => {
    const choice = made.get(key) ?? choose(key)
    made.set(key, choice)
    return choice
  }
}
