import { beginRecovery, checkStore, memoryStore } from '@dare-consensus/service'
import { expect } from 'chai'
import { alike, Application, grow, PERIOD } from './application.js'
import { bytesOf, cleanUp, KiB, MiB, rejection, startCluster, until } from './cluster.js'
import { MODES } from './modes.js'

const settings = { deltaMs: 50 }

describe("A node that is behind everyone's pruning", () => {
  afterEach(cleanUp)

  it('skips if it prunes, with no application, and otherwise names the remedy', async () => {
    const cluster = await startCluster({ init: { retainHeights: 2, observers: {} }, settings })
    const [first, , , late] = cluster.members
    await grow(cluster, 4)
    await late.stop()
    const last = await grow(cluster, PERIOD + 8)
    await until(() => cluster.running.every(({ consensus }) => consensus.status().firstHeight > PERIOD + 1))

    late.init.retainHeights = undefined
    for (const { events, consensus } of [await late.start(), await cluster.observe()]) {
      await until(() => events.problem.length > 0)
      expect(events.problem[0]).to.include({ name: 'PrunedError' })
      expect(events.problem[0].message).to.include('Set retainHeights')
      expect(consensus.status().problem?.message).to.include('Set retainHeights')
      expect(consensus.status().height).to.be.below(PERIOD)
    }
    await new Promise((resolve) => setTimeout(resolve, 8 * settings.deltaMs))
    expect([...late.events.skip, ...cluster.observers[0].events.skip]).to.deep.equal([])

    // Readers have lost the heights after the checkpoint, which are still served.
    expect(first.consensus.status().firstHeight).to.equal(first.height - 1)
    expect((await rejection(first.consensus.decisions({ from: PERIOD + 1 }).next())).name).to.equal('PrunedError')

    let cutOff = true
    late.init.retainHeights = 1000
    late.options.libp2p = { connectionGater: { denyDialPeer: () => cutOff, denyInboundConnection: () => cutOff } }
    await late.restart()
    const from = late.height + 1
    const writes = late.init.store.write
    let offered = false
    late.init.store.write = (changes) => {
      offered ||= [...changes.keys()].some((key) => key.startsWith('value/'))
      return writes.call(late.init.store, changes)
    }
    const proposing = rejection(late.consensus.propose(bytesOf(9)))
    await until(() => offered)
    cutOff = false
    const reading = rejection(late.consensus.decisions({ from }).next())
    // Until then it would serve the observer its first heights.
    await until(() => late.events.skip.length > 0)
    const observer = await cluster.observe({ init: { retainHeights: 1000 } })
    await until(() => late.height >= last && observer.height >= last)
    expect((await reading).name).to.equal('PrunedError')
    expect((await proposing).name).to.equal('OutcomeUnknownError')
    expect(late.events.skip).to.deep.equal([{ from, to: PERIOD }])
    expect(observer.events.skip).to.deep.equal([{ from: 1, to: PERIOD }])
    expect(observer.events.problem).to.deep.equal([])
    expect(await observer.log(last, PERIOD + 1)).to.deep.equal(await late.log(last, PERIOD + 1))

    // The cluster now needs its vote.
    await first.stop()
    await late.consensus.propose(bytesOf(8))
    for (const node of [late, observer]) {
      await node.stop()
      expect(await checkStore(cluster.file, node.init.store)).to.include({ firstHeight: PERIOD + 1 })
    }
    await late.init.store.open()
    expect(await late.init.store.get('entry/0000000000000004')).to.equal(undefined)
    await late.init.store.close()
  })

  it('takes the whole log from the one member that keeps it, as a newcomer', async () => {
    const each = (member) => ({ init: { retainHeights: [undefined, 1, 1, undefined][member], observers: {} } })
    const cluster = await startCluster({ down: [3], each, settings })
    const last = await grow(cluster, PERIOD + 2)
    await until(() => cluster.running.every(({ consensus }) => consensus.status().checkpoint !== undefined))
    const observers = [await cluster.observe(), await cluster.observe({ init: { retainHeights: 1000 } })]
    await until(() => observers.every(({ height }) => height >= last))
    const late = [...observers, await cluster.members[3].start()]
    await cluster.agreedLog(last, [cluster.members[0], ...late])
    for (const { events } of late) expect([...events.skip, ...events.problem]).to.deep.equal([])
  })

  for (const [name, mode] of Object.entries(MODES)) {
    it(`gets its application's state, as a wiped member and as an observer, in ${name}`, async () => {
      const init = { ...mode.init, application: 'test', retainHeights: 1, observers: {} }
      // Chunks may be far larger than values. A proof takes long, so most heights in stark are left empty.
      const own = name === 'stark' ? { window: 64, deltaMs: 200 } : { maxValueBytes: KiB }
      const cluster = await startCluster({ ...mode, init, settings: { ...settings, ...own } })
      const ballast = [MiB, 70 * KiB, 0, 1, 2, 3]
      const applications = cluster.members.slice(0, 3).map((node) => new Application(node, ballast))
      const wiped = cluster.members[3]
      await grow(cluster, 1, [wiped])
      await wiped.stop()
      wiped.init.store = memoryStore()
      await beginRecovery(cluster.file, wiped.init.store)
      // It wakes the heights that it sits out.
      if (name === 'stark') await wiped.start()
      else await grow(cluster, PERIOD + 2)
      await until(() => applications.every(({ node }) => node.consensus.status().firstHeight > PERIOD))
      await wiped.stop()
      wiped.init.store = memoryStore()
      await beginRecovery(cluster.file, wiped.init.store)

      const observer = await cluster.observe({ init: { application: 'test', retainHeights: 1, pollMs: 50 } })
      const late = [await wiped.start(), observer].map((node) => new Application(node, ballast))
      await until(() => wiped.events.skip.length > 0 && wiped.consensus.status().recovering === undefined)
      await alike([...applications, ...late], await grow(cluster, 1, [wiped]))
      for (const { loaded } of late) expect(loaded).to.not.be.empty
    })
  }
})
