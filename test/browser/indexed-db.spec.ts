import { expect } from 'chai'
import { STORE_CONTRACT } from '../../packages/service/test/store-contract.js'
import { type Browser, browserRig, KIND, type Tab } from './harness.js'
import type * as Stores from './pages/stores.js'

const MiB = 2 ** 20
const outcome = (work: Promise<unknown>) => work.then(() => 'done', String)

describe('indexedDbStore', () => {
  const rig = browserRig()
  let browser: Browser
  let url: string
  let tab: Tab<typeof Stores>

  before(async () => {
    browser = await rig.launch()
    url = await rig.serve('stores.ts')
    tab = await browser.open(url)
  })

  for (const title of Object.keys(STORE_CONTRACT)) it(title, () => tab.call('contract', title))

  it('makes each write one transaction of strict durability', async () => {
    await tab.call('open', 'strict')
    expect(await tab.call('durabilities')).to.deep.equal(['strict'])
  })

  it('refuses a second tab until the first is closed, or reloaded', async () => {
    const first = await browser.open<typeof Stores>(url)
    await first.call('open', 'shared')
    await first.page.reload()
    await first.call('open', 'shared', { create: false })
    expect(await outcome(tab.call('open', 'shared'))).to.equal(
      'StoreLockedError: Another tab or worker has the store at IndexedDB "shared" open'
    )
    await first.page.close()
    await tab.call('open', 'shared', { create: false })
  })

  it('names a record that has changed, or that lies under another key', async () => {
    await tab.call('open', 'spoilt')
    await tab.call('write', { large: MiB, small: 9 })
    await tab.call('spoil', 'dare-store/spoilt', 'large', 'small', 'moved')
    for (const key of ['large', 'moved']) {
      expect(await outcome(tab.call('lengthOf', key))).to.match(new RegExp(`^StoreDamagedError: .*the record ${key} `))
    }
    expect(await tab.call('lengthOf', 'small')).to.equal(9)
  })

  it('refuses a database that is no store, or is of a later version', async () => {
    for (const version of [1, 2]) {
      await tab.call('makeForeign', `foreign ${version}`, version)
      expect(await outcome(tab.call('open', `foreign ${version}`))).to.match(/^StoreMismatchError/)
    }
  })

  it('is what a page is pointed to from levelStore, and needs a name', async () => {
    expect(await outcome(tab.call('openFolder'))).to.match(/^InvalidOptionError: .*Use indexedDbStore/)
    expect(await outcome(tab.call('open', ''))).to.match(/^InvalidOptionError: indexedDbStore needs a name/)
  })

  it('has a key store beside it, which keeps, replaces and erases secrets, and names a damaged one', async () => {
    expect(await tab.call('secrets')).to.be.empty
    for (const [index, name] of ['a', 'b', 'c', 'a'].entries()) await tab.call('setSecret', name, [index, 7])
    for (const name of ['b', 'absent']) await tab.call('eraseSecret', name)
    await tab.page.reload()
    expect(await tab.call('secrets')).to.deep.equal([
      ['a', 3, 7],
      ['c', 2, 7]
    ])
    await tab.call('spoil', 'dare-keys/keys', 'c', 'a', 'a')
    expect(await outcome(tab.call('secrets'))).to.match(/^StoreDamagedError: The secret c /)
  })

  // Only Chromium lets a test set a quota, or clear a site.
  if (KIND !== 'chromium') return

  async function onOwnSite() {
    const { origin } = new URL(await rig.serve('stores.ts'))
    const own = await browser.open<typeof Stores>(origin)
    return { own, origin, devtools: await own.page.createCDPSession() }
  }

  it('writes nothing of a batch that the quota cannot hold, and writes again once there is room', async () => {
    const { own, origin, devtools } = await onOwnSite()
    await devtools.send('Storage.overrideQuotaForOrigin', { origin, quotaSize: MiB })
    await own.call('open', 'full')
    await own.call('write', { kept: 5 })
    const batch = { kept: null, small: 9, large: 2 * MiB }
    expect(await outcome(own.call('write', batch))).to.match(/^StoreWriteError: .*quota for this site is full/)
    expect([await own.call('lengthOf', 'kept'), await own.call('lengthOf', 'small')]).to.deep.equal([5, null])
    await devtools.send('Storage.overrideQuotaForOrigin', { origin })
    await own.call('write', batch)
    expect(await own.call('lengthOf', 'large')).to.equal(2 * MiB)
  })

  it('is refused as lost once the browser has cleared it, and is not made anew under a running node', async () => {
    const { own, origin, devtools } = await onOwnSite()
    await own.call('open', 'evicted')
    await own.call('write', { vote: 9 })
    await devtools.send('Storage.clearDataForOrigin', { origin, storageTypes: 'indexeddb' })
    // The first call can come before the page has heard of the loss.
    expect(await outcome(own.call('write', { vote: 9 }))).to.match(/^Store(Write|Missing)Error/)
    const lost = /^StoreMissingError: There is no store at IndexedDB "evicted".*beginRecovery/
    expect(await outcome(own.call('write', { vote: 9 }))).to.match(lost)
    expect(await outcome(own.call('lengthOf', 'vote'))).to.match(lost)
    await own.call('close')
    expect(await outcome(own.call('open', 'evicted', { create: false }))).to.match(lost)
  })
})
