import { ed25519 } from '@noble/curves/ed25519.js'
import { concatBytes, numberToBytesLE } from '@noble/curves/utils.js'
import { expect } from 'chai'
import * as node from '../src/platform/node.js'
import * as portable from '../src/platform/portable.js'
import { signatureCheck } from '../src/signatures.js'
import { craft, ORDER, TORSION } from './odd-signatures.js'

const { Point } = ed25519

function verdict({ key, message, signature }: ReturnType<typeof craft>) {
  const [first, second] = [node, portable].map((each) =>
    signatureCheck(key, each.signatureEquation)(message, signature)
  )
  expect(first, 'Node and browsers').to.equal(second)
  return first
}

describe('Ed25519 in Node and in browsers', () => {
  const message = Uint8Array.of(1)

  it('accepts an ordinary signature', () => {
    expect(verdict(craft(message, {}))).to.equal(true)
  })

  it('accepts the same signatures among those with a part of small order', () => {
    const cases = TORSION.flatMap((toKey) => TORSION.map((toR) => craft(message, { toKey, toR })))
    // With the cofactor, all of them verify.
    expect(cases.every(({ key, signature }) => ed25519.verify(signature, message, key))).to.equal(true)
    expect(cases.filter(verdict).length).to.be.within(2, 32)
  })

  it('refuses a key or an R of small order, a large S, and bytes that are no canonical point', () => {
    const good = craft(message, {})
    const odd = [2n, Point.Fp.ORDER + 1n, Point.Fp.ORDER + 3n, 2n ** 255n + 1n].map((y) => numberToBytesLE(y, 32))
    const cases = [
      ...TORSION.flatMap((point) => [craft(message, { a: 0n, toKey: point }), craft(message, { r: 0n, toR: point })]),
      craft(message, { toS: ORDER }),
      ...odd.map((key) => ({ ...craft(message, { a: 0n }), key })),
      ...odd.map((R) => ({ ...good, signature: concatBytes(R, good.signature.subarray(32)) }))
    ]
    expect(cases.filter(verdict)).to.eql([])
  })
})
