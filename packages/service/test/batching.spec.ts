import { getEventListeners } from 'node:events'
import { batchEntries, batching } from '@dare-consensus/service'
import { expect } from 'chai'
import { bytesOf, cleanUp, rejection, startCluster } from './cluster.js'

async function alone(init = {}, validate?) {
  const { consensus } = (await startCluster({ members: 1, init: { validate } })).members[0]
  const batcher = batching(consensus, init)
  const firstBytes = async () => {
    const found = []
    for await (const { entry } of batcher.entries({ to: consensus.status().height })) found.push(entry[0])
    return found
  }
  return { consensus, batcher, firstBytes }
}

describe('batching', () => {
  afterEach(cleanUp)

  it('refuses only the invalid entries of a batch, and leaves out values that are not batches', async () => {
    const { consensus, batcher, firstBytes } = await alone(
      {},
      (value) => batchEntries(value)?.every(([first]) => first !== 2) ?? true
    )
    await consensus.propose(bytesOf(20))
    const outcomes = await Promise.allSettled([0, 1, 2, 3, 4].map((byte) => batcher.submit(Uint8Array.of(byte))))
    expect(outcomes.map(({ reason }) => reason?.name).join()).to.equal(',,InvalidValueError,,')
    expect(await firstBytes()).to.deep.equal([0, 1, 3, 4])
  })

  it('keeps to its limits', async () => {
    const { batcher } = await alone({ maxBatchBytes: 110, maxPendingBytes: 800 })
    expect((await rejection(batcher.submit(bytesOf(101)))).name).to.equal('ValueTooLargeError')
    const accepted = [batcher.submit(bytesOf(100)), batcher.submit(bytesOf(100))]
    expect((await rejection(batcher.submit(bytesOf(100)))).name).to.equal('QueueFullError')
    expect((await Promise.all(accepted)).map(({ height }) => height)).to.deep.equal([1, 2])
    expect(await batcher.submit(bytesOf(100))).to.deep.equal({ height: 3, index: 0 })
  })

  it('withdraws entries that share a signal, and rejects the rest on stop', async () => {
    const { consensus, batcher, firstBytes } = await alone()
    const controller = new AbortController()
    const { signal } = controller
    const withdrawn = Array.from({ length: 100 }, () => rejection(batcher.submit(Uint8Array.of(1), { signal })))
    const kept = batcher.submit(Uint8Array.of(2))
    expect(getEventListeners(signal, 'abort')).to.have.length(1)
    controller.abort()
    for (const error of await Promise.all(withdrawn)) expect(error).to.equal(signal.reason)
    await kept
    expect(await firstBytes()).to.deep.equal([2])

    const pending = rejection(batcher.submit(Uint8Array.of(3)))
    await consensus.stop()
    expect((await pending).name).to.equal('StoppedError')
  })

  it('reads no batch that is cut short or has too many entries', () => {
    const batch = (body) => Buffer.concat([Buffer.from('DAREB\x01'), Uint8Array.from(body)])
    expect(batchEntries(batch([0, 0, 0, 1, 7, 0, 0, 0, 0])).map((entry) => [...entry])).to.deep.equal([[7], []])
    for (const body of [[0], [0, 0, 0, 2, 7], [255, 255, 255, 255], new Uint8Array(4 * 65_537)]) {
      expect(batchEntries(batch(body))).to.be.undefined
    }
  })
})
