import { getEventListeners } from 'node:events'
import { format } from 'node:util'
import { checkStore, dare, memoryStore, verifyCertificate } from '@dare-consensus/service'
import * as service from '@dare-consensus/service'
import { expect } from 'chai'
import { bytesOf, cleanUp, digest, KiB, rejection, startCluster, until } from './cluster.js'
import { withWrite } from './disk.js'
import { createHost, LINES } from './hosts.js'
import { tapWire } from './wire.js'

async function expectError(promise, name, text = '') {
  const error = await rejection(promise)
  expect(error).to.be.instanceOf(service[name])
  expect(error.name).to.equal(name)
  expect(error.message).to.include(text)
}

const alone = async (options = {}) => (await startCluster({ members: 1, ...options })).members[0]
const withoutQuorum = async (options = {}) => (await startCluster({ down: [1, 2, 3], ...options })).members[0]

describe('the service', () => {
  afterEach(cleanUp)

  describe('propose', () => {
    it('refuses a value that is too large, not bytes, or invalid, and goes on', async () => {
      const validate = ([first]) => {
        if (first === 1) throw new Error('no ones')
        return { 2: false, 3: 'yes' }[first] ?? true
      }
      const node = await alone({ settings: { maxValueBytes: 10 }, init: { validate } })
      const { consensus } = node
      await expectError(consensus.propose(bytesOf(11)), 'ValueTooLargeError', 'limit is 10')
      await expectError(consensus.propose('text'), 'InvalidValueError', 'Uint8Array')
      await expectError(consensus.propose(Uint8Array.of(1)), 'InvalidValueError', 'no ones')
      await expectError(consensus.propose(Uint8Array.of(2)), 'InvalidValueError', 'returned false')
      await expectError(consensus.propose(Uint8Array.of(3)), 'InvalidValueError', 'string, not true')
      const { height } = await consensus.propose(new Uint8Array(10))
      expect(await node.log(height)).to.have.length(1)
      expect(consensus.status()).to.include({ pendingProposals: 0, pendingBytes: 0, decidedBytes: 10 })
    })

    it('copies the value, and decides equal values once for each call', async () => {
      const node = await alone()
      const buffer = Buffer.from('same')
      const calls = [node.consensus.propose(buffer), node.consensus.propose(buffer)]
      buffer.fill(0)
      await Promise.all(calls)
      expect((await node.log(2)).map(({ value }) => value)).to.deep.equal(Array(2).fill(digest(Buffer.from('same'))))
    })

    it('holds 1,024 values, and lets one signal withdraw them all', async () => {
      const cluster = await startCluster({ down: [1, 2, 3], settings: { window: 1 } })
      const { consensus } = cluster.members[0]
      const controller = new AbortController()
      const { signal } = controller
      const calls = Array.from({ length: 1024 }, (_, i) => rejection(consensus.propose(bytesOf(8, i), { signal })))
      await expectError(consensus.propose(bytesOf(8)), 'QueueFullError', '1024 values')
      expect(getEventListeners(signal, 'abort')).to.have.length(1)
      controller.abort()
      expect(new Set(await Promise.all(calls))).to.deep.equal(new Set([signal.reason]))
      expect(await rejection(consensus.propose(bytesOf(8), { signal }))).to.equal(signal.reason)
      expect(consensus.status()).to.include({ pendingProposals: 0, pendingBytes: 0 })

      for (const node of cluster.members.slice(1)) await node.start()
      const { height } = await consensus.propose(bytesOf(9))
      expect((await cluster.agreedLog(height)).map(({ value }) => value)).to.deep.equal([digest(bytesOf(9))])
    })

    it('rejects on stop, and works again after start', async () => {
      const { consensus } = await withoutQuorum()
      const pending = [consensus.propose(bytesOf(8)), consensus.decisions().next()]
      const rejected = Promise.all(pending.map((each) => expectError(each, 'StoppedError')))
      await Promise.all([consensus.stop(), consensus.stop()])
      await rejected
      await expectError(consensus.propose(bytesOf(8)), 'StoppedError')
      expect(consensus.status().running).to.be.false
      await Promise.all([consensus.start(), consensus.start()])
      expect(consensus.status().running).to.be.true
    })
  })

  describe('decisions', () => {
    it('replays, follows live, and ends at `to` or at an abort', async () => {
      const { consensus } = await alone()
      const { certificate } = await consensus.propose(bytesOf(8, 1))
      const controller = new AbortController()
      const reader = consensus.decisions({ signal: controller.signal })
      const [{ peerId }] = consensus.cluster.members
      expect((await reader.next()).value).to.deep.equal({
        height: 1,
        proposer: 0,
        peerId,
        value: bytesOf(8, 1),
        certificate
      })
      const live = reader.next()
      await consensus.propose(bytesOf(8, 2))
      expect((await live).value.height).to.equal(2)
      const waiting = rejection(reader.next())
      controller.abort(new Error('enough'))
      expect(await waiting).to.equal(controller.signal.reason)

      const certificates = []
      for await (const each of consensus.certificates({ to: 1 })) certificates.push(each)
      expect(certificates).to.deep.equal([certificate])
      for (const range of [{ from: 0 }, { from: 1.5 }, { from: '1' }, { to: NaN }]) {
        await expectError(consensus.decisions(range).next(), 'InvalidOptionError')
      }
    })

    it('waits while a full disk keeps the store closed', async () => {
      const store = memoryStore()
      let refusals = 0
      const get = (key) => (refusals-- > 0 ? Promise.reject(new service.StoreWriteError('full')) : store.get(key))
      const node = await alone({ store: () => ({ ...store, get }) })
      await node.consensus.propose(bytesOf(8))
      refusals = 2
      expect(await node.log(1)).to.have.length(1)
    })

    it('gives certificates that hold for nothing else', async () => {
      const { consensus } = await alone()
      const { cluster } = consensus
      const value = bytesOf(8)
      const { certificate } = await consensus.propose(value)
      const { signature } = (await consensus.propose(value)).certificate
      expect(verifyCertificate(cluster, JSON.parse(JSON.stringify(certificate)), value)).to.be.true
      for (const args of [
        [cluster, certificate, bytesOf(8, 1)],
        [cluster, certificate, bytesOf(9)],
        [{ ...cluster, epoch: 1 }, certificate, value],
        [cluster, null, value],
        ...[{ height: 2 }, { proposer: 1 }, { view: 9 }, { opened: false }, { signature }, { version: 2 }].map(
          (change) => [cluster, { ...certificate, ...change }, value]
        )
      ]) {
        expect(() => verifyCertificate(...args)).to.throw(service.InvalidCertificateError)
      }
    })
  })

  it('refuses bad options by name', async () => {
    const { init } = await withoutQuorum({ down: [0, 1, 2, 3] })
    for (const [change, name, text] of [
      [{ store: './data' }, 'InvalidOptionError', 'store'],
      [{ validate: true }, 'InvalidOptionError', 'validate'],
      [{ retainHeights: 0 }, 'InvalidOptionError', 'retainHeights'],
      [{ maxPendingBytes: -1 }, 'InvalidOptionError', 'maxPendingBytes'],
      [{ observers: { allow: ['me'] } }, 'InvalidOptionError', 'observers.allow'],
      [{ observers: { bytesPerSecond: 1000 } }, 'InvalidOptionError', 'at least 65536'],
      [{ observers: {}, share: undefined }, 'InvalidOptionError', 'Only a member'],
      [{ share: { ...init.share, member: 1 } }, 'InvalidShareError', 'member 1'],
      [{ cluster: { ...init.cluster, version: 2 } }, 'InvalidClusterError', 'version 2'],
      [{ cluster: { ...init.cluster, settings: { window: 0 } } }, 'InvalidClusterError', 'settings.window']
    ]) {
      await expectError(createHost(0, { consensus: dare({ ...init, ...change }) }), name, text)
    }
    await expectError(createHost(1, { consensus: dare(init) }), 'InvalidShareError', 'peer id')
  })

  it("refuses a store that is in use, or is another node's", async () => {
    const [first, second] = (await startCluster({ members: 2, down: [1] })).members
    second.init.store = first.init.store
    await expectError(second.start(), 'StoreLockedError')
    await first.stop()
    await expectError(second.start(), 'StoreMismatchError', 'belongs to member 0')
    await expectError(checkStore({ ...first.init.cluster, epoch: 1 }, first.init.store), 'StoreMismatchError')
    await first.start()
  })

  it("validates against the application's state, with a window of 1", async () => {
    // Each value spends one coin, and every member tries to spend both.
    const ledgers = Array.from({ length: 4 }, () => ({ applied: 0, spent: new Set() }))
    const cluster = await startCluster({
      settings: { window: 1 },
      each: (member) => ({
        init: {
          async validate([coin], { previous, signal }) {
            await until(() => signal.aborted || ledgers[member].applied >= previous)
            return !ledgers[member].spent.has(coin)
          }
        }
      })
    })
    const applying = cluster.members.map(async ({ consensus }, member) => {
      for await (const { height, value } of consensus.decisions()) {
        // The application lags behind the log.
        await new Promise((resolve) => setTimeout(resolve, 100))
        ledgers[member].spent.add(value[0])
        ledgers[member].applied = height
      }
    })
    const stopped = Promise.all(applying.map(rejection))
    const outcomes = await Promise.all(
      cluster.members.flatMap(({ consensus }) =>
        [1, 2].map((coin) => consensus.propose(Uint8Array.of(coin)).catch((error) => error))
      )
    )
    expect(outcomes.filter((each) => each instanceof service.InvalidValueError)).to.have.length(6)
    const log = await cluster.agreedLog(Math.max(...outcomes.map(({ height = 0 }) => height)))
    expect(log.map(({ value }) => value)).to.have.members([1, 2].map((coin) => digest(Uint8Array.of(coin))))
    await cleanUp()
    await stopped
  })

  describe('pruning', () => {
    it('keeps the latest heights across a restart, and tells a reader that asks below them', async () => {
      const node = await alone({ store: 'level', init: { retainHeights: 2 } })
      for (let i = 0; i < 5; i++) await node.consensus.propose(bytesOf(70 * KiB, i))
      await until(() => node.consensus.status().firstHeight === 4)
      await node.restart()
      await expectError(node.consensus.decisions({ from: 3 }).next(), 'PrunedError', 'keeps heights from 4')
      expect((await node.consensus.decisions().next()).value.height).to.equal(4)
      await node.stop()
      const found = await checkStore(node.init.cluster, node.init.store)
      expect(found).to.deep.equal({ firstHeight: 4, height: 5, values: 2, bytes: 140 * KiB })
    })

    it('deletes a height once a checkpoint covers it', async () => {
      const node = await alone({ init: { retainHeights: 2 } })
      const stored = async (height) =>
        (await node.init.store.get(`entry/${String(height).padStart(16, '0')}`)) !== undefined
      while (node.height < 63) await node.consensus.propose(bytesOf(8))
      expect(await stored(1)).to.be.true
      while (node.height < 70) await node.consensus.propose(bytesOf(8))
      await until(() => node.consensus.status().firstHeight === 69)
      expect(await Promise.all([1, 64, 65].map(stored))).to.deep.equal([false, false, true])
    })

    it('goes on past a damaged height', async () => {
      const store = memoryStore()
      const node = await alone({ store: () => store, init: { retainHeights: 2 } })
      await node.consensus.propose(bytesOf(8))
      await store.write(new Map([['entry/0000000000000001', undefined]]))
      while (node.height < 70) await node.consensus.propose(bytesOf(8))
      expect(await store.get('entry/0000000000000002')).to.be.undefined
      expect(node.events.problem.map(({ name }) => name)).to.deep.equal(['StoreDamagedError'])
    })
  })

  describe('checkStore', () => {
    async function stored() {
      const store = memoryStore()
      const keys = new Set<string>()
      const noting = withWrite(store, (changes) => {
        for (const key of changes.keys()) keys.add(key)
        return store.write(changes)
      })
      const node = await alone({ store: () => noting })
      for (let i = 0; i < 3; i++) await node.consensus.propose(bytesOf(8, i))
      await node.stop()
      return { store, keys: [...keys], check: (options?) => checkStore(node.init.cluster, store, options) }
    }

    it('reports progress, heeds its signal, and closes the store', async () => {
      const { check } = await stored()
      const controller = new AbortController()
      const heights = []
      const onProgress = ({ height, lastHeight }) => heights.push([height, lastHeight]) === 2 && controller.abort()
      expect(await rejection(check({ onProgress, signal: controller.signal }))).to.equal(controller.signal.reason)
      expect(heights.join(' ')).to.equal('1,3 2,3')
      expect(await check()).to.deep.equal({ firstHeight: 1, height: 3, values: 3, bytes: 24 })
    })

    it('finds what a checksum cannot', async () => {
      const { store, keys, check } = await stored()
      const [entry, otherEntry] = keys.filter((key) => key.startsWith('entry/'))
      const value = keys.find((key) => key.startsWith('value/'))
      const forged = await store.get(entry)
      forged.set((await store.get(otherEntry)).subarray(-96), forged.length - 96)
      for (const [key, record, text] of [
        [entry, undefined, 'height 1 is missing'],
        [entry, forged, 'certificate of height 1'],
        [value, bytesOf(8, 9), 'value of height 1'],
        ['state/0000000000000004', Uint8Array.of(255), 'state/0000000000000004']
      ]) {
        const original = await store.get(key)
        await store.write(new Map([[key, record]]))
        await expectError(check(), 'StoreDamagedError', text)
        await store.write(new Map([[key, original]]))
      }
    })
  })

  it('has members whose cluster files differ refuse each other, and both say why', async () => {
    const cluster = await startCluster({ members: 2, down: [1] })
    cluster.members[1].init.cluster = { ...cluster.file, settings: { ...cluster.file.settings, deltaMs: 501 } }
    await cluster.members[1].start()
    for (const [self, { consensus, events }] of cluster.members.entries()) {
      await until(() => events.problem.length > 0)
      expect(events.problem[0]).to.be.instanceOf(service.ClusterMismatchError)
      expect(events.problem[0].message).to.include(`Member ${1 - self} has a different cluster file`)
      expect(consensus.status().connected).to.equal(1)
    }
  })

  it('reports phases, decisions, links, and a member that sends rubbish', async () => {
    const cluster = await startCluster({ settings: { deltaMs: 200 } })
    tapWire(({ from, pass }) => pass(from === 3 ? Uint8Array.of(255, 255) : undefined))
    const { consensus, events } = cluster.members[0]
    const { height, certificate } = await consensus.propose(bytesOf(8))
    await until(() => events.fault.length > 0)
    await cluster.members[3].stop()
    await until(() => consensus.status().connected === 3)
    expect(events.fault.map(({ member }) => member)).to.deep.equal([3])
    expect(events.decision).to.deep.equal([certificate])
    expect(events.phase).to.deep.include({ height, phase: 'agreement', view: 1 })
    expect(events.link.at(-1)).to.include({ member: 3, connected: false })
  })

  for (const line of LINES) {
    it(`uses the logger and the metrics of libp2p ${line}`, async () => {
      const lines = []
      const forComponent = (name) => {
        const log = (...args) => name === 'dare' && lines.push(format(...args))
        return Object.assign(log, { error: log, trace: log, newScope: forComponent })
      }
      // A stand-in for a metrics service. It keeps the groups, and ignores all else.
      const groups = {}
      const ignore = new Proxy(() => undefined, { get: () => ignore })
      const metrics = {
        registerMetricGroup: (name, options) => ((groups[name] = options), ignore),
        traceFunction: (_, traced) => traced
      }
      for (const kind of ['Metric', 'Counter', 'CounterGroup', 'Histogram', 'HistogramGroup']) {
        metrics[`register${kind}`] = () => ignore
      }
      const { consensus } = await alone({ line, libp2p: { logger: { forComponent }, metrics: () => metrics } })
      await consensus.propose(bytesOf(8))
      expect(lines.join()).to.match(/decision \{[^}]*height: 1/)
      expect(groups.libp2p_dare_status.calculate()).to.include({ height: 1, decided_bytes: 8, healthy: 1 })
      await consensus.stop()
      expect(groups.libp2p_dare_status.calculate()).to.include({ healthy: 0 })
    })
  }
})
