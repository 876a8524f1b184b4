import { CHECKPOINT_HEIGHTS, clusterIdOf } from '@dare-consensus/service'
import { expect } from 'chai'
import { utf8 } from '../../packages/machine/src/format/bytes.js'
import { encodeData } from '../../packages/machine/src/format/data.js'
import { encodeUnsigned } from '../../packages/machine/src/format/entry.js'
import { Signatures } from '../../packages/machine/src/signatures.js'
import { craft, ORDER, TORSION } from '../../packages/machine/test/odd-signatures.js'
import { encodeBatch } from '../../packages/service/src/batching/batch.js'
import { peerIdOf } from '../../packages/transport/test/hosts.js'
import { bytesOf, cleanUp, KiB, MiB, onCleanup, until } from '../../packages/transport/test/support.js'
import { type Browser, browserRig, bundlePage, KIND } from './harness.js'
import { eventually, startMembers } from './node-members.js'
import type * as Peer from './pages/peer.js'

const NO_WORKERS = `<!doctype html><meta http-equiv="content-security-policy" content="worker-src 'none'">
  <link rel="icon" href="data:,"><script>globalThis.exported = import('./page.js')</script>`

/** Commands whose keys and signatures Ed25519 libraries disagree on. Each note is its own number. */
function oddCommands(clusterId: string) {
  const signatures = new Signatures(clusterId, 'notes')
  const twists = [
    ...TORSION.flatMap((toKey) => TORSION.map((toR) => ({ toKey, toR }))),
    ...TORSION.flatMap((point) => [
      { a: 0n, toKey: point },
      { r: 0n, toR: point }
    ]),
    { toS: ORDER }
  ]
  return twists.map((twist, index) => {
    const { key } = craft(new Uint8Array(), twist)
    const [id, body] = [utf8(`${index}`), encodeData('The command', `odd ${index}`)]
    const writer = encodeUnsigned({ kind: 'signed', key, expires: 100, named: false, id, body })
    return writer.bytes(craft(signatures.statement(writer.finish()), twist).signature).finish()
  })
}

// With two of the three Node members running, the quorum needs the tab.
describe('a tab that votes', () => {
  const rig = browserRig()
  let browser: Browser
  let url: string
  let stores = 0

  before(async () => {
    browser = await rig.launch()
    url = await rig.serve('peer.ts', { 'no-workers.html': NO_WORKERS })
  })
  afterEach(cleanUp)

  async function open(init: Peer.PeerInit, at = url) {
    const tab = await browser.open<typeof Peer>(at)
    onCleanup(() => tab.page.close())
    await tab.call('start', { name: `member ${stores++}`, ...init })
    return tab
  }

  for (const mode of ['dare', 'stark'] as const) {
    const length = mode === 'dare' ? MiB + 1 : 3 * KiB
    // This has every member code every value.
    const settings = mode === 'dare' ? { retrievalOnDemand: false } : { mode }

    it(`finishes the height in which its browser was killed, in the mode ${mode}`, async () => {
      const { cluster, members, last } = await startMembers('log', 2, settings)
      const first = await rig.launch({ profile: mode })
      const tab = await first.open<typeof Peer>(url)
      await tab.call('start', last)
      await members[0].consensus.propose(bytesOf(length))
      const before = await tab.call('propose', length)
      expect(tab.page.workers()).not.to.be.empty
      expect((await tab.call('seen')).warning).to.be.empty

      // The tab answers for the next value, and cannot deliver it.
      await tab.call('stallAfterValue')
      const pending = members[0].consensus.propose(bytesOf(length, 1))
      const held = await tab.call('lastWritten')
      await first.kill()

      const second = await rig.launch({ profile: mode })
      onCleanup(() => second.kill())
      const again = await second.open<typeof Peer>(url)
      expect(await again.call('lacking', cluster, held)).to.be.empty
      await again.call('start', { ...last, create: false })
      expect((await again.call('status')).height).to.be.at.least(before)
      const height = Math.max((await pending).height, await again.call('propose', 10))
      expect(await again.call('log', height))
        .to.deep.equal(await members[0].log(height))
        .and.have.length(4)
      expect([...members.flatMap(({ faults }) => faults), ...(await again.call('seen')).fault]).to.be.empty
    })

    it(`works on a page that forbids workers, and warns of it, in the mode ${mode}${mode === 'stark' ? ' @long' : ''}`, async () => {
      const { members, last } = await startMembers('log', 2, settings)
      const tab = await open(last, `${url}no-workers.html`)
      const height = Math.max(
        (await members[0].consensus.propose(bytesOf(length))).height,
        await tab.call('propose', length)
      )
      expect(await tab.call('log', height))
        .to.deep.equal(await members[0].log(height))
        .and.have.length(2)
      expect((await tab.call('seen')).warning.join()).to.include('DARE_NO_THREAD')
    })
  }

  it('runs inside a worker, with a machine and proofs', async () => {
    const { members, last } = await startMembers('machine', 2, { mode: 'stark' })
    const tab = await open(last, await rig.serve('peer-in-worker.ts', await bundlePage('peer-worker.ts', 'worker')))
    await Promise.all([tab.call('execute', 'worker'), members[0].app.execute('node')])
    expect(await members[1].app.query()).to.deep.equal(['node', 'worker'])
    expect((await tab.call('seen')).warning).to.be.empty
  })

  it('signs the checkpoint that Node signs, after odd keys and signatures', async () => {
    const { cluster, members, last } = await startMembers('machine', 2)
    const tab = await open(last)
    const [{ app, consensus }] = members
    await consensus.propose(encodeBatch(oddCommands(clusterIdOf(cluster))))
    // In UTF-16, which IndexedDB sorts text by, the last two are the other way round.
    for (const note of ['é', '\uffff', '😀']) await tab.call('execute', note)
    const all = await app.query()
    expect(all.filter((note) => note.startsWith('odd')).length).to.be.within(2, 32)
    expect(await tab.call('query')).to.deep.equal(all)

    while ((await app.queryWithHeight()).height < CHECKPOINT_HEIGHTS);
    const { checkpoint, problem } = await eventually(
      () => tab.call('appStatus'),
      (now) => now.checkpoint !== undefined
    )
    await until(() => app.status().checkpoint !== undefined)
    expect(checkpoint).to.deep.equal(app.status().checkpoint).and.include({ height: CHECKPOINT_HEIGHTS })
    expect(problem).to.be.undefined
  })

  it('joins through a change of members, votes with the share in its key store, and leaves', async () => {
    const { cluster, members, last } = await startMembers('log', 3)
    const [{ consensus }] = members
    const init = { kind: 'log', identity: 50, cluster, name: 'newcomer', changes: true } as const
    const peerId = await peerIdOf(init.identity)
    const tab = await open(init)
    const status = () => tab.call('status')
    expect(await status()).to.include({ role: 'joining' })
    const join = { add: [{ peerId, addresses: [] }], remove: [await peerIdOf(last.identity)] }
    await Promise.all(members.map((each) => each.consensus.approveChange(join)))
    await eventually(status, ({ role }) => role === 'member')
    await until(() => members.every((each) => each.consensus.status().committee === 1))

    await members[2].stop()
    await tab.page.reload()
    await tab.call('start', { ...init, create: false })
    // The reload may have come before the height that seats it was durable.
    await eventually(status, ({ role }) => role === 'member')
    const height = await tab.call('propose', 10)
    expect(await tab.call('log', height))
      .to.deep.equal(await members[0].log(height))
      .and.have.length(1)
    expect(await tab.call('secretNames', init.name)).to.include('share-1')

    await members[2].start()
    const leave = { remove: [peerId] }
    await Promise.all([
      tab.call('approve', leave),
      ...members.slice(0, 2).map((each) => each.consensus.approveChange(leave))
    ])
    await eventually(status, ({ role, safeToStop }) => role === 'retired' && safeToStop)
    expect(await tab.call('secretNames', init.name)).to.deep.equal(['owner'])
    await tab.call('stop')
    await consensus.propose(bytesOf(10))
  })

  // Only Chromium lets a test freeze a page.
  if (KIND !== 'chromium') return

  async function freeze(untilDropped: boolean) {
    const { members, last } = await startMembers('log', 3)
    const [{ consensus }] = members
    const tab = await open(last)
    await tab.call('propose', 10)
    await until(() => consensus.status().connected === 4)
    const devtools = await tab.page.createCDPSession()
    await devtools.send('Page.setWebLifecycleState', { state: 'frozen' })
    for (let round = 0; round < 5; round++) await consensus.propose(bytesOf(100 * KiB, round))
    if (untilDropped) await until(() => members.every((each) => each.consensus.status().connected === 3))
    await members[2].stop()
    await devtools.send('Page.setWebLifecycleState', { state: 'active' })
    const { height } = await consensus.propose(bytesOf(10))
    expect(await tab.call('log', height))
      .to.deep.equal(await members[0].log(height))
      .and.have.length(7)
  }

  it('catches up after it was frozen, and votes again', () => freeze(false))
  it('does so when the others have dropped their links to it meanwhile @long', () => freeze(true))
})
