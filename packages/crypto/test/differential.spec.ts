import { expect } from 'chai'
import fc from 'fast-check'
import { type Bls, InvalidKeyError, loadBls } from '../src/index.js'
import { oddKeys, oddSignatures, unreduced } from './odd-points.js'
import { runs, seededRandom } from './seeded.js'

describe('the two BLS back ends', () => {
  let backends: Bls[]
  let keys: ReturnType<Bls['deal']> & { threshold: number }
  let message: Uint8Array
  let shares: Map<number, Uint8Array>
  /** Member 0's. */
  let key: Uint8Array
  let share: Uint8Array

  before(async () => {
    backends = [await loadBls({ backend: 'native' }), await loadBls({ backend: 'portable' })]
    const [bls] = backends
    message = seededRandom(0)(32)
    // Only about one coordinate in four is small enough to have a second, unreduced encoding.
    do {
      keys = { ...bls.deal({ members: 3, threshold: 3 }), threshold: 3 }
      shares = new Map(keys.secretShares.map((secret, member) => [member, bls.signer(secret).sign(message)]))
      key = keys.publicShares[0]
      share = shares.get(0)!
    } while (unreduced(key, 0) === undefined || unreduced(share, 0) === undefined)
  })

  it('make the same shares and the same signature from the same keys', () => {
    const [native, portable] = backends
    const signer = portable.signer(keys.secretShares[0])
    expect([signer.publicShare, signer.sign(message)]).to.deep.equal([key, share])
    expect(portable.group(keys).combine(message, shares))
      .to.deep.equal(native.group(keys).combine(message, shares))
      .and.have.property('signature')
  })

  function expectOddSignaturesRefused(bls: Bls): void {
    const group = bls.group(keys)
    expect(bls.verify(key, message, share)).to.be.true
    for (const [name, odd] of oddSignatures(share)) {
      const label = `${bls.backend}: ${name}`
      expect(bls.verify(key, message, odd), label).to.be.false
      expect(group.verify(message, odd), label).to.be.false
      expect(group.verifyShare(0, message, odd), label).to.be.false
      expect(group.combine(message, new Map(shares).set(0, odd)), label).to.deep.equal({ invalid: [0] })
    }
  }

  function expectOddKeysRefused(bls: Bls): void {
    for (const [name, odd] of oddKeys(key)) {
      const label = `${bls.backend}: ${name}`
      const publicShares = keys.publicShares.with(0, odd)
      expect(bls.verify(odd, message, share), label).to.be.false
      expect(() => bls.group({ ...keys, publicShares }), label).to.throw(InvalidKeyError, /Member 0.*not a public key/)
      expect(() => bls.group({ ...keys, groupKey: odd }), label).to.throw(InvalidKeyError, /group key is not/)
    }
  }

  it('refuse every odd signature, alone and as a share', () => backends.forEach(expectOddSignaturesRefused))

  it('refuse every odd key', () => backends.forEach(expectOddKeysRefused))

  it("still do when the host turns herumi's subgroup checks off", async () => {
    const { default: herumi } = await import('bls-eth-wasm')
    const setChecks = (enabled: boolean) => {
      herumi.verifyPublicKeyOrder(enabled)
      herumi.verifySignatureOrder(enabled)
    }
    setChecks(false)
    try {
      expectOddKeysRefused(backends[1])
      expectOddSignaturesRefused(backends[1])
    } finally {
      setChecks(true)
    }
  })

  it('refuse infinity as both key and signature, which satisfies the pairing', () => {
    const infinity = (bytes: number) => new Uint8Array(bytes).with(0, 0xc0)
    for (const bls of backends) expect(bls.verify(infinity(48), message, infinity(96))).to.be.false
  })

  it('refuse a good signature on a message that is not 32 bytes', async () => {
    const { SecretKey } = await import('@chainsafe/bls/herumi')
    for (const odd of [new Uint8Array(0), message.subarray(1), Uint8Array.of(...message, 0)]) {
      const signature = SecretKey.fromBytes(keys.secretShares[0]).sign(odd).toBytes()
      for (const bls of backends) expect(bls.verify(key, odd, signature)).to.be.false
    }
  })

  it('refuse a key or a signature with any one bit flipped', () => {
    const flip = (bytes: Uint8Array, bit: number) => bytes.with(bit >> 3, bytes[bit >> 3] ^ (0x80 >> (bit & 7)))
    fc.assert(
      fc.property(fc.nat(767), (bit) => {
        for (const bls of backends) {
          expect(bls.verify(key, message, flip(share, bit))).to.be.false
          expect(bls.verify(flip(key, bit % 384), message, share)).to.be.false
        }
      }),
      // Bit 2 is the sign, whose flip leaves a point of the subgroup.
      { ...runs(100), examples: [[2]] }
    )
  })
})
