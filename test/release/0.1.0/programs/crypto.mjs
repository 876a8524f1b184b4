import assert from 'node:assert/strict'
import { test } from 'node:test'
import {
  BackendUnavailableError,
  InvalidKeyError,
  InvalidParametersError,
  keyGeneration,
  loadBls,
  reedSolomon,
  sha256
} from '@dare-consensus/crypto'
import { isSigned } from '../verifier.mjs'
import { bytesOf, digestOf, hexOf, named, noiseOf } from './support/common.mjs'

const badParameters = named(InvalidParametersError, 'InvalidParametersError')
const badKey = named(InvalidKeyError, 'InvalidKeyError')
const message = sha256(bytesOf('abc'))

const sharesOf = (bls, secrets, members) =>
  new Map(members.map((each) => [each, bls.signer(secrets[each]).sign(message)]))

test('sha256 is SHA-256', () => {
  assert.equal(hexOf(message), 'ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad')
})

for (const options of [undefined, { backend: 'portable' }]) {
  test(`any three of four sign, on the ${options?.backend ?? 'default'} back end`, async () => {
    const bls = await loadBls(options)
    assert.ok((options === undefined ? ['native', 'portable'] : ['portable']).includes(bls.backend))
    const { groupKey, publicShares, secretShares } = bls.deal({ members: 4, threshold: 3 })
    const group = bls.group({ groupKey, publicShares, threshold: 3 })
    assert.equal(hexOf(bls.signer(secretShares[1]).publicShare), hexOf(publicShares[1]))

    const shares = sharesOf(bls, secretShares, [0, 2, 3])
    const { signature } = group.combine(message, shares)
    assert.equal(hexOf(group.combine(message, sharesOf(bls, secretShares, [1, 2, 3])).signature), hexOf(signature))
    assert.equal(isSigned(groupKey, message, signature), true)
    assert.deepEqual([bls.verify(groupKey, message, signature), group.verify(message, signature)], [true, true])
    assert.deepEqual(
      [2, 1].map((member) => group.verifyShare(member, message, shares.get(2))),
      [true, false]
    )
    for (const wrong of [shares.get(0), new Uint8Array(96), new Uint8Array(3)]) {
      assert.deepEqual([bls.verify(groupKey, message, wrong), group.verify(message, wrong)], [false, false])
    }
    assert.deepEqual(group.combine(message, new Map([...shares, [2, shares.get(0)]])).invalid, [2])

    assert.throws(() => bls.deal({ members: 4, threshold: 5 }), badParameters)
    assert.throws(() => bls.signer(new Uint8Array(32)), badKey)
    assert.throws(() => bls.group({ groupKey: publicShares[0], publicShares, threshold: 3 }), badKey)
  })
}

test('asking for the native back end gives it, or says that it is missing', async () => {
  await loadBls({ backend: 'native' }).then(
    ({ backend }) => assert.equal(backend, 'native'),
    named(BackendUnavailableError, 'BackendUnavailableError')
  )
})

test('four members make keys with no dealer', async () => {
  const init = (self) => ({ ceremony: sha256(bytesOf('us')), members: 4, threshold: 3, self, seed: noiseOf(32, self) })
  const parties = await Promise.all([0, 1, 2, 3].map((self) => keyGeneration(init(self))))
  const again = await keyGeneration({ ...init(1), backend: 'portable' })
  const dealing = parties[1].dealingFor(0)
  assert.equal(hexOf(again.dealingFor(0).share), hexOf(dealing.share))
  assert.equal(parties[2].check(1, 0, dealing), undefined)
  assert.equal(parties[2].check(1, 3, dealing), 'share')
  assert.equal(parties[0].accept(2, dealing), 'proof')
  assert.equal(parties[0].accept(1, { ...dealing, commitment: new Uint8Array(5) }), 'commitment')
  assert.throws(() => parties[0].finish(), badParameters)

  for (const [self, party] of parties.entries()) {
    for (const [dealer, other] of parties.entries()) {
      if (dealer !== self) assert.equal(party.accept(dealer, other.dealingFor(self)), undefined)
    }
  }
  const keys = parties.map((party) => party.finish())
  assert.equal(new Set(parties.map((party) => hexOf(party.transcript()))).size, 1)
  assert.equal(new Set(keys.map(({ groupKey, publicShares }) => [groupKey, ...publicShares].map(hexOf).join())).size, 1)
  const bls = await loadBls()
  const [{ groupKey, publicShares }] = keys
  const shares = sharesOf(
    bls,
    keys.map(({ secretShare }) => secretShare),
    [0, 1, 3]
  )
  const { signature } = bls.group({ groupKey, publicShares, threshold: 3 }).combine(message, shares)
  assert.equal(isSigned(groupKey, message, signature), true)
})

test('a code rebuilds a value from any k symbols, and finds the wrong ones', () => {
  const [code, value] = [reedSolomon({ n: 7, k: 3 }), noiseOf(10_000)]
  const symbols = code.encode(value)
  assert.deepEqual([code.kernel, code.symbolBytes(10_000), symbols.length], ['simd', 3334, 7])
  // A program may have stored its symbols, so the code itself must stay.
  assert.equal(digestOf(Buffer.concat(symbols)), '7c5d4ef61d825f9a0e74a954f173c536ccbd4b93502bce1cfb34733f1099bdc0')
  assert.deepEqual(code.encode(value, [6, 1]).map(digestOf), [symbols[6], symbols[1]].map(digestOf))
  assert.equal(digestOf(code.decode(new Map([2, 4, 6].map((at) => [at, symbols[at]])), 10_000)), digestOf(value))

  symbols[1][7] ^= 1
  symbols[5].fill(0)
  for (const options of [undefined, { random: (length) => noiseOf(length) }]) {
    const corrected = code.correct(new Map(symbols.entries()), 10_000, options)
    assert.deepEqual([digestOf(corrected.value), corrected.wrong], [digestOf(value), [1, 5]])
  }
  assert.throws(() => code.decode(new Map([[0, symbols[0]]]), 10_000), badParameters)
  assert.throws(() => reedSolomon({ n: 2, k: 3 }), badParameters)
})
