import { bls12_381 } from '@noble/curves/bls12-381.js'
import { expect } from 'chai'
import fc from 'fast-check'
import { type Bls, InvalidKeyError, InvalidParametersError, loadBls } from '../src/index.js'
import { runs, seededRandom } from './seeded.js'

const CIPHERSUITE = 'BLS_SIG_BLS12381G2_XMD:SHA-256_SSWU_RO_POP_'
const noble = bls12_381.longSignatures
const message = seededRandom(1)(32)
const otherMessage = seededRandom(2)(32)
const range = (length: number) => [...Array(length).keys()]

for (const backend of ['native', 'portable'] as const) {
  describe(`threshold BLS on the ${backend} back end`, () => {
    let bls: Bls
    before(async () => {
      bls = await loadBls({ backend })
    })

    function cluster(members: number, threshold: number) {
      const keys = { ...bls.deal({ members, threshold }), threshold }
      const sign = (member: number, signed = message) => bls.signer(keys.secretShares[member]).sign(signed)
      const shares = (signers: number[]) => new Map(signers.map((member) => [member, sign(member)]))
      return { keys, group: bls.group(keys), sign, shares }
    }

    it('derives the same public share and signature as @noble/curves', () => {
      const { keys, sign } = cluster(1, 1)
      const [secret] = keys.secretShares
      expect(bls.signer(secret).publicShare).to.deep.equal(noble.getPublicKey(secret).toBytes())
      expect(sign(0)).to.deep.equal(noble.sign(noble.hash(message, CIPHERSUITE), secret).toBytes())
    })

    for (const n of [1, 4, 16, 256]) {
      it(`combines n − t of ${n} shares into a signature that @noble/curves accepts`, () => {
        const threshold = n - Math.floor((n - 1) / 3)
        const { keys, group, shares } = cluster(n, threshold)
        const result = group.combine(message, shares(range(n).filter((member) => member % 3 !== 1)))
        if (!('signature' in result)) expect.fail(`blamed ${result.invalid}`)
        expect(noble.verify(result.signature, noble.hash(message, CIPHERSUITE), keys.groupKey)).to.be.true
        expect(group.verify(message, result.signature)).to.be.true
        expect(bls.verify(keys.groupKey, message, result.signature)).to.be.true
        expect(group.verify(otherMessage, result.signature)).to.be.false
      })
    }

    it('gives one signature from any quorum, and names exactly the bad signers', () => {
      const quorums = fc
        .integer({ min: 1, max: 12 })
        .chain((n) => fc.tuple(fc.constant(n), fc.shuffledSubarray(range(n), { minLength: 1 })))
        .chain(([n, signers]) => fc.tuple(fc.constant(n), fc.constant(signers), fc.subarray(signers, { minLength: 1 })))
      fc.assert(
        fc.property(quorums, ([n, signers, liars]) => {
          const { group, shares, sign } = cluster(n, signers.length)
          const quorum = shares(signers)
          expect(group.combine(message, quorum))
            .to.deep.equal(group.combine(message, shares(range(n))))
            .and.have.property('signature')
          for (const liar of liars) quorum.set(liar, sign(liar, otherMessage))
          expect(group.combine(message, quorum)).to.deep.equal({ invalid: liars.toSorted((a, b) => a - b) })
        }),
        runs(backend === 'native' ? 30 : 8)
      )
    })

    it('combines the shares of all with no pairing, and gives nothing if up to n − threshold are bad', () => {
      const cases = fc
        .integer({ min: 2, max: 10 })
        .chain((n) => fc.tuple(fc.constant(n), fc.subarray(range(n), { minLength: 1, maxLength: n - 1 })))
      fc.assert(
        fc.property(cases, ([n, liars]) => {
          const { group, shares, sign } = cluster(n, n - liars.length)
          const all = shares(range(n))
          expect({ signature: group.combineAll(all) }).to.deep.equal(group.combine(message, all))
          for (const liar of liars) all.set(liar, sign(liar, otherMessage))
          expect(group.combineAll(all)).to.be.undefined
        }),
        runs(backend === 'native' ? 20 : 4)
      )
    })

    it('does not combine all if a share is missing or malformed, or if none is spare', () => {
      const { group, shares } = cluster(4, 3)
      expect(group.combineAll(shares([0, 1, 2]))).to.be.undefined
      for (const odd of [new Uint8Array(96), new Uint8Array(3), new Uint8Array(96).with(0, 0xc0)]) {
        expect(group.combineAll(shares([0, 2, 3]).set(1, odd))).to.be.undefined
      }
      const unanimous = cluster(2, 2)
      expect(unanimous.group.combineAll(unanimous.shares([0, 1]))).to.be.undefined
    })

    it('ties a share to its member and its message', () => {
      const { group, sign } = cluster(4, 3)
      expect(group.verifyShare(2, message, sign(2))).to.be.true
      expect(group.verifyShare(2, otherMessage, sign(2))).to.be.false
      expect(group.verify(message, sign(2))).to.be.false
      for (const member of [1, -1, 4, 2.5, NaN]) expect(group.verifyShare(member, message, sign(2))).to.be.false
    })

    it('blames a stranger, and looks at spare shares only after a failure', () => {
      const { group, shares, sign } = cluster(4, 3)
      for (const stranger of [-1, 0.5, 4]) {
        expect(group.combine(message, shares([0, 1]).set(stranger, sign(2)))).to.deep.equal({ invalid: [stranger] })
      }
      const spareIsBad = shares([0, 1, 2]).set(3, sign(0))
      expect(group.combine(message, spareIsBad)).to.have.property('signature')
      expect(group.combine(message, spareIsBad.set(1, sign(0)))).to.deep.equal({ invalid: [1, 3] })
    })

    it('survives shares chosen to add up to infinity', () => {
      const { group, shares, sign } = cluster(2, 2)
      const share = bls12_381.G2.Point.fromBytes(sign(0))
      // The weights are 2 and −1. The double cancels in the result, and the negation in a partial sum.
      for (const forged of [share.double(), share.negate()]) {
        expect(group.combine(message, shares([0]).set(1, forged.toBytes()))).to.deep.equal({ invalid: [1] })
      }
    })

    it('survives that in a quorum whose weights are fractions', () => {
      const { group, shares, sign } = cluster(3, 2)
      // The weights are 3/2 and −1/2.
      const forged = bls12_381.G2.Point.fromBytes(sign(0)).multiply(3n)
      expect(group.combine(message, shares([0]).set(2, forged.toBytes()))).to.deep.equal({ invalid: [2] })
    })

    it('refuses keys that are not one dealing for the threshold', () => {
      const { keys } = cluster(7, 5)
      const foreign = bls.deal({ members: 1, threshold: 1 }).groupKey
      const changes = [
        { groupKey: foreign },
        { threshold: 4 },
        { publicShares: keys.publicShares.toReversed() },
        ...range(7).map((member) => ({ publicShares: keys.publicShares.with(member, foreign) }))
      ]
      for (const change of changes) {
        expect(() => bls.group({ ...keys, ...change })).to.throw(InvalidKeyError, /one polynomial/)
      }
      expect(() => bls.group({ ...keys, threshold: 6 })).to.throw(InvalidKeyError, /lower threshold/)
    })

    it('names what is wrong with its input', () => {
      const { keys, group, shares, sign } = cluster(4, 3)
      expect(() => bls.deal({ members: 257, threshold: 1 })).to.throw(InvalidParametersError, /members/)
      expect(() => bls.deal({ members: 4, threshold: 5 })).to.throw(InvalidParametersError, /threshold/)
      expect(() => bls.group({ ...keys, threshold: 0 })).to.throw(InvalidParametersError, /threshold/)
      expect(() => sign(0, new Uint8Array(31))).to.throw(InvalidParametersError, /32 bytes/)
      expect(() => group.combine(message, shares([0, 1]))).to.throw(InvalidParametersError, /needs 3 shares, but got 2/)
      const order = Buffer.from(bls12_381.fields.Fr.ORDER.toString(16), 'hex')
      for (const secret of [new Uint8Array(32), order, new Uint8Array(31).fill(1), new Uint8Array(33).fill(1)]) {
        expect(() => bls.signer(secret)).to.throw(InvalidKeyError, /secret share/)
      }
    })
  })
}
