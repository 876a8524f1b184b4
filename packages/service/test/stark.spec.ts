import { InvalidCertificateError, InvalidOptionError, verifyCertificate } from '@dare-consensus/service'
import { bytes, payments, stark } from '@dare-consensus/stark'
import { expect } from 'chai'
import { Rations } from '../dist/member/rations.js'
import { bytesOf, cleanUp, digest, KiB, onCleanup, rejection, startCluster } from './cluster.js'

const starkOf = (rule) => ({ mode: 'stark' as const, rule, init: { stark: stark(rule) } })
const payment = (id: number) => ({ id, from: 1, to: 2, amount: 5, memo: new Uint8Array(110) })

describe('the mode stark, with real proofs', () => {
  afterEach(cleanUp)

  it('decides values of awkward sizes, under certificates that verify offline', async () => {
    const cluster = await startCluster({ ...starkOf(bytes), settings: { maxValueBytes: 300 * KiB } })
    const values = [bytesOf(0), bytesOf(1), new Uint8Array(1000), bytesOf(300 * KiB)]
    const decided = await Promise.all(values.map((value, member) => cluster.members[member].consensus.propose(value)))
    const log = await cluster.agreedLog(Math.max(...decided.map(({ height }) => height)))
    expect(log.map(({ value }) => value)).to.have.members(values.map(digest))
    const { certificate } = decided[3]
    expect(verifyCertificate(cluster.file, certificate, values[3])).to.equal(true)
    expect(() => verifyCertificate({ ...cluster.file, mode: 'dare' }, certificate, values[3])).to.throw(
      InvalidCertificateError
    )
    expect(cluster.members.flatMap(({ events }) => events.fault)).to.deep.equal([])
  })

  it('lets a lone proposer of small values earn its proofs, which no other peer matches', async () => {
    const { spend, uponDelivered } = Rations.prototype
    onCleanup(() => Object.assign(Rations.prototype, { spend, uponDelivered }))
    const cluster = await startCluster({ ...starkOf(bytes), settings: { deltaMs: 60_000 } })
    let [spentBytes, earnedBytes] = [0, 0]
    Rations.prototype.spend = function (peerId, message, length, earned) {
      spentBytes += length
      spend.call(this, peerId, message, length, earned)
    }
    Rations.prototype.uponDelivered = function (proposer, length) {
      if (proposer !== undefined) earnedBytes += length
      uponDelivered.call(this, proposer, length)
    }
    const { height } = await cluster.members[0].consensus.propose(bytesOf(1000))
    await cluster.agreedLog(height)
    // The proposer is sent no proof.
    expect(spentBytes / 3).to.be.within(16 * KiB, earnedBytes / 4)
  })

  it('decides payments with two of seven down, and tells a proposer which record is invalid', async () => {
    const cluster = await startCluster({ ...starkOf(payments), members: 7, down: [0, 4] })
    const { consensus } = cluster.members[3]
    const valid = payments.encode([1, 2, 3].map(payment))
    const invalid = Buffer.concat([valid, valid])
    const error = await rejection(consensus.propose(invalid))
    expect(error.name).to.equal('InvalidValueError')
    expect(error.message).to.match(/Record 3 .*ids increase/)
    const { height } = await consensus.propose(valid)
    expect(await cluster.agreedLog(height)).to.deep.equal([{ height, proposer: 3, value: digest(valid) }])
  })

  it('lets a member restart and catch up, and an observer follow with no prover', async () => {
    const options = starkOf(bytes)
    const cluster = await startCluster({ ...options, store: 'level', init: { ...options.init, observers: {} } })
    const [first, , third, last] = cluster.members
    await first.consensus.propose(bytesOf(10 * KiB))
    await last.stop()
    await Promise.all([1, 2, 3].map((size) => first.consensus.propose(bytesOf(size * 100 * KiB))))
    await last.start()
    await third.stop()
    const { height } = await last.consensus.propose(bytesOf(5 * KiB))
    const observer = await cluster.observe()
    expect(await cluster.agreedLog(height, [...cluster.running, observer])).to.have.length(5)
  })

  it('has a prover that gives the same claim each time, as a restart needs', async () => {
    const claims = []
    for (let run = 0; run < 2; run++) {
      const proofs = stark(bytes).open({ clusterId: new Uint8Array(32), members: 4 })
      claims.push((await proofs.prove({ height: 1, proposer: 0, length: 5000 }, new Uint8Array(5000).fill(7))).claim)
      await proofs.close()
    }
    expect(claims[0]).to.deep.equal(claims[1])
  })

  for (const [what, options, message] of [
    ['validate', { ...starkOf(bytes), init: { stark: stark(bytes), validate: () => true } }, 'have not seen'],
    ['a member with no prover', { ...starkOf(bytes), init: { rule: bytes } }, 'pass stark: stark(rule)'],
    ['another rule', { ...starkOf(bytes), init: { stark: stark(payments) } }, 'this member has the rule payments'],
    ['a prover in the mode dare', { rule: bytes, init: { stark: stark(bytes) } }, 'mode is dare']
  ] as const) {
    it(`refuses ${what}`, async () => {
      const error = await rejection(startCluster(options))
      expect(error).to.be.instanceOf(InvalidOptionError)
      expect(error.message).to.include(message)
    })
  }
})
