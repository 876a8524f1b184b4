import { bls12_381 } from '@noble/curves/bls12-381.js'
import { expect } from 'chai'
import { inspect } from 'node:util'
import { loadBackend } from '../src/bls/load.js'
import { fromBigEndian, ORDER, reduce, scalarToBytes } from '../src/bls/scalar.js'
import { evaluate } from '../src/bls/shamir.js'
import { commit, polynomial } from '../src/key-generation/feldman.js'
import { InvalidKeyError, InvalidParametersError, keyGeneration, loadBls } from '../src/index.js'
import { oddKeys, oddSignatures, unreduced } from './odd-points.js'
import { seededRandom } from './seeded.js'

const CIPHERSUITE = 'BLS_SIG_BLS12381G2_XMD:SHA-256_SSWU_RO_POP_'
const noble = bls12_381.longSignatures
const { Point } = bls12_381.G1
const ceremony = seededRandom(1)(32)
const message = seededRandom(2)(32)
const seedOf = (member: number) => seededRandom(100 + member)(32)
const range = (length: number) => [...Array(length).keys()]
const FOUR = { ceremony, members: 4, threshold: 3 }

function start(members: number, backendOf: (member: number) => 'native' | 'portable') {
  const terms = { ceremony, members, threshold: members - Math.floor((members - 1) / 3) }
  const parties = range(members).map((self) =>
    keyGeneration({ ...terms, self, seed: seedOf(self), backend: backendOf(self) })
  )
  return Promise.all(parties)
}

function collect(parties, member: number) {
  for (const [dealer, party] of parties.entries()) {
    if (dealer !== member) expect(parties[member].accept(dealer, party.dealingFor(member))).to.be.undefined
  }
  return { ...parties[member].finish(), transcript: parties[member].transcript() }
}

for (const backend of ['native', 'portable'] as const) {
  describe(`key generation on the ${backend} back end`, () => {
    const four = () => start(4, () => backend)

    for (const n of [1, 2, 4, 7]) {
      it(`gives ${n} members one key, under which @noble/curves accepts n − t shares combined`, async () => {
        const parties = await start(n, () => backend)
        const results = range(n).map((member) => collect(parties, member))
        const [{ groupKey, publicShares, transcript }] = results
        for (const result of results) expect(result).to.deep.include({ groupKey, publicShares, transcript })
        const bls = await loadBls({ backend })
        const threshold = n - Math.floor((n - 1) / 3)
        const signers = range(n).slice(-threshold)
        const shares = new Map(signers.map((at) => [at, bls.signer(results[at].secretShare).sign(message)]))
        const combined = bls.group({ groupKey, publicShares, threshold }).combine(message, shares)
        if (!('signature' in combined)) expect.fail(`blamed ${combined.invalid}`)
        expect(noble.verify(combined.signature, noble.hash(message, CIPHERSUITE), groupKey)).to.be.true
      })
    }

    it('checks the shares of a dealing to 256 members', async () => {
      const dealer = await keyGeneration({ ceremony, members: 256, threshold: 171, self: 255, backend })
      for (const member of [0, 127, 254]) expect(dealer.check(255, member, dealer.dealingFor(member))).to.be.undefined
      expect(dealer.check(255, 255, dealer.dealingFor(254))).to.equal('share')
    })

    it('refuses a wrong share, and still takes the right one afterwards', async () => {
      const parties = await four()
      const { commitment, share } = parties[1].dealingFor(0)
      const wrong = [
        scalarToBytes(reduce(fromBigEndian(share) + 1n)),
        scalarToBytes(fromBigEndian(share) + ORDER),
        parties[1].dealingFor(2).share,
        new Uint8Array(32),
        share.subarray(1),
        Uint8Array.of(0, ...share),
        undefined
      ]
      for (const bad of wrong) {
        expect(parties[0].accept(1, { commitment, share: bad })).to.equal('share')
        expect(parties[3].check(1, 0, { commitment, share: bad })).to.equal('share')
      }
      expect(parties[3].check(1, 0, { commitment, share })).to.be.undefined
      expect(collect(parties, 0).publicShares).to.deep.equal(collect(parties, 3).publicShares)
    })

    it('refuses a polynomial of a higher or a lower degree', async () => {
      const [victim] = await four()
      for (const threshold of [2, 4]) {
        const coefficients = polynomial({ ...FOUR, threshold }, 1, seedOf(1))
        const commitment = commit(await loadBackend(backend), FOUR, 1, coefficients)
        expect(victim.accept(1, { commitment, share: scalarToBytes(evaluate(coefficients, 1n)) })).to.equal(
          'commitment'
        )
      }
    })

    it('refuses every odd encoding, as a coefficient or as the proof', async () => {
      const [victim, dealer] = await four()
      const { commitment, share } = dealer.dealingFor(0)
      const bls = await loadBls({ backend })
      const signers = range(64).map((at) => bls.signer(scalarToBytes(BigInt(at + 1))))
      const key = signers.map(({ publicShare }) => publicShare).find((bytes) => unreduced(bytes, 0))
      const signature = signers.map((signer) => signer.sign(message)).find((bytes) => unreduced(bytes, 0))
      const spliced = (at, length, odd = []) =>
        Uint8Array.of(...commitment.subarray(0, at), ...odd, ...commitment.subarray(at + length))
      for (const [name, odd] of oddKeys(key)) {
        for (const at of [0, 96]) {
          expect(victim.accept(1, { commitment: spliced(at, 48, odd), share }), name).to.equal('commitment')
        }
      }
      for (const [name, odd] of oddSignatures(signature)) {
        const fault = odd?.length === 96 ? 'proof' : 'commitment'
        expect(victim.accept(1, { commitment: spliced(144, 96, odd), share }), name).to.equal(fault)
      }
    })

    it('refuses a dealing borrowed from another dealer, ceremony or size of group', async () => {
      const [victim, dealer] = await four()
      expect(victim.accept(2, dealer.dealingFor(0))).to.equal('proof')
      for (const change of [{ ceremony: message }, { members: 5 }]) {
        const other = await keyGeneration({ ...FOUR, ...change, self: 1, seed: seedOf(1), backend })
        expect(victim.accept(1, other.dealingFor(0))).to.equal('proof')
        expect(other.dealingFor(0).share).not.to.deep.equal(dealer.dealingFor(0).share)
      }
    })

    it('refuses a rogue key, and a proof moved to other coefficients, though the share fits', async () => {
      const [victim, , honest, cheat] = await four()
      const { commitment, share } = cheat.dealingFor(0)
      // Member 0 sits at x = 1, where moving a point from one coefficient to another keeps the share right.
      const shift = Point.fromBytes(honest.dealingFor(0).commitment.subarray(0, 48))
      const point = (at) => Point.fromBytes(commitment.subarray(at, at + 48))
      for (const at of [0, 48]) {
        const forged = commitment.slice()
        forged.set(point(at).subtract(shift).toBytes(), at)
        forged.set(point(96).add(shift).toBytes(), 96)
        expect(victim.accept(3, { commitment: forged, share })).to.equal('proof')
      }
    })

    it('shows in the transcript a dealer that told two members different things', async () => {
      const parties = await four()
      const twin = await keyGeneration({ ...FOUR, self: 3, backend })
      expect(collect(parties, 0).transcript).not.to.deep.equal(collect(parties.with(3, twin), 1).transcript)
    })

    for (const degree of [0, 1]) {
      it(`refuses keys in which coefficient ${degree} cancels out`, async () => {
        const terms = { ceremony, members: 2, threshold: 2 }
        const victim = await keyGeneration({ ...terms, self: 0, seed: seedOf(0), backend })
        const coefficients = [5n, 7n].with(degree, reduce(-polynomial(terms, 0, seedOf(0))[degree]))
        const commitment = commit(await loadBackend(backend), terms, 1, coefficients)
        expect(victim.accept(1, { commitment, share: scalarToBytes(evaluate(coefficients, 1n)) })).to.be.undefined
        expect(() => victim.finish()).to.throw(InvalidKeyError)
      })
    }
  })
}

describe('key generation', () => {
  it('gives the same bytes on either back end, and on a mixture', async () => {
    const native = collect(await start(4, () => 'native'), 0)
    expect(collect(await start(4, () => 'portable'), 0)).to.deep.equal(native)
    expect(collect(await start(4, (member) => (member % 2 ? 'native' : 'portable')), 0)).to.deep.equal(native)
  })

  it('gives one of 256 members the keys that the summed polynomials define, 171 to sign @long', async () => {
    const terms = { ceremony, members: 256, threshold: 171 }
    const backend = await loadBackend('native')
    const party = await keyGeneration({ ...terms, self: 255, seed: seedOf(255) })
    let sum = polynomial(terms, 255, seedOf(255))
    for (const dealer of range(255)) {
      const coefficients = polynomial(terms, dealer, seedOf(dealer))
      const share = scalarToBytes(evaluate(coefficients, 256n))
      expect(party.accept(dealer, { commitment: commit(backend, terms, dealer, coefficients), share })).to.be.undefined
      sum = sum.map((value, degree) => reduce(value + coefficients[degree]))
    }
    const { groupKey, publicShares, secretShare } = party.finish()
    const secrets = range(256).map((member) => scalarToBytes(evaluate(sum, BigInt(member + 1))))
    expect(secretShare).to.deep.equal(secrets[255])
    const bls = await loadBls()
    const shares = new Map(range(171).map((at) => [255 - at, bls.signer(secrets[255 - at]).sign(message)]))
    const combined = bls.group({ groupKey, publicShares, threshold: 171 }).combine(message, shares)
    if (!('signature' in combined)) expect.fail(`blamed ${combined.invalid}`)
    expect(noble.verify(combined.signature, noble.hash(message, CIPHERSUITE), groupKey)).to.be.true
  })

  it('deals afresh without a seed, and keeps its secrets out of a log', async () => {
    const [first, second] = await Promise.all(range(2).map(() => keyGeneration({ ...FOUR, self: 0 })))
    expect(first.dealingFor(1).share).not.to.deep.equal(second.dealingFor(1).share)
    expect(inspect(first, { depth: 9 })).not.to.match(/\d{40}/)
  })

  it('refuses bad arguments, a second dealing, and an early finish', async () => {
    const changes = [{ members: 257 }, { threshold: 5 }, { self: 4 }, { ceremony: message.subarray(1) }, { seed: [] }]
    for (const change of changes) {
      const error = await keyGeneration({ ...FOUR, self: 0, ...change }).catch((thrown) => thrown)
      expect(error).to.be.instanceOf(InvalidParametersError)
    }
    const [party, dealer] = await start(4, () => 'native')
    party.accept(1, dealer.dealingFor(0))
    expect(() => party.accept(1, dealer.dealingFor(0))).to.throw(InvalidParametersError, 'already')
    expect(() => party.accept(4, dealer.dealingFor(0))).to.throw(InvalidParametersError, 'dealer')
    // Member −1 would sit at x = 0, and be dealt the secret itself.
    expect(() => party.dealingFor(-1)).to.throw(InvalidParametersError)
    expect(() => party.transcript()).to.throw(InvalidParametersError, "Member 2's")
    expect(() => party.finish()).to.throw(InvalidParametersError, "Member 2's")
  })
})
