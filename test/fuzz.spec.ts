import { expect } from 'chai'
import { fuzz } from './fuzz/fuzz.js'
import { TARGETS } from './fuzz/targets.js'

const INPUTS = 3000

describe('fuzzing', () => {
  for (const [parser, target] of Object.entries(TARGETS)) {
    it(`${parser}: each changed input is accepted, or refused by name`, () => {
      expect(fuzz(target(), INPUTS, 1).accepted).to.be.within(1, INPUTS - 1)
    })
  }

  it('fails on an error that has no such name', () => {
    const attempt = () => JSON.parse('{')
    expect(() => fuzz({ refusals: ['InvalidClusterError'], attempt }, 1, 1)).to.throw('Input 0 of seed 1 caused')
  })
})
