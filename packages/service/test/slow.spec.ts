import { expect } from 'chai'
import { bytesOf, cleanUp, digest, KiB, startCluster, until } from './cluster.js'
import { tapWire } from './wire.js'

describe('a transfer that outlasts 8δ', () => {
  afterEach(cleanUp)

  it('raises the event slow, lets the log go on, and is still decided', async () => {
    const cluster = await startCluster({ settings: { deltaMs: 200, adaptiveDelta: false } })
    const [first, second] = cluster.members
    let held = []
    tapWire(({ message, pass }) => (message.kind === 'piece' && held ? held.push(pass) : pass()))
    const reports = []
    first.consensus.addEventListener('slow', ({ detail }) => reports.push(detail))
    const large = first.consensus.propose(bytesOf(300 * KiB))
    await until(() => reports.length > 0)
    expect(reports[0]).to.deep.equal({ height: 1, opener: 0, deltaMs: 200 })
    await second.consensus.propose(bytesOf(100))

    const pieces = held
    held = undefined
    for (const pass of pieces) pass()
    const log = await cluster.agreedLog((await large).height)
    expect(log.map(({ value }) => value)).to.deep.equal([bytesOf(100), bytesOf(300 * KiB)].map(digest))
  })
})
