// Shows that the attacks on DARE-Stark do what they say. The random runs add the weather.
import { readEntry } from '@dare-consensus/core'
import { expect } from 'chai'
import { manyTurns } from '../src/adversaries/opening.js'
import { withhold } from '../src/adversaries/stark.js'
import { range, Stage } from './stage.js'

describe('stark', () => {
  it('decides each value once, though an opener tells many that the turn is theirs', () => {
    const stage = new Stage('stark', { members: 7, window: 1 })
    stage.corrupt([0], manyTurns)
    const workload = stage.load(40)
    stage.start()
    workload.finish()
    const proposers = range(40, 1).map((height) => {
      const parcels = stage.sent.filter(({ message }) => message.kind === 'parcel' && message.transfer === height)
      return new Set(parcels.map(({ from }) => from)).size
    })
    expect(Math.max(...proposers)).to.be.above(2)
  })

  it('gives the exact value to members whose shards are rubbish, and they blame its proposer', () => {
    const stage = new Stage('stark', { members: 7, window: 1 })
    stage.corrupt([0], ({ send }) => ({ rubbish: () => [5, 6], send }))
    stage.start()
    const value = stage.propose(0)
    stage.untilDelivered(1)
    expect(stage.reports.filter(({ type }) => type === 'fault').map(({ by }) => by)).to.have.members([5, 6])
    expect(stage.blamed).to.deep.equal([0])
    expect(new Set(stage.sends('shard').map(({ from }) => from))).to.have.keys([1, 2, 3, 4])
    for (const member of [5, 6]) expect(stage.world.node(member).read(readEntry(1))?.value).to.deep.equal(value)
  })

  it('fills the gaps in the ring by asking, while t members withhold shards and votes', () => {
    const stage = new Stage('stark', { members: 7 })
    stage.corrupt([2, 5], withhold)
    const workload = stage.load(20)
    stage.start()
    workload.finish()
    expect(stage.sends('ask')).to.not.be.empty
    expect(stage.blamed).to.deep.equal([])
  })
})
