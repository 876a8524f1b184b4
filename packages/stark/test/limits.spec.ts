// Proving at a limit takes minutes, so `bench/limits.js` does that. These tests hold the arithmetic behind it.
import { expect } from 'chai'
import { defineRule, InvalidParametersError, stark, uint } from '../dist/index.js'
import { provableBytes } from '../dist/sizes.js'
import { schemeFor } from './forger.js'
import { clusterId, opener, rejection, subjectOf, warningsOf } from './samples.js'

const named = (count, make) => Object.fromEntries(Array.from({ length: count }, (_, i) => [`x${i}`, make(`x${i}`)]))
const counters = (count: number, bytes = 4) =>
  defineRule({
    name: 'counters',
    fields: named(count, () => uint(bytes)),
    neighbours: (previous, next) => named(count, (name) => next[name].ge(previous[name]))
  })

describe('the limit of a rule with a wide witness', () => {
  const open = opener()
  const rule = counters(10)

  it('leaves the witness within one allocation', () => {
    expect(provableBytes(rule)).to.equal(40 * 2 ** 17)
    for (const bytes of [1, 2, 4, 6]) {
      for (let count = 1; count <= 22; count++) {
        const each = counters(count, bytes)
        const rows = provableBytes(each) / each.recordBytes
        expect(4 * rows * 8 * schemeFor(each).program.witnessWidth, `${count} of ${bytes}`).to.be.below(2 ** 31)
      }
    }
  })

  it('still lets a cluster open with the limit of 0.1.0, and refuses only the values that it cannot prove', async () => {
    let proofs
    const warnings = await warningsOf(() => (proofs = open(rule, { maxValueBytes: 40 * 2 ** 18 })))
    expect(warnings.join()).to.include('only up to 5242880 bytes')
    const [small, large] = [new Uint8Array(400), new Uint8Array(5_242_920)]
    const error = await rejection(proofs.prove(subjectOf(large), large))
    expect(error).to.be.instanceOf(InvalidParametersError).and.have.property('message').that.includes('to 5242880')
    const { claim, proof } = await proofs.prove(subjectOf(small), small)
    expect(await proofs.verifyProof(subjectOf(small), claim, proof)).to.be.true
    expect(() => stark(rule).open({ clusterId, members: 4, maxValueBytes: 40 * 2 ** 18 + 1 })).to.throw('to 5242880')
  })
})
