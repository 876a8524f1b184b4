import { expect } from 'chai'
import { bytesOf, cleanUp, KiB, onCleanup } from '../../packages/transport/test/support.js'
import { type Browser, browserRig } from './harness.js'
import { startMembers } from './node-members.js'
import type * as Peer from './pages/peer.js'

describe('a tab with no share', () => {
  const rig = browserRig()
  let browser: Browser
  let url: string

  before(async () => ([browser, url] = await Promise.all([rig.launch(), rig.serve('peer.ts')])))
  afterEach(cleanUp)

  async function open(init: Omit<Peer.PeerInit, 'identity'>) {
    const tab = await browser.open<typeof Peer>(url)
    onCleanup(() => tab.page.close())
    await tab.call('start', { identity: 100, ...init })
    return tab
  }

  it('follows the log as an observer', async () => {
    const { cluster, members } = await startMembers('log', 3)
    await members[0].consensus.propose(bytesOf(300 * KiB))
    const tab = await open({ kind: 'log', cluster, name: 'observer' })
    const { height } = await members[1].consensus.propose(bytesOf(10))
    expect(await tab.call('log', height))
      .to.deep.equal(await members[0].log(height))
      .and.have.length(2)
  })

  it('calls a machine as a client', async () => {
    const { cluster, members } = await startMembers('machine', 3)
    const tab = await open({ kind: 'client', cluster })
    expect([await tab.call('execute', 'tab'), await tab.call('execute', 'tab')]).to.deep.equal([true, false])
    await members[0].app.execute('node')
    expect(await tab.call('query')).to.deep.equal(['node', 'tab'])
  })

  it('is a read replica, whose state outlasts the page and is closed to a second tab', async () => {
    const { cluster, members } = await startMembers('machine', 3)
    const init = { kind: 'machine', cluster, name: 'replica' } as const
    const tab = await open(init)
    await members[0].app.execute('node')
    expect(await tab.call('watchFor', 'node')).to.deep.equal(['node'])
    await tab.call('execute', 'tab')
    expect(await tab.call('query')).to.deep.equal(['node', 'tab'])
    expect(await open(init).catch(String)).to.match(
      /^StoreLockedError: .*replica.*tab or worker|^StoreLockedError: .*tab or worker.*replica/
    )

    await tab.call('stop')
    for (const member of members) await member.stop()
    await tab.page.reload()
    await tab.call('start', { ...init, identity: 100, create: false })
    expect(await tab.call('query', { stale: true })).to.deep.equal(['node', 'tab'])
    expect(await tab.page.evaluate(() => indexedDB.databases())).to.deep.include({
      name: 'dare-state/replica',
      version: 1
    })
  })
})
