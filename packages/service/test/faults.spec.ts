// Faults that other consensus engines have met in the field.
import { cpSync, readdirSync, readFileSync, rmSync, statSync, truncateSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import {
  beginRecovery,
  checkStore,
  levelStore,
  memoryStore,
  QueueFullError,
  StoreDamagedError,
  StoreWriteError
} from '@dare-consensus/service'
import { expect } from 'chai'
import { Relay } from '../../transport/test/relay.js'
import { bytesOf, cleanUp, digest, KiB, rejection, startCluster, temporaryFolder, until } from './cluster.js'
import { CachedStore, flip, logFile, withWrite } from './disk.js'
import { forkMember } from './fork.js'
import { addressOf, createHost, portOf } from './hosts.js'
import { MODES } from './modes.js'
import { tapWire } from './wire.js'

const settings = { deltaMs: 100 }
const onlyLast = (options) => (member) => (member === 3 ? options : undefined)

/** With member 2 stopped, a quorum needs the vote of member 3. */
async function expectLastToVote(cluster) {
  await cluster.members[2].stop()
  const { height } = await cluster.members[3].consensus.propose(bytesOf(50, -1))
  const log = await cluster.agreedLog(height)
  expect(cluster.members.flatMap(({ events }) => events.fault)).to.be.empty
  return log
}

for (const [name, mode] of Object.entries(MODES)) {
  describe(`faults in the mode ${name}`, () => {
    afterEach(cleanUp)

    // level.spec.ts cuts a record at every byte.
    it('Torn write', async () => {
      const cluster = await startCluster({ ...mode, settings, each: onlyLast({ store: 'level' }) })
      const [first, , , last] = cluster.members
      await cluster.agreedLog((await first.consensus.propose(bytesOf(100))).height)
      for (const kept of [0.01, 0.5, 0.99]) {
        const image = join(temporaryFolder(), 'image')
        let crashed = false
        const store = levelStore(last.path)
        last.init.store = withWrite(store, async (changes) => {
          if (!crashed) {
            const startBytes = statSync(logFile(last.path)).size
            await store.write(changes)
            cpSync(last.path, image, { recursive: true })
            const recordBytes = statSync(logFile(image)).size - startBytes
            truncateSync(logFile(image), startBytes + Math.floor(kept * recordBytes))
            crashed = true
          }
          throw new Error('Crashed')
        })
        await last.restart()
        const before = last.height
        const proposal = first.consensus.propose(bytesOf(100, kept))
        await until(() => crashed)
        await last.stop()
        rmSync(last.path, { recursive: true })
        cpSync(image, last.path, { recursive: true })

        last.init.store = levelStore(last.path, { create: false })
        await last.start()
        expect(last.height).to.be.at.least(before)
        await cluster.agreedLog((await proposal).height)
      }
      await last.restart()
      expect(await expectLastToVote(cluster)).to.have.length(5)
    })

    it('Damaged store', async () => {
      const cluster = await startCluster({ ...mode, settings, each: onlyLast({ store: 'level' }) })
      const [first, , , last] = cluster.members
      const small = bytesOf(100)
      const large = await first.consensus.propose(bytesOf(70 * KiB))
      await cluster.agreedLog((await first.consensus.propose(small)).height)
      const expectNamed = (error, file) => {
        expect(error).to.be.instanceOf(StoreDamagedError)
        expect(error.message).to.include(file).and.include('start the node in recovery')
      }

      const valueFile = join(last.path, 'values', readdirSync(join(last.path, 'values'))[0])
      flip(valueFile, 1000)
      expectNamed(await rejection(last.log(large.height)), valueFile)
      await last.stop()
      expectNamed(await rejection(checkStore(cluster.file, last.init.store)), valueFile)

      const tables = readdirSync(join(last.path, 'db')).filter((each) => each.endsWith('.ldb'))
      const table = join(last.path, 'db', tables[0])
      flip(table, readFileSync(table).indexOf(small))
      expectNamed(await rejection(last.start()), table)

      // The way to recover works.
      await last.stop()
      rmSync(last.path, { recursive: true })
      await beginRecovery(last.init.cluster, last.init.store)
      await last.start()
      expect((await cluster.agreedLog(first.height)).map(({ value }) => value)).to.include(digest(bytesOf(70 * KiB)))
    })

    it('Application out of step', async () => {
      const store = memoryStore()
      let crashAt
      let crashed = false
      const crashing = withWrite(store, async (changes) => {
        if (crashAt === 'before' && changes.has('head')) crashed = true
        if (!crashed) await store.write(changes)
        if (crashAt === 'during' && changes.has('head')) crashed = true
        if (crashed) throw new Error('Crashed')
      })
      const cluster = await startCluster({ ...mode, settings, each: onlyLast({ store: () => crashing }) })
      const [first, , , last] = cluster.members
      const applied = []
      const follow = async () => {
        const from = (applied.at(-1)?.height ?? 0) + 1
        for await (const { height, proposer, value } of last.consensus.decisions({ from })) {
          if (crashAt === 'after') crashed = true
          if (!crashed) applied.push({ height, proposer, value: digest(value) })
        }
      }

      let following = rejection(follow())
      for (const [index, moment] of ['before', 'during', 'after'].entries()) {
        crashAt = moment
        const proposal = first.consensus.propose(bytesOf(100, index))
        await until(() => crashed)
        await last.stop()
        expect((await following).name).to.equal('StoppedError')
        expect(applied).to.have.length(index)
        crashAt = undefined
        crashed = false
        await last.start()
        following = rejection(follow())
        await proposal
        await until(() => applied.length > index)
      }
      expect(applied).to.deep.equal(await cluster.agreedLog(applied.at(-1).height))
    })

    it('Disk full', async () => {
      const store = new CachedStore()
      const cluster = await startCluster({ ...mode, settings, each: onlyLast({ store: () => store }) })
      const [first, , , last] = cluster.members
      const sent = []
      tapWire(({ from, message, pass }) => {
        if (from === 3 && store.full) sent.push(message.kind)
        pass()
      })
      store.full = true
      await first.consensus.propose(bytesOf(100))
      await until(() => last.events.problem.length > 0)
      const own = last.consensus.propose(bytesOf(100, 1))
      await first.consensus.propose(bytesOf(100, 2))

      // These two promise nothing, and can come before the first write.
      expect(sent.filter((kind) => !['waiting', 'have'].includes(kind))).to.be.empty
      expect(last.height).to.equal(0)
      const { problem } = last.consensus.status()
      expect(problem).to.be.instanceOf(StoreWriteError)
      expect(problem.message).to.include('no space left')
      expect(last.events.problem.map(({ message }) => message)).to.deep.equal([problem.message])

      store.full = false
      await own
      expect(last.consensus.status().problem).to.be.undefined
      expect(await expectLastToVote(cluster)).to.have.length(4)
    })

    it('Overload', async () => {
      const cluster = await startCluster({ ...mode, each: () => ({ init: { maxPendingBytes: 3 * KiB } }) })
      const values = Array.from({ length: 16 }, (_, i) => bytesOf(KiB, i))
      const refused = new Set()
      const heights = await Promise.all(
        values.map(async (value, i) => {
          const { consensus } = cluster.members[i % 2]
          for (; ; await sleep(20)) {
            expect(consensus.status().pendingBytes).to.be.at.most(3 * KiB)
            const outcome = await consensus.propose(value).catch((error) => error)
            if (!(outcome instanceof QueueFullError)) return outcome.height
            refused.add(i)
          }
        })
      )
      expect(refused.size).to.equal(10)
      const log = await cluster.agreedLog(Math.max(...heights))
      expect(log.map(({ value }) => value)).to.have.members(values.map(digest))
    })
  })
}

// These mostly wait, so the modes run side by side, on one line of libp2p each.
describe('faults in both modes', () => {
  afterEach(cleanUp)

  const inBothModes = (scenario) =>
    Promise.all([scenario({ ...MODES.dare, line: 3 }), scenario({ ...MODES.stark, line: 2 })])

  it('Stalled host', () =>
    inBothModes(async (mode) => {
      const cluster = await startCluster({ ...mode, settings, down: [3] })
      const [first, , third, last] = cluster.members
      const stalled = await forkMember(last)
      await stalled.ask({ propose: 'before' })
      const woken = stalled.ask({ blockMs: 10_000 })
      await first.consensus.propose(bytesOf(70 * KiB))
      await woken
      await third.stop()
      const { height } = await stalled.ask({ propose: 'after' })
      expect(await cluster.agreedLog(height)).to.have.length(3)
    }))

  it('Unreachable address', () =>
    inBothModes(async (mode) => {
      const cluster = await startCluster({ ...mode, down: [0, 1, 2, 3], each: () => ({ init: { observers: {} } }) })
      const [silent, refusing] = await Promise.all([Relay.start(), Relay.start()])
      silent.silent = true
      const stranger = await createHost(50, {}, mode)
      await stranger.start()
      try {
        const unusable = [silent.port, refusing.port, portOf(stranger)].map(addressOf)
        for (const { addresses } of cluster.file.members) addresses.unshift(...unusable)
        for (const node of cluster.members) await node.start()
        const observer = await cluster.observe({ line: mode.line, init: { pollMs: 100 } })
        // What mDNS does with a peer that it finds.
        for (const { host } of cluster.members) {
          await host.peerStore.merge(stranger.peerId, { multiaddrs: stranger.getMultiaddrs() })
          await host.dial(stranger.peerId)
        }
        await cluster.connected()
        const { height } = await cluster.members[0].consensus.propose(bytesOf(100))
        expect(await cluster.agreedLog(height, [...cluster.members, observer])).to.have.length(1)
        expect(cluster.members.map(({ consensus }) => consensus.status().connected)).to.deep.equal([4, 4, 4, 4])
        const protocols = stranger.getConnections().flatMap(({ streams }) => streams.map(({ protocol }) => protocol))
        expect(protocols.join()).not.to.include('dare')
      } finally {
        await stranger.stop()
      }
    }))
})
