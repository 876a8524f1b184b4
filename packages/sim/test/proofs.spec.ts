import { resolveParameters } from '@dare-consensus/core'
import { sha256 } from '@dare-consensus/crypto'
import { bytes, stark } from '@dare-consensus/stark'
import { expect } from 'chai'
import { StandInProofs } from '../src/crypto/stand-in-proofs.js'
import { Values } from '../src/values.js'

const maxValueBytes = 2 ** 20
const standIns = (members: number) => new StandInProofs(resolveParameters({ members, maxValueBytes }), sha256)

describe('the stand-ins for proofs', () => {
  for (const [members, lengths] of [
    [4, [0, 1000, maxValueBytes]],
    [7, [1, 70_000]]
  ] as const) {
    it(`have the sizes of the real prover's claims and shards, and a close bound on its proofs, at n = ${members}`, async () => {
      const real = stark(bytes).open({ clusterId: new Uint8Array(32), members, maxValueBytes })
      const fake = standIns(members)
      try {
        expect(fake.sizes).to.include({ claimBytes: real.claimBytes, maxProofBytes: real.maxProofBytes })
        for (const length of lengths) {
          const subject = { height: 1, proposer: 0, length }
          const value = Uint8Array.from({ length }, (_, index) => (index * index) % 251)
          const [genuine, standIn] = [await real.prove(subject, value), fake.prove(subject, value)]
          expect(standIn.claim).to.have.length(genuine.claim.length)
          expect(standIn.shards.map((shard) => shard.length)).to.deep.equal(genuine.shards.map((shard) => shard.length))
          expect(standIn.proof.length / genuine.proof.length).to.be.within(1, 1.2)
        }
      } finally {
        await real.close()
      }
    })
  }

  const proofs = standIns(4)
  const values = new Values()
  const subject = { height: 1, proposer: 0, length: 100 }
  const value = values.fresh(100)

  function job(of = value, rubbish: number[] = [], position = 1) {
    const { claim, proof, shards } = proofs.prove(subject, of, rubbish)
    return { type: 'verify', subject, claim, proof, position, shard: shards[position] } as const
  }
  const flipped = (piece: Uint8Array) => piece.map((byte, index) => (index === piece.length - 1 ? byte ^ 1 : byte))
  const other = job(values.fresh(100))

  it('say what they are, and verify as copies and beside rubbish', () => {
    const { claim, proof, shard } = job()
    expect(Buffer.from(claim).toString()).to.match(/^STAND-IN/)
    for (const each of [
      { ...job(), claim: claim.slice(), proof: proof.slice(), shard: shard.slice() },
      job(value, [2])
    ]) {
      expect(proofs.check(each)).to.include({ valid: true })
    }
  })

  const forgeries = {
    'an invalid value': job(values.invalid(100)),
    rubbish: job(value, [1]),
    'another position': { ...job(), position: 2 },
    'another height': { ...job(), subject: { ...subject, height: 2 } },
    'another proposer': { ...job(), subject: { ...subject, proposer: 2 } },
    'another length': { ...job(), subject: { ...subject, length: 99 } },
    "another value's shard": { ...job(), shard: other.shard },
    "another value's proof": { ...job(), proof: other.proof },
    'a changed claim': { ...job(), claim: flipped(job().claim) },
    'a changed shard': { ...job(), shard: flipped(job().shard) },
    'a changed proof': { ...job(), proof: flipped(job().proof) }
  }
  for (const [what, forgery] of Object.entries(forgeries)) {
    it(`fail for ${what}`, () => {
      expect(proofs.check(forgery)).to.include({ valid: false })
    })
  }

  it('give the value only for t + 1 true shards', () => {
    const { claim, shards } = proofs.prove(subject, value)
    const rebuild = (...given: Uint8Array[]) =>
      proofs.check({ type: 'rebuild', subject, claim, shards: new Map(given.entries()) })
    expect(rebuild(shards[0], shards[1])).to.deep.include({ value })
    expect(rebuild(shards[0])).to.not.deep.include({ value })
    expect(rebuild(shards[0], other.shard)).to.not.deep.include({ value })
  })
})
