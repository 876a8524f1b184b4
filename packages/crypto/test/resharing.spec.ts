import { expect } from 'chai'
import { type FullBls, InvalidKeyError, InvalidParametersError, loadBls, sha256 } from '../src/index.js'
import { createBls } from '../src/bls/bls.js'
import { plainBackend } from '../src/bls/plain.js'
import { handOver } from '../src/bls/handover.js'
import { fromBigEndian, reduce, scalarToBytes } from '../src/bls/scalar.js'

const occasionOf = (name: string) => sha256(new TextEncoder().encode(name))
const message = occasionOf('a message')

function reshare(bls: FullBls, secrets: Uint8Array[], dealers: number[], members: number, threshold: number) {
  const { resharing } = bls
  const terms = { occasion: occasionOf('a change'), members, threshold }
  const dealt = dealers.map((dealer) => [dealer, resharing.deal(secrets[dealer], terms)] as const)
  return {
    dealt,
    publicShares: resharing.publicShares(new Map(dealt.map(([dealer, each]) => [dealer, each.commitments])), members),
    secretShares: Array.from({ length: members }, (_, member) =>
      resharing.combinePieces(new Map(dealt.map(([dealer, { pieces }]) => [dealer, pieces[member]])))
    )
  }
}

describe('resharing', () => {
  let bls: FullBls
  before(async () => (bls = await loadBls()))

  const signed = (secrets: Uint8Array[], signers: number[]) =>
    new Map(signers.map((member) => [member, bls.signer(secrets[member]).sign(message)]))

  it('takes one key from 1 member to 4, 7, 7 again and 1, and it signs the same throughout', () => {
    const { groupKey, ...first } = bls.deal({ members: 1, threshold: 1 })
    const signature = bls.signer(first.secretShares[0]).sign(message)
    let { secretShares } = first
    const steps: [dealers: number[], members: number, signers: number[]][] = [
      [[0], 4, [1, 2, 3]],
      [[3, 0, 2], 7, [0, 2, 3, 5, 6]],
      [[6, 1, 4, 2, 5], 7, [1, 2, 3, 4, 5]],
      [[0, 1, 2, 3, 4], 1, [0]]
    ]
    for (const [dealers, members, signers] of steps) {
      const next = reshare(bls, secretShares, dealers, members, signers.length)
      secretShares = next.secretShares
      expect(secretShares.map((share) => bls.resharing.publicShare(share))).to.deep.equal(next.publicShares)
      // This refuses keys of any other threshold.
      const group = bls.group({ groupKey, publicShares: next.publicShares, threshold: signers.length })
      expect(group.combine(message, signed(secretShares, signers))).to.deep.equal({ signature })
    }
  })

  it('makes an old share useless beside the new ones', () => {
    const { groupKey, secretShares } = bls.deal({ members: 4, threshold: 3 })
    const next = reshare(bls, secretShares, [0, 1, 2], 4, 3)
    const group = bls.group({ groupKey, publicShares: next.publicShares, threshold: 3 })
    const mixed = signed(next.secretShares.with(1, secretShares[1]), [0, 1, 2])
    expect(group.combine(message, mixed)).to.deep.equal({ invalid: [1] })
  })

  it('deals the same for the same share and occasion, on either back end, and nothing alike otherwise', async () => {
    const portable = await loadBls({ backend: 'portable' })
    const { secretShares, publicShares } = bls.deal({ members: 4, threshold: 3 })
    const deal = (by: FullBls, dealer: number, name: string) =>
      by.resharing.deal(secretShares[dealer], { occasion: occasionOf(name), members: 4, threshold: 3 })
    const first = deal(bls, 0, 'one')
    expect(deal(portable, 0, 'one')).to.deep.equal(first)
    expect(first.commitments.subarray(0, 48)).to.deep.equal(publicShares[0])
    for (const other of [deal(bls, 0, 'two'), deal(bls, 1, 'one')]) {
      for (const at of [48, 96])
        expect(other.commitments.slice(at, at + 48)).not.to.deep.equal(first.commitments.slice(at, at + 48))
    }
    expect(reshare(portable, secretShares, [1, 2, 3], 5, 4)).to.deep.equal(reshare(bls, secretShares, [1, 2, 3], 5, 4))
  })

  it('goes on without a member whose share is zero, alike on every back end', async () => {
    const { groupKey, secretShares } = bls.deal({ members: 1, threshold: 1 })
    const secret = fromBigEndian(secretShares[0])
    // This polynomial is zero at 1.
    const coefficients = [secret, reduce(-secret - 1n), 1n]
    const commitments = Uint8Array.from(
      coefficients.flatMap((each) => [...bls.signer(scalarToBytes(each)).publicShare])
    )
    const shares = [1n, 2n, 3n, 4n].map((x) =>
      scalarToBytes(coefficients.reduceRight((sum, each) => reduce(sum * x + each)))
    )
    const infinity = (length: number) => new Uint8Array(length).with(0, 0xc0)
    const portable = await loadBls({ backend: 'portable' })
    for (const each of [bls, portable, handOver(createBls(plainBackend()), Promise.resolve(bls))]) {
      const publicShares = each.resharing.publicShares(new Map([[0, commitments]]), 4)
      expect(publicShares[0]).to.deep.equal(infinity(48))
      const keys = { groupKey, publicShares, threshold: 3 }
      expect(() => each.group(keys)).to.throw(InvalidKeyError, "Member 0's")
      const group = each.group({ ...keys, reshared: true })
      const good = signed(shares, [1, 2, 3])
      expect(group.combine(message, good)).to.deep.equal({ signature: bls.signer(secretShares[0]).sign(message) })
      expect(group.combine(message, good.set(0, infinity(96)))).to.deep.equal({ invalid: [0] })
      for (const wrong of [publicShares.with(1, infinity(48)), publicShares.map(() => infinity(48))])
        expect(() => each.group({ ...keys, publicShares: wrong, reshared: true })).to.throw(
          InvalidKeyError,
          'one polynomial'
        )
    }
  })

  it('accepts a piece for its member alone, and throws on no bytes', () => {
    const { resharing } = bls
    const [[, { commitments, pieces }]] = reshare(
      bls,
      bls.deal({ members: 1, threshold: 1 }).secretShares,
      [0],
      4,
      3
    ).dealt
    expect(pieces.map((piece) => resharing.checkPiece(commitments, 2, piece))).to.deep.equal([
      false,
      false,
      true,
      false
    ])
    for (const piece of [new Uint8Array(32), new Uint8Array(32).fill(255), pieces[2].subarray(1)]) {
      expect(resharing.checkPiece(commitments, 2, piece)).to.equal(false)
      expect(resharing.publicShare(piece)).to.equal(undefined)
    }
    const infinity = Uint8Array.from([...commitments.subarray(0, 96), 0xc0, ...new Uint8Array(47)])
    expect(resharing.wellFormed(commitments)).to.equal(true)
    for (const bad of [
      new Uint8Array(),
      commitments.subarray(0, 100),
      commitments.with(60, commitments[60] ^ 1),
      infinity
    ]) {
      expect(resharing.wellFormed(bad)).to.equal(false)
      expect(resharing.checkPiece(bad, 2, pieces[2])).to.equal(false)
      expect(() =>
        resharing.publicShares(
          new Map([
            [0, commitments],
            [1, bad]
          ]),
          4
        )
      ).to.throw(InvalidKeyError)
    }
  })

  it('names a bad argument', () => {
    const [share] = bls.deal({ members: 1, threshold: 1 }).secretShares
    const terms = { occasion: message, members: 4, threshold: 3 }
    expect(() => bls.resharing.deal(new Uint8Array(32), terms)).to.throw(InvalidKeyError)
    expect(() => bls.resharing.deal(share, { ...terms, occasion: new Uint8Array(3) })).to.throw(
      InvalidParametersError,
      'occasion'
    )
    expect(() => bls.resharing.deal(share, { ...terms, threshold: 5 })).to.throw(InvalidParametersError, 'threshold')
    expect(() => bls.resharing.combinePieces(new Map())).to.throw(InvalidParametersError, 'dealers')
  })
})
