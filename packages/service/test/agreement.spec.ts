import { batching } from '@dare-consensus/service'
import { expect } from 'chai'
import { createHash } from 'node:crypto'
import { bytesOf, cleanUp, digest, KiB, MiB, startCluster, until } from './cluster.js'
import { tapWire } from './wire.js'

describe('a cluster over real sockets', () => {
  afterEach(cleanUp)

  it('decides with one of four members down', async () => {
    const cluster = await startCluster({ down: [1], store: 'level', settings: { deltaMs: 50 } })
    const values = [0, 1, 100, 64 * KiB, 64 * KiB + 1, MiB].map((length) => bytesOf(length, length))
    const decided = await Promise.all(values.map((value, i) => cluster.running[i % 3].consensus.propose(value)))
    const log = await cluster.agreedLog(Math.max(...decided.map(({ height }) => height)))
    expect(log).to.have.deep.members(
      decided.map(({ height }, i) => ({ height, proposer: [0, 2, 3][i % 3], value: digest(values[i]) }))
    )
    expect(cluster.running.flatMap(({ events }) => events.timeout.map(({ opener }) => opener))).to.include(1)
  })

  for (const [members, liars] of [
    [4, [0]],
    [7, [0, 1]]
  ] as const) {
    it(`has a member of ${members} rebuild a value that it never received, past ${liars.length} wrong symbols`, async () => {
      const cluster = await startCluster({ members, settings: { deltaMs: 200 } })
      const victim = members - 1
      const held = []
      let lies = 0
      tapWire(({ from, to, message, pass }) => {
        if (to !== victim || !('payload' in message)) return pass()
        // Neither the transfer nor catch-up brings the value, and the right symbols come last.
        if (message.kind !== 'symbol') return
        if (!liars.includes(from)) return held.push(pass)
        lies++
        pass({ ...message, payload: message.payload.map((byte) => byte ^ 0x55) })
      })
      const value = bytesOf(MiB + 1)
      const { height } = await cluster.members[0].consensus.propose(value)
      const { consensus, events } = cluster.members[victim]
      await until(() => lies === 2 * liars.length && held.length === 2 * (victim - liars.length))
      const symbolBytes = value.length / (liars.length + 1)
      await until(() => liars.every((liar) => consensus.status().links[liar].bytesReceived > 2 * symbolBytes))
      expect(consensus.status().height).to.be.below(height)
      for (const pass of held) pass()

      expect(await cluster.agreedLog(height)).to.deep.equal([{ height, proposer: 0, value: digest(value) }])
      expect(events.fault).to.have.deep.members(liars.map((member) => ({ member, reason: 'a wrong symbol' })))
    })
  }

  it('decides on a mix of libp2p 2 and libp2p 3 hosts', async () => {
    const cluster = await startCluster({ each: (member) => ({ line: member % 2 ? 2 : 3 }) })
    const values = cluster.members.map((_, i) => bytesOf(2 * MiB, i))
    const decided = await Promise.all(cluster.members.map(({ consensus }, i) => consensus.propose(values[i])))
    const log = await cluster.agreedLog(Math.max(...decided.map(({ height }) => height)))
    expect(log.map(({ value }) => value)).to.have.members(values.map(digest))
    expect(cluster.members.flatMap(({ events }) => [...events.fault, ...events.problem])).to.be.empty
  })

  it('decides alone', async () => {
    const cluster = await startCluster({ members: 1 })
    const { height } = await cluster.members[0].consensus.propose(bytesOf(10))
    expect(await cluster.agreedLog(height)).to.deep.equal([{ height: 1, proposer: 0, value: digest(bytesOf(10)) }])
  })

  it('has a member that was stopped for 500 heights catch up and vote @long', async () => {
    const cluster = await startCluster({
      settings: { deltaMs: 100, window: 8 },
      each: (member) => ({ store: member === 3 ? 'level' : 'memory' })
    })
    const [first, second, , late] = cluster.members
    const before = await late.consensus.propose(bytesOf(100))
    await late.stop()
    await Promise.all(Array.from({ length: 500 }, (_, i) => cluster.members[i % 3].consensus.propose(bytesOf(100, i))))
    await until(() => first.height >= before.height + 500)

    await late.start()
    await until(() => late.height >= first.height)
    // Three of four are a quorum only with the vote of the member that came back.
    await second.stop()
    const { height } = await first.consensus.propose(bytesOf(100, -1))
    expect(await cluster.agreedLog(height, [first, late])).to.have.length(502)
    // All four members sign and verify on one thread, which a busy machine slows several times.
  }).timeout(600_000)

  it('passes 100,000 entries of 200 bytes through batching, each once and in one order', async () => {
    const count = 100_000
    const cluster = await startCluster({ store: 'level' })
    const batchers = cluster.members.map(({ consensus }) => batching(consensus))
    const all = Buffer.from(bytesOf(200 * count))
    const entryAt = (i) => all.subarray(200 * i, 200 * (i + 1))
    for (let i = 0; i < count; i++) entryAt(i).writeUInt32BE(i)
    const positions = await Promise.all(Array.from({ length: count }, (_, i) => batchers[i % 4].submit(entryAt(i))))

    const to = positions.reduce((last, { height }) => Math.max(last, height), 0)
    const orders = new Set()
    for (const batcher of batchers) {
      const order = createHash('sha256')
      const next = [0, 1, 2, 3]
      for await (const { height, index, proposer, entry } of batcher.entries({ to })) {
        const i = next[proposer]
        next[proposer] += 4
        const right = entryAt(i).equals(entry) && positions[i].height === height && positions[i].index === index
        if (!right) expect.fail(`Entry ${i} is not at height ${height}, index ${index}`)
        order.update(entry)
      }
      expect(next).to.deep.equal([count, count + 1, count + 2, count + 3])
      orders.add(order.digest('hex'))
    }
    expect(orders.size).to.equal(1)
  })
})
