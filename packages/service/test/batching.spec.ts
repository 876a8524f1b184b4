import { getEventListeners } from 'node:events'
import { batchEntries, batching, InvalidValueError } from '@dare-consensus/service'
import { expect } from 'chai'
import { bytesOf, cleanUp, digest, rejection, startCluster, until } from './cluster.js'

async function alone(init = {}, validate?, settings?) {
  const { consensus } = (await startCluster({ members: 1, init: { validate }, settings })).members[0]
  const batcher = batching(consensus, init)
  const firstBytes = async () => {
    const found = []
    for await (const { entry } of batcher.entries({ to: consensus.status().height })) found.push(entry[0])
    return found
  }
  return { consensus, batcher, firstBytes }
}

const range = (length) => [...Array(length).keys()]
const numbered = (number) => Buffer.from(String(number))
const numbersIn = (value) => batchEntries(value).map((entry) => Number(Buffer.from(entry).toString()))
const submitAll = (batcher, numbers) => Promise.allSettled(numbers.map((number) => batcher.submit(numbered(number))))
const refusedIn = (outcomes) => outcomes.flatMap(({ status }, index) => (status === 'rejected' ? [index] : []))

async function read(batcher, options) {
  const found = []
  for await (const { height, index, entry } of batcher.entries(options)) {
    found.push({ height, index, number: Number(Buffer.from(entry).toString()) })
  }
  return found
}

describe('reading batched entries', () => {
  afterEach(cleanUp)

  it('resumes after any position, with nothing lost or repeated', async () => {
    const { consensus, batcher } = await alone()
    await submitAll(batcher, [0, 1, 2])
    await consensus.propose(bytesOf(20))
    await submitAll(batcher, [3, 4])
    const to = consensus.status().height
    const all = await read(batcher, { to, after: null })
    expect(all.map(({ number, index }) => `${number}@${index}`).join()).to.equal('0@0,1@1,2@2,3@0,4@1')
    for (const [done, after] of all.entries()) {
      expect(await read(batcher, { after, to })).to.deep.equal(all.slice(done + 1))
    }
    expect(await read(batcher, { after: { height: 0, index: 0 }, to })).to.deep.equal(all)
    expect(await read(batcher, { after: all[0], from: 2, to })).to.deep.equal(all.slice(3))
  })

  it('keeps the bytes that each entry had at the call, whatever its length', async () => {
    const { consensus, batcher } = await alone()
    const entries = [0, 1, ...range(20).map((index) => 1000 + 2 * index), 9000, 3].map((length) => bytesOf(length))
    const reused = new Uint8Array(9000)
    const calls = entries.map((entry) => {
      reused.set(entry)
      return batcher.submit(reused.subarray(0, entry.length))
    })
    reused.fill(0)
    await Promise.all(calls)
    const found = []
    for await (const { entry } of batcher.entries({ to: consensus.status().height })) found.push(digest(entry))
    expect(found).to.deep.equal(entries.map(digest))
  })

  it('refuses a height alone as a position, which would lose the rest of its batch', async () => {
    const { batcher } = await alone()
    for (const [after, reason] of [
      [{ height: 1 }, 'its index is undefined'],
      [1, 'its height is undefined'],
      [{ height: '1', index: 0 }, 'its height is the string "1"']
    ]) {
      expect(String(await rejection(read(batcher, { after, to: 0 }))))
        .to.include('InvalidOptionError')
        .and.include(reason)
    }
  })
})

describe('a batch with invalid entries', () => {
  afterEach(cleanUp)

  for (const [members, window, every] of [
    [4, undefined, 50],
    [1, 1, 10]
  ]) {
    it(`is decided as one value when ${1000 / every} of 1,000 are invalid, with ${members} members`, async () => {
      const validate = async (value) => {
        const bad = numbersIn(value).find((number) => number % every === 7)
        if (bad !== undefined) throw new Error(`No ${bad}`)
        return true
      }
      const cluster = await startCluster({ members, settings: { window }, init: { validate } })
      const { consensus } = cluster.members[0]
      // Applications wrap the service, to count or to log.
      const batcher = batching({
        cluster: consensus.cluster,
        propose: (value) => consensus.propose(value),
        decisions: (options) => consensus.decisions(options)
      })
      const outcomes = await submitAll(batcher, range(1000))
      expect(refusedIn(outcomes)).to.deep.equal(range(1000).filter((number) => number % every === 7))
      for (const number of refusedIn(outcomes)) {
        expect(String(outcomes[number].reason)).to.equal(`InvalidValueError: The value is invalid: No ${number}`)
      }
      const decided = outcomes.flatMap(({ value }, number) => (value ? [{ ...value, number }] : []))
      const { height } = decided.at(-1)
      expect(decided[0].height).to.equal(height)
      expect(height).to.be.at.most(3 * members)
      expect(await read(batcher, { to: height })).to.deep.equal(decided)
    })
  }

  it('loses no entry that is invalid only beside others', async () => {
    const { batcher, consensus } = await alone(
      {},
      (value) => numbersIn(value).length <= 8 && !numbersIn(value).includes(5)
    )
    expect(refusedIn(await submitAll(batcher, range(32)))).to.deep.equal([5])
    const found = await read(batcher, { to: consensus.status().height })
    expect(found.map(({ number }) => number)).to.deep.equal(range(32).filter((number) => number !== 5))
    expect(new Set(found.map(({ height }) => height)).size).to.equal(4)
  })

  it('loses no entry that becomes valid once those before it are decided', async () => {
    const validate = async (value, { previous }) => {
      const count = (await read(batcher, { to: previous })).length
      return numbersIn(value).every((number) => number === count)
    }
    const { batcher } = await alone({}, validate, { window: 1 })
    expect(refusedIn(await submitAll(batcher, [9, 0, 1, 9, 9, 2, 3]))).to.deep.equal([0, 3, 4])
  })

  it('spends no height on an entry that is refused before the state is asked for', async () => {
    const validate = (value, context) => !numbersIn(value).some((number) => number % 2) && context.previous >= 0
    const { batcher, consensus } = await alone({}, validate, { window: 1 })
    expect(refusedIn(await submitAll(batcher, range(40)))).to.have.length(20)
    // The first refusal leaves its own height empty.
    expect(consensus.status().height).to.be.at.most(2)
  })

  it("is halved when the refusal is the application's own", async () => {
    const { consensus } = await alone()
    const propose = async (value) => {
      if (numbersIn(value).includes(2)) throw new InvalidValueError('Not here')
      return consensus.propose(value)
    }
    expect(refusedIn(await submitAll(batching({ cluster: consensus.cluster, propose }), range(5)))).to.deep.equal([2])
  })

  it('fails on a stop, even while validate hangs', async () => {
    let hanging
    const validate = (value, { signal }) => !numbersIn(value).includes(0) && new Promise(() => (hanging = signal))
    const { batcher, consensus } = await alone({}, validate)
    const outcomes = submitAll(batcher, range(3))
    await until(() => hanging !== undefined)
    await consensus.stop()
    expect((await outcomes).map(({ reason }) => reason.name).join()).to.equal(
      'InvalidValueError,StoppedError,StoppedError'
    )
    expect(hanging.aborted).to.be.true
  })
})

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

  it('takes up a raised limit while a batch is in flight', async () => {
    const { consensus, batcher } = await alone({}, undefined, { maxValueBytes: 100 })
    const committee = consensus.committee()
    const inFlight = batcher.submit(bytesOf(10))
    // Stands in for a change that comes into force just now.
    consensus.committee = () => ({ ...committee, settings: { ...committee.settings, maxValueBytes: 1000 } })
    const propose = consensus.propose.bind(consensus)
    consensus.propose = (value) => propose(value.subarray(0, 100))
    expect((await batcher.submit(bytesOf(500))).height).to.equal((await inFlight).height)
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
