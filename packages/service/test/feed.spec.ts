import { memoryStore } from '@dare-consensus/service'
import { expect } from 'chai'
import { Feed, MAX_FEED_BYTES, MAX_FEED_ENTRIES } from '../src/feed.js'
import { bytesOf, cleanUp, digest, KiB, startCluster } from './cluster.js'

/** A cluster of one, with a count of the values that are read from its store. */
async function alone(init = {}) {
  const store = memoryStore()
  const reads = { count: 0 }
  const get = (key) => {
    if (key.startsWith('value/')) reads.count++
    return store.get(key)
  }
  const [member] = (await startCluster({ members: 1, store: () => ({ ...store, get }), init })).members
  return { member, consensus: member.consensus, reads }
}

const nextValue = async (reader) => (await reader.next()).value.value

describe('a reader that keeps up', () => {
  afterEach(cleanUp)

  it('gets bytes of its own, and not from the store', async () => {
    const { member, consensus, reads } = await alone()
    const values = [100, 200 * KiB].map((length) => bytesOf(length))
    const readers = [consensus.decisions(), consensus.decisions()]
    const firsts = readers.map(nextValue)
    for (const value of values) await consensus.propose(value)
    for (const [index, reader] of readers.entries()) {
      const found = [await firsts[index], await nextValue(reader)]
      expect(found.map(digest)).to.deep.equal(values.map(digest))
      for (const value of found) value.fill(0)
    }
    expect(reads.count).to.equal(0)
    expect((await member.log(member.height)).map(({ value }) => value)).to.deep.equal(values.map(digest))
  })

  it('is fed from the moment that it has replayed the store', async () => {
    const { consensus, reads } = await alone()
    await consensus.propose(bytesOf(10))
    const reader = consensus.decisions()
    expect(await nextValue(reader)).to.have.length(10)
    await consensus.propose(bytesOf(20))
    expect(await nextValue(reader)).to.have.length(20)
    expect(reads.count).to.equal(1)
  })

  it('goes back to the store when it falls behind, and misses nothing', async () => {
    const { consensus, reads } = await alone()
    const reader = consensus.decisions()
    const first = nextValue(reader)
    await consensus.propose(bytesOf(1))
    await first
    const lengths = Array.from({ length: MAX_FEED_ENTRIES + 1 }, (_, index) => index + 2)
    await Promise.all(lengths.map((length) => consensus.propose(bytesOf(length))))
    const found = []
    while (found.length < lengths.length) found.push((await nextValue(reader)).length)
    expect(found).to.have.members(lengths)
    expect(reads.count).to.equal(lengths.length)
  })

  it('is charged for the whole buffer that a value keeps alive', async () => {
    const feed = new Feed()
    const entry = { certificate: undefined, value: new Uint8Array(MAX_FEED_BYTES / 2).subarray(0, 1) }
    expect([1, 2].map((height) => feed.add({ ...entry, height }))).to.deep.equal([true, true])
    expect((await feed.take(1)).value).to.have.length(1)
    expect([3, 4].map((height) => feed.add({ ...entry, height }))).to.deep.equal([true, false])
    expect(await feed.take(2)).to.equal(undefined)
  })
})
