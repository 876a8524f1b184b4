// A driver of core, to the contract in its README of 0.1.0, with real keys, codes and proofs. Its network, clock and
// disks are stand-ins: one agenda in virtual time, and a Map for each member. It never looks inside a message or a record.
import assert from 'node:assert/strict'
import {
  compute,
  createReplica,
  decisionStatement,
  decodeMessage,
  encodeMessage,
  MAX_ENVELOPE_BYTES,
  maxPayloadBytes,
  readEntry,
  recover,
  resolveParameters,
  signedBytes
} from '@dare-consensus/core'
import { loadBls, reedSolomon, sha256 } from '@dare-consensus/crypto'
import { bytes, stark } from '@dare-consensus/stark'
import { clusterIdOf, verify } from '../../verifier.mjs'
import { digestOf, hexOf, textOf } from './common.mjs'

const bls = await loadBls()
const PATIENCE_DELTAS = 100_000

export function read(store, reading) {
  let next = reading.next()
  while (!next.done) next = reading.next(store.get(next.value)?.slice())
  return next.value
}

const fromHex = (text) => new Uint8Array(Buffer.from(text, 'hex'))

function deal(settings) {
  const { groupKey, publicShares, secretShares } = bls.deal({ members: settings.members, threshold: settings.quorum })
  const members = publicShares.map((share, member) => ({ peerId: `member ${member}`, publicShare: hexOf(share) }))
  return {
    cluster: { version: 1, epoch: 0, mode: settings.mode, groupKey: hexOf(groupKey), members, settings },
    shares: secretShares.map((secret) => ({ secret: hexOf(secret) }))
  }
}

class Member {
  store = new Map()
  /** Undefined while the member is down. */
  replica
  /** The ids of its timers and jobs that are still wanted. */
  wanted = new Set()
  /** The entry or the rejection that settled each proposal, by its id. */
  outcomes = new Map()
  reports = []
  /** It crashes just after this many more writes. */
  writesLeft = Infinity
  crashes = 0
  /** The last height that it has told the application of. */
  told = 0

  constructor(self, keys) {
    Object.assign(this, { self, keys })
  }
}

export class Driver {
  nowMs = 0
  /** Each height's entry, from the first member that delivered it. */
  log = new Map()
  #agenda = []
  /** A message is lost if its link has changed since it was sent. */
  #links = new Map()
  #proposals = 0

  /** @param dealt a cluster file and its shares, for the settings */
  constructor(t, settings, dealt = deal(resolveParameters(settings))) {
    const parameters = resolveParameters(settings)
    const { members, mode, quorum: threshold, dataSymbols, maxValueBytes } = parameters
    const { cluster, shares } = dealt
    const publicShares = cluster.members.map(({ publicShare }) => fromHex(publicShare))
    const group = bls.group({ groupKey: fromHex(cluster.groupKey), publicShares, threshold })
    this.parameters = parameters
    this.code = reedSolomon({ n: members, k: dataSymbols })
    this.cluster = cluster
    this.clusterId = new Uint8Array(clusterIdOf(this.cluster))
    this.proofs =
      mode === 'stark' ? stark(bytes).open({ clusterId: this.clusterId, members, maxValueBytes }) : undefined
    t.after(() => this.proofs?.close())
    this.members = shares.map(({ secret }, self) => {
      const signer = bls.signer(fromHex(secret))
      return new Member(self, {
        hash: sha256,
        sign: (message) => signer.sign(message),
        verify: (message, signature) => group.verify(message, signature),
        verifyShare: (member, message, share) => group.verifyShare(member, message, share),
        combine: (message, shares) => group.combine(message, shares)
      })
    })
  }

  get running() {
    return this.members.filter(({ replica }) => replica !== undefined)
  }

  start(...numbers) {
    const { parameters, clusterId, proofs: proofSizes } = this
    for (const member of numbers.map((self) => this.members[self])) {
      const { self, keys, store } = member
      const recovered = read(store, recover(parameters))
      const { delivered } = recovered
      assert.ok(recovered.inFlight instanceof Map && delivered >= member.told)
      member.replica = createReplica({ parameters, clusterId, self, keys, proofSizes, recovered })
      member.wanted = new Set()
      assert.equal(member.replica.delivered, delivered)
      // A crash just after a write loses the deliveries that came with it.
      while (member.told < delivered) this.#deliver(member, read(store, readEntry(member.told + 1)))
      this.#step(member, { type: 'start' })
      for (const other of this.running) if (other !== member) this.connect(self, other.self)
    }
  }

  crash(...numbers) {
    for (const self of numbers) {
      this.members[self].replica = undefined
      for (const other of this.members) this.cut(self, other.self)
    }
  }

  connect(a, b) {
    for (const [from, to] of [
      [a, b],
      [b, a]
    ]) {
      this.#links.set(`${from} ${to}`, {})
      this.#later(this.members[from], 0, () => ({ type: 'connected', peer: to }))
    }
  }

  cut(a, b) {
    this.#links.delete(`${a} ${b}`)
    this.#links.delete(`${b} ${a}`)
  }

  /** @returns the proposal's id, and a function that gives its outcome, once it has one */
  propose(self, value) {
    const id = ++this.#proposals
    this.#step(this.members[self], { type: 'propose', id, value })
    return { id, outcome: () => this.members[self].outcomes.get(id) }
  }

  abandon(self, id) {
    this.#step(this.members[self], { type: 'abandon', id })
  }

  /** Proposes a value, and gives its entry or its rejection. */
  async settle(self, value) {
    const { outcome } = this.propose(self, value)
    await this.until(outcome)
    return outcome()
  }

  async until(holds) {
    const deadlineMs = this.nowMs + PATIENCE_DELTAS * this.parameters.deltaMs
    while (!holds()) {
      assert.ok(this.#agenda.length > 0 && this.nowMs < deadlineMs, 'The log has stalled')
      const { atMs, act } = this.#agenda.shift()
      this.nowMs = atMs
      await act()
    }
  }

  async pass(deltas) {
    let passed = false
    this.#at(deltas * this.parameters.deltaMs, () => (passed = true))
    await this.until(() => passed)
  }

  /** Waits until every running member has all that is delivered so far, and gives the digest of each value in order. */
  async values() {
    const last = this.log.size
    await this.until(() => this.running.every(({ told }) => told >= last))
    for (const { replica, reports } of this.running) {
      assert.ok(replica.latest >= replica.delivered && replica.delivered >= last)
      assert.ok(!reports.some(({ type }) => type === 'fault'), 'A correct member was blamed')
    }
    const entries = [...this.log.values()].filter(({ certificate }) => !certificate.header.empty)
    return entries.map(({ value }) => digestOf(value))
  }

  #at(afterMs, act) {
    const atMs = this.nowMs + afterMs
    this.#agenda.splice(this.#agenda.findLastIndex((other) => other.atMs <= atMs) + 1, 0, { atMs, act })
  }

  /** Gives the member an input, if `make` then has one and the member has not crashed meanwhile. */
  #later(member, afterMs, make) {
    const { replica } = member
    this.#at(afterMs, async () => {
      const input = replica !== undefined && member.replica === replica ? await make() : undefined
      if (input) this.#step(member, input)
    })
  }

  #step(member, input) {
    for (const effect of member.replica.step(input)) {
      this.#carryOut(member, effect)
      if (effect.type === 'persist' && --member.writesLeft === 0) {
        member.crashes++
        this.crash(member.self)
        return this.#at(this.parameters.deltaMs, () => this.start(member.self))
      }
    }
  }

  /** Like the service of 0.1.0, it passes over an effect that it does not know. */
  #carryOut(member, effect) {
    const { id } = effect
    switch (effect.type) {
      case 'persist':
        for (const [key, record] of effect.changes) {
          if (record === undefined) member.store.delete(key)
          else member.store.set(key, new Uint8Array(record))
        }
        return
      case 'send':
        for (const to of effect.to) this.#send(member.self, to, effect.message)
        return
      case 'set-timer':
        member.wanted.add(id)
        return this.#later(member, effect.afterMs, () => member.wanted.delete(id) && { type: 'timer', id })
      case 'compute': {
        const finish = async () => ({ type: 'result', id, result: await this.#work(member, effect.job) })
        member.wanted.add(id)
        return this.#later(member, 1, () => member.wanted.delete(id) && finish())
      }
      case 'cancel':
        return member.wanted.delete(id)
      case 'deliver':
        if (effect.proposal !== undefined) this.#settle(member, effect.proposal, effect.entry)
        return this.#deliver(member, effect.entry)
      case 'reject':
        return this.#settle(member, effect.proposal, effect)
      case 'report':
        return member.reports.push(effect.report)
    }
  }

  #send(from, to, message) {
    assert.notEqual(to, from)
    const wire = new Uint8Array(Buffer.concat(encodeMessage(message)))
    assert.ok(wire.length <= MAX_ENVELOPE_BYTES + maxPayloadBytes(this.parameters, this.proofs))
    const link = this.#links.get(`${from} ${to}`)
    if (link === undefined) return
    const delayMs = (this.parameters.deltaMs * (1 + ((from + 2 * to) % 3))) / 20
    const arriving = (make) => () => this.#links.get(`${from} ${to}`) === link && make()
    const receiver = this.members[to]
    if (wire.length > 16_384)
      this.#later(
        receiver,
        delayMs / 2,
        arriving(() => ({ type: 'progress', from }))
      )
    this.#later(
      receiver,
      delayMs,
      arriving(() => ({ type: 'message', from, message: decodeMessage(wire) }))
    )
  }

  async #work({ store }, job) {
    const { proofs } = this
    const { type, subject, claim, value } = job
    switch (type) {
      case 'hash':
      case 'encode':
      case 'decode':
        return compute(job, sha256, this.code)
      case 'validate':
        assert.ok(job.previous < job.height && job.proposer in this.members)
        return textOf(value).startsWith('invalid')
          ? { type, valid: false, reason: 'It says so' }
          : { type, valid: true }
      case 'load':
        return { type, entry: read(store, readEntry(job.height)) }
      case 'prove':
        if (textOf(value).startsWith('unprovable')) return { type, proven: undefined, reason: 'It says so' }
        return { type, proven: await proofs.prove(subject, value) }
      case 'verify': {
        const fits = await proofs.verifyShard(subject, claim, job.position, job.shard)
        return {
          type,
          valid: fits && (job.proof === undefined || (await proofs.verifyProof(subject, claim, job.proof)))
        }
      }
      case 'rebuild':
        return { type, value: await proofs.decode(subject, claim, job.shards) }
      default:
        assert.fail(`A driver written for 0.1.0 cannot do the job ${type}`)
    }
  }

  #settle({ outcomes }, id, outcome) {
    assert.ok(!outcomes.has(id), 'A proposal was settled twice')
    outcomes.set(id, outcome)
  }

  #deliver(member, entry) {
    const { height, certificate, value } = entry
    const { header, view, signature } = certificate
    assert.equal(height, ++member.told)
    if (!this.log.has(height)) this.log.set(height, entry)
    const summary = (each) => [each.certificate.header.empty, each.certificate.header.proposer, digestOf(each.value)]
    assert.deepEqual(summary(entry), summary(this.log.get(height)), `The members differ at height ${height}`)

    const message = signedBytes(sha256, this.clusterId, height, decisionStatement(this.parameters, certificate))
    if (header.empty) return assert.ok(member.keys.verify(message, signature))
    const { proposer, opened, length } = header
    const digests = { sha256: hexOf(header.hash), message: hexOf(message), signature: hexOf(signature) }
    verify(this.cluster, { version: 1, height, proposer, opened, view, length, ...digests }, value)
  }
}
