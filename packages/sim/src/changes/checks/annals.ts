// The one log and the one line of committees, held against all that each correct host stores and says of them.
import {
  type Committee,
  decisionStatement,
  type Entry,
  foundingCommittee,
  type Header,
  readEntry,
  signedBytes
} from '@dare-consensus/core'
import {
  decodeChangeEntry,
  readHead,
  readMembership,
  receiptStatement,
  sameBytes,
  sameHeader
} from '@dare-consensus/core/internal'
import { Violation } from '../../errors.js'
import { describeHeader } from '../../transcript.js'
import type { Cluster } from '../cluster.js'
import type { Host } from '../host.js'
import { standInReceipt } from '../scheme.js'
import { describeCommittee, describeMembership, Model } from './model.js'

export class Annals {
  /** The log, from height 1. */
  readonly decisions: { header: Header; atMs: number }[] = []
  readonly model: Model
  /** Each is called once for a height, when the first correct host has stored it. */
  readonly onDecided: ((entry: Entry, proposer: Host) => void)[] = []
  readonly #cluster: Cluster
  readonly #delivered = new Map<Host, number>()

  constructor(cluster: Cluster) {
    this.#cluster = cluster
    this.model = new Model(foundingCommittee(cluster.founding), cluster.scheme.resharing)
    cluster.on.loss.push((host) => this.#delivered.delete(host))
    cluster.on.effect.push((host, effect) => {
      if (effect.type === 'persist') {
        // A faulty host's participant is sound, and a correct one may hear of a committee through it first.
        if (effect.changes.has('head')) this.#uponStored(host, effect.changes.has('skipped'))
        if (effect.changes.has('membership') || effect.changes.has('skipped')) this.#checkMembership(host)
      } else if (!host.correct) {
        return
      } else if (effect.type === 'deliver') {
        this.#compare(host, effect.entry)
      } else if (effect.type === 'seat' || effect.type === 'enter') {
        this.#checkCommittee(host, effect.committee)
      } else if (effect.type === 'report' && effect.report.type === 'fault') {
        const blamed = cluster.hostsOf(host.seat.committee)[effect.report.member]
        if (blamed?.correct !== false)
          throw new Violation(
            'blame',
            `${host.peerId} blames ${blamed?.peerId}, which is correct, for ${effect.report.reason}`
          )
      }
    })
  }

  get height(): number {
    return this.decisions.length
  }

  deliveredBy(host: Host): number {
    return this.#delivered.get(host) ?? 0
  }

  #uponStored(host: Host, skipped: boolean): void {
    const before = this.deliveredBy(host)
    const stored = host.replica?.delivered ?? 0
    this.#delivered.set(host, stored)
    if (stored < before) throw new Violation('agreement', `${host.peerId} went back from height ${before} to ${stored}`)
    if (skipped && host.checkpoints?.prunes !== true)
      throw new Violation('checkpoints', `${host.peerId} keeps everything, and skipped`)
    for (let height = this.height + 1; height <= stored; height++) {
      const entry = host.read(readEntry(height))
      if (entry === undefined)
        throw new Violation('agreement', `${host.peerId} passed height ${height}, which nobody has`)
      this.#append(entry)
    }
  }

  #append(entry: Entry): void {
    const cluster = this.#cluster
    const { clusterId, parameters, scheme } = cluster
    const { hash, verify } = scheme.keys
    const { height, certificate, value } = entry
    const { header } = certificate
    const fail = (check: 'validity' | 'keys', why: string): never => {
      throw new Violation(check, `Height ${height} has ${describeHeader(header)}, ${why}`)
    }
    if (
      !verify(signedBytes(hash, clusterId, height, decisionStatement(parameters, certificate)), certificate.signature)
    ) {
      fail('keys', 'which is not signed under the founding key')
    }
    const { current } = this.model
    const proposer = cluster.hostsOf(current)[header.proposer] ?? fail('validity', 'from no member')
    if (header.protocol !== true && header.length > current.terms.maxValueBytes) fail('validity', 'which is too large')
    const change = header.protocol === true ? decodeChangeEntry(value) : undefined
    if (change !== undefined && 'dealing' in change) {
      const { adoption, commitments, receipts } = change.dealing
      const message = signedBytes(hash, clusterId, adoption, receiptStatement(header.proposer, hash(commitments)))
      const forged = receipts.find(({ peerId, signature }) => !sameBytes(signature, standInReceipt(peerId, message)))
      if (forged !== undefined) fail('validity', `with a forged receipt of ${forged.peerId}`)
    }
    this.decisions.push({ header, atMs: cluster.nowMs })
    this.model.advance(entry)
    for (const listener of this.onDecided) listener(entry, proposer)
  }

  #compare(host: Host, { height, certificate: { header }, value }: Entry): void {
    const decided = this.decisions[height - 1]?.header
    const what = (): string => `${host.peerId} delivered ${describeHeader(header)} at height ${height}`
    if (decided === undefined || !sameHeader(decided, header)) {
      throw new Violation(
        'agreement',
        `${what()}, and another ${decided === undefined ? 'nothing' : describeHeader(decided)}`
      )
    }
    if (value.length !== header.length || !(header.empty || sameBytes(this.#cluster.hash(value), header.hash))) {
      throw new Violation('validity', `${what()}, with other bytes`)
    }
  }

  #checkMembership(host: Host): void {
    const height = host.read(readHead())?.height ?? 0
    const [actual, expected] = [describeMembership(host.read(readMembership()).membership), this.model.states[height]]
    if (actual === expected) return
    throw new Violation(
      'committees',
      `After height ${height}, ${host.peerId} has ${actual}, but the log gives ${expected}`
    )
  }

  #checkCommittee(host: Host, committee: Committee): void {
    const known = this.model.committees[committee.number]
    const [actual, expected] = [describeCommittee(committee), known === undefined ? 'none' : describeCommittee(known)]
    if (actual !== expected)
      throw new Violation('committees', `${host.peerId} has ${actual}, but the log gives ${expected}`)
  }
}
