import { expect } from 'chai'
import { bytesOf, cleanUp, startCluster } from './cluster.js'

describe('an opening that outlasts 8δ', () => {
  afterEach(cleanUp)

  it('raises the event slow, with δ, and its value is still decided', async () => {
    let report
    const reported = new Promise((resolve) => (report = resolve))
    const validate = () => reported.then(() => true)
    const cluster = await startCluster({ members: 1, settings: { deltaMs: 50 }, init: { validate } })
    const { consensus } = cluster.members[0]
    consensus.addEventListener('slow', ({ detail }) => report(detail))
    await consensus.propose(bytesOf(100))
    expect(await reported).to.deep.equal({ height: 1, opener: 0, deltaMs: 50 })
  })
})
