// Agreement, validity and at-most-once, held against every delivery by a correct member.
import { decisionStatement, type Entry, type Header, readEntry, signedBytes } from '@dare-consensus/core'
import { sameBytes, sameHeader, toHex } from '@dare-consensus/core/internal'
import type { Node } from '../engine/node.js'
import type { World } from '../engine/world.js'
import { Violation } from '../errors.js'
import { describeHeader } from '../transcript.js'
import { isValid } from '../values.js'

export interface Decision {
  header: Header
  /** Who delivered it first. */
  witness: number
  lastDeliveredMs: number
}

interface Proposal {
  node: Node
  hash: Uint8Array
  /** The length of the log when it was made. */
  madeAt: number
}

const nameOf = (member: number, hash: Uint8Array): string => `${member} ${toHex(hash)}`

export class Ledger {
  /** The log, from height 1. */
  readonly decisions: Decision[] = []
  /** By id: proposals of correct members that have stayed up, and have not yet been told of their decision. */
  readonly outstanding = new Map<number, Proposal>()
  readonly #world: World
  readonly #delivered = new Map<Node, number>()
  /** How many times each correct member has proposed each value, less the times that it was decided. */
  readonly #credit = new Map<string, number>()
  #nextId = 1

  constructor(world: World) {
    this.#world = world
    world.on.deliver.push((node, entry, proposal) => {
      if (!node.correct) return
      this.#uponDeliver(node, entry)
      if (proposal !== undefined) this.#uponWon(node, entry, proposal)
    })
    world.on.boot.push((node) => {
      if (node.correct) this.#readMissed(node)
    })
    world.on.crash.push((node) => {
      for (const [id, proposal] of this.outstanding) if (proposal.node === node) this.outstanding.delete(id)
    })
    world.on.news.push((node, news) => {
      if (node.correct && news.type === 'skip') this.#uponSkip(node, news.to)
      if (news.type === 'unresolved') this.outstanding.delete(news.proposal)
    })
    world.on.loss.push((node) => this.#delivered.delete(node))
    world.on.report.push((node, report) => {
      if (!node.correct || report.type !== 'fault' || !world.node(report.member).correct) return
      throw new Violation('blame', `Member ${node.member} blames correct member ${report.member} for ${report.reason}`)
    })
  }

  get height(): number {
    return this.decisions.length
  }

  deliveredBy(node: Node): number {
    return this.#delivered.get(node) ?? 0
  }

  /** Whether every correct member has delivered this height. */
  reached(height: number): boolean {
    return this.#world.nodes.every((node) => !node.correct || this.deliveredBy(node) >= height)
  }

  propose(node: Node, value: Uint8Array): void {
    if (node.replica === undefined) return
    const id = this.#nextId++
    if (node.correct) {
      const hash = this.#world.cryptography.hash(value)
      const name = nameOf(node.member, hash)
      this.#credit.set(name, (this.#credit.get(name) ?? 0) + 1)
      this.outstanding.set(id, { node, hash, madeAt: this.height })
    }
    node.handle({ type: 'propose', id, value })
  }

  /** A crash may fall between storing a height and delivering it. An application then reads it from the store. */
  #readMissed(node: Node): void {
    const stored = node.replica?.delivered ?? 0
    if (node.replica !== undefined && stored < this.deliveredBy(node)) {
      throw new Violation('agreement', `Member ${node.member} forgot height ${this.deliveredBy(node)} in a crash`)
    }
    for (let height = this.deliveredBy(node) + 1; height <= stored; height++) {
      const entry = node.read(readEntry(height))
      if (entry !== undefined) for (const listener of this.#world.on.deliver) listener(node, entry, undefined)
      else if (node.checkpoints?.prunes === true) this.#uponSkip(node, height)
      else throw new Violation('agreement', `Member ${node.member} did not store height ${height}`)
    }
  }

  #uponSkip(node: Node, height: number): void {
    if (height <= this.deliveredBy(node) || height > this.height) {
      throw new Violation(
        'agreement',
        `Member ${node.member} skipped from height ${this.deliveredBy(node)} to ${height}`
      )
    }
    this.#delivered.set(node, height)
  }

  #uponDeliver(node: Node, entry: Entry): void {
    const { height, certificate, value } = entry
    const { header } = certificate
    const { cryptography, nowMs } = this.#world
    const what = (): string => `Member ${node.member} delivered ${describeHeader(header)} at height ${height}`
    if (height !== this.deliveredBy(node) + 1) {
      throw new Violation('agreement', `${what()}, after height ${this.deliveredBy(node)}`)
    }
    this.#delivered.set(node, height)
    if (value.length !== header.length || !(header.empty || sameBytes(cryptography.hash(value), header.hash))) {
      throw new Violation('validity', `${what()}, with other bytes`)
    }
    const decision = this.decisions[height - 1]
    if (decision === undefined) {
      this.#checkNew(node, entry, what)
      this.decisions.push({ header, witness: node.member, lastDeliveredMs: nowMs })
    } else if (sameHeader(decision.header, header)) {
      decision.lastDeliveredMs = nowMs
    } else {
      const other = `member ${decision.witness} delivered ${describeHeader(decision.header)}`
      throw new Violation('agreement', `${what()}, but ${other}`)
    }
  }

  #checkNew({ keys }: Node, { height, certificate, value }: Entry, what: () => string): void {
    const { header, signature } = certificate
    const { clusterId, parameters } = this.#world
    const message = signedBytes(keys.hash, clusterId, height, decisionStatement(parameters, certificate))
    if (!keys.verify(message, signature)) throw new Violation('validity', `${what()}, with no certificate`)
    if (!isValid(value)) throw new Violation('validity', `${what()}, which is invalid`)
    if (header.empty || !this.#world.node(header.proposer).correct) return
    const name = nameOf(header.proposer, header.hash)
    const credit = this.#credit.get(name)
    if (credit === undefined) throw new Violation('validity', `${what()}, which that member never proposed`)
    if (credit === 0) throw new Violation('exactly-once', `${what()}, which was decided before`)
    this.#credit.set(name, credit - 1)
  }

  #uponWon(node: Node, { height, certificate: { header } }: Entry, id: number): void {
    const proposal = this.outstanding.get(id)
    if (proposal?.node !== node || header.proposer !== node.member || !sameBytes(header.hash, proposal.hash)) {
      throw new Violation('exactly-once', `Member ${node.member} was wrongly told that it won height ${height}`)
    }
    this.outstanding.delete(id)
  }
}
