import { expect } from 'chai'
import { patienceMs } from '../src/clients/patience.js'

describe("a client's wait before it tries the next member", () => {
  it('starts from δ or from the quickest member, and doubles', () => {
    expect([patienceMs(500, 10, 0), patienceMs(500, 200, 0), patienceMs(500, 10, 2)]).to.eql([500, 800, 2000])
  })

  it('stays bounded through an outage, in which each wait counts against a member', () => {
    let quickestMs = 0
    for (let attempt = 0; attempt < 2000; attempt++) quickestMs = 2 * patienceMs(500, quickestMs, attempt)
    expect([patienceMs(500, quickestMs, 0), patienceMs(60_000, 1e9, 0)]).to.eql([15_000, 240_000])
  })
})
