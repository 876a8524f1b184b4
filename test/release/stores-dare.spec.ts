import { expect } from 'chai'
import { describeStores } from './stores/goes-on.js'
import { revive, until } from './stores/revived.js'

describeStores('dare')

describe('members that were upgraded at different heights', () => {
  it('sign the same checkpoint', () =>
    revive('dare', 'behind', async (cluster) => {
      const grow = (members: number[], height: number) =>
        Promise.all(
          members.map(async (member) => {
            for (let last = 0; last < height;) last = (await cluster.propose(member, `${member} after ${last}`)).height
          })
        )
      await cluster.start([0, 1, 2, 3], { retainHeights: 1 })
      await grow([0, 1, 2], 40)
      expect(cluster.nodes[0].status().height).to.be.below(64)
      // The quorum now needs member 3, which 0.1.0 had left behind and benched.
      await cluster.stop([0])
      await grow([1, 2], 64)
      await until(() => cluster.nodes.slice(1).every((node) => node.status().checkpoint?.height === 64))
      expect(cluster.faults).to.deep.equal([])
    }))
})
