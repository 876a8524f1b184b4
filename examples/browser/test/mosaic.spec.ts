// test/browser/mosaic.spec.ts runs the whole example. This has what its page would never send.
import { testCluster } from '@dare-consensus/machine/testing'
import { expect } from 'chai'
import mosaic from '../src/mosaic.js'

describe("the mosaic's machine", () => {
  it('refuses a malformed command whole, and keeps only the latest messages', async () => {
    const { members, close } = await testCluster(mosaic, { members: 1 })
    const [member] = members
    const valid = { name: 'Ada', at: 1, paint: [[0, 7]] }
    try {
      const before = await member.query()
      for (const [change, message] of [
        [{ name: 'x'.repeat(25) }, 'A name has 1 to 24 characters'],
        [{ at: '1' }, 'at takes a time'],
        [{ paint: [[640, 0]] }, 'paint takes'],
        [{ paint: [[0, 12]] }, 'paint takes'],
        [{ paint: [[0.5, 0]] }, 'paint takes'],
        [{ paint: null }, 'paint takes'],
        [{ say: ['hello'] }, 'A message has 1 to 200 characters']
      ]) {
        expect(await member.execute({ ...valid, ...change }).catch(String)).to.include(message)
      }
      expect(await member.query()).to.deep.equal(before)

      await Promise.all(Array.from({ length: 45 }, (_, count) => member.execute({ ...valid, say: `${count}` })))
      const { tiles, people, messages } = await member.query()
      expect([tiles[0], people.length, people[0].painted, messages.length]).to.deep.equal([7, 1, 1, 40])
    } finally {
      await close()
    }
  })
})
