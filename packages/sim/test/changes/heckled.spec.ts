import { expect } from 'chai'
import { heckled } from './heckled.js'

describe('Changes of members under faulty hosts that never rest', () => {
  it('show no violation in a few seeds', () => {
    expect(Math.max(...[5, 7, 8, 9].map((seed) => heckled(seed)))).to.be.above(0)
  })
})
