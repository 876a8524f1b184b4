import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { existsSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { delimiter, join } from 'node:path'
import { expect } from 'chai'
import { type Browser, chromium, type Page } from 'playwright-core'
import { adding, approve, initNewcomer } from './changing.js'
import { scratchFolder } from './command.js'
import { editJson, initMembers, initObserver, type Member, readJsonFile, startAll, stopAll } from './members.js'

const NAMES = ['chromium', 'chromium-browser', 'google-chrome']
const onPath = (process.env.PATH ?? '').split(delimiter).flatMap((folder) => NAMES.map((name) => join(folder, name)))
const executablePath = (process.env.CHROMIUM === undefined ? onPath : [process.env.CHROMIUM]).find(existsSync)

describe('the dashboard, in a browser', () => {
  const { path } = scratchFolder()
  const markup = '<img src=x onerror="document.title=1"><script>document.title=1</script> & Zoë'
  const requested: string[] = []
  const errors: string[] = []
  let members: Member[] = []
  let browser: Browser
  let page: Page
  let height: number
  /** Of another value. A slow transfer leaves its first height empty, so this need not be 1. */
  let earlier: number

  const sees = (selector: string, hasText: string | RegExp) => page.locator(selector, { hasText }).first().waitFor()
  async function screenshot(name: string) {
    const folder = process.env.DARE_SCREENSHOTS
    if (folder !== undefined) await page.screenshot({ path: join(folder, `${name}.png`), fullPage: true })
  }
  async function check(wanted: number) {
    await page.getByLabel('Height', { exact: true }).fill(`${wanted}`)
    await page.getByRole('button', { name: 'Check', exact: true }).click()
  }

  before(async function () {
    if (executablePath === undefined) {
      console.log('    Skipping the browser tests: chromium is not on the path, and CHROMIUM does not name it')
      this.skip()
    }
    members = await initMembers(path('dare'), 4, '--delta', '200')
    const args = ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update']
    ;[browser] = await Promise.all([chromium.launch({ executablePath, args }), startAll(members)])
    page = await browser.newPage({ viewport: { width: 1280, height: 900 }, colorScheme: 'dark' })
    page.setDefaultTimeout(60_000)
    page.on('request', (request) => requested.push(request.url()))
    page.on('pageerror', (error) => errors.push(error.message))
    page.on('console', (message) => message.type() === 'error' && errors.push(message.text()))
    await page.goto(members[0].url)
  })
  after(() => Promise.all([browser?.close(), stopAll(members)]))

  it('shows the members, and decisions as they come', async () => {
    await sees('#summary', 'All 4 members are connected')
    await screenshot('empty')
    for (const member of members) earlier = (await member.propose(randomBytes(2 ** 20))).height
    height = (await members[2].propose(markup)).height
    await sees(`tr[data-height="${height}"]`, 'member 2')
    expect(await page.locator('#decisions tr').count()).to.equal(5)
    await sees('#traffic', /Sent.*proposed 1 MiB to a cluster of 4.*Received.*floor 3 MiB/)
    await sees('#peak', /peak \d+(\.\d)? MiB\/s/)
  })

  it('shows no alarming figure when one member proposes everything', async () => {
    for (let count = 0; count < 3; count++) await members[0].propose(randomBytes(2 ** 20))
    await sees('#figures', '8 decided')
    expect(await page.locator('main').textContent()).not.to.include('×')
    await sees('#traffic', 'proposed 4 MiB to a cluster of 4')
  })

  it('shows a member going down', async () => {
    await members[3].stop('SIGKILL')
    await sees('[data-member="3"] .pill', 'down')
    await sees('#state', 'degraded')
    await sees('#summary', '3 of 4 members are connected, enough to decide; member 3 is unreachable at')
  })

  it('verifies a certificate, and shows the value as text', async () => {
    await page.locator(`tr[data-height="${height}"] button`).click()
    await sees(`tr[data-height="${height}"]`, 'Verified')
    await sees('#proof', readJsonFile(members[0].file('cluster.json')).groupKey)
    expect(await page.locator('#proof pre').textContent()).to.equal(markup)
    expect(await page.locator('#proof img, #proof script').count()).to.equal(0)
    await screenshot('verified')
  })

  it('has loaded nothing from elsewhere, and met no error', () => {
    expect(requested).to.include(`${members[0].url}/main.js`)
    expect(requested.filter((url) => !url.startsWith(`${members[0].url}/`))).to.eql([])
    expect(errors).to.eql([])
  })

  it('catches a node that lies about the value, the proposer or the signature', async () => {
    const certificateAt = async (at) => (await fetch(`${members[0].url}/v1/certificates/${at}`)).json()
    const [honest, other] = [await certificateAt(height), await certificateAt(earlier)]
    const lies = [
      ['values', markup.replace('Z', 'z'), 'The value is not the one'],
      ['certificates', `${JSON.stringify({ ...honest, proposer: 1 })}\n`, 'The signed message does not match'],
      [
        'certificates',
        `${JSON.stringify({ ...honest, signature: other.signature })}\n`,
        'The signature does not verify'
      ]
    ]
    for (const [route, body, verdict] of lies) {
      await page.route(`**/v1/${route}/${height}`, (call) => call.fulfill({ body }))
      await check(height)
      await sees('#proof', verdict)
      await sees(`tr[data-height="${height}"]`, 'Not valid')
      await page.unrouteAll()
    }
  })

  it('shows the phase in which a height is stuck, and outlives a restart of its node', async () => {
    await members[2].stop('SIGKILL')
    const stuck = members[0].post('no quorum').catch(() => undefined)
    await sees('#state', 'stalled')
    // A small value is voted on at once, unless its opener is one of the two that are down.
    await sees('#heights .step.active', /dispersal|agreement/)
    await page.emulateMedia({ colorScheme: 'light' })
    await screenshot('stalled')
    await page.setViewportSize({ width: 390, height: 800 })
    await screenshot('phone')
    expect(await page.evaluate('document.documentElement.scrollWidth')).to.equal(390)
    await members[0].stop()
    await stuck
    await sees('#state', 'offline')
    await members[0].start()
    await sees('#state', 'stalled')
  })

  it('gives a page from another origin nothing to read, and takes nothing from it', async () => {
    const site = createServer((_, response) => response.end('Another site')).listen(0, '127.0.0.1')
    await once(site, 'listening')
    await page.goto(`http://127.0.0.1:${(site.address() as AddressInfo).port}`).finally(() => site.close())
    const attempts = await page.evaluate(`Promise.allSettled([
      fetch('${members[0].url}/v1/log'),
      fetch('${members[0].url}/v1/values/1', { mode: 'no-cors' }),
      fetch('${members[0].url}/v1/values', { method: 'POST', body: 'x', headers: ${JSON.stringify(members[0].authorization())} })
    ]).then((all) => all.map(({ status }) => status))`)
    expect(attempts).to.eql(['rejected', 'rejected', 'rejected'])
    expect((await members[0].status()).pendingProposals).to.equal(0)
  })

  it('verifies a certificate of mode stark', async () => {
    await stopAll(members)
    members = await initMembers(path('stark'), 1, '--mode', 'stark', '--max-value', '1KiB')
    editJson(members[0].file('config.json'), (json) => (json.observers = true))
    await startAll(members)
    const decided = await members[0].propose('proved')
    await page.goto(members[0].url)
    await check(decided.height)
    await sees('#proof h3', 'is verified in this browser')
  })

  it("shows an observer's copy, and verifies it", async () => {
    const observer = await initObserver(path('observer'), members[0].file('cluster.json'))
    members.push(observer)
    await observer.start()
    await page.setViewportSize({ width: 1280, height: 900 })
    await page.goto(observer.url)
    await sees('#title', 'DARE observer')
    await sees('#state', 'healthy')
    await sees('[data-member="0"] .pill', 'up')
    await page.locator('tr[data-height="1"] button').click()
    await sees('#proof h3', 'is verified in this browser')
    await screenshot('observer')
  })

  it("shows a machine's applied height and last checkpoint", async () => {
    await stopAll(members)
    writeFileSync(path('machine.js'), `export default { name: '<img src=x>', apply: (state) => state.put('a', 1) }`)
    members = await initMembers(path('machine'), 1, '--machine', path('machine.js'))
    await startAll(members)
    await page.goto(members[0].url)
    await sees('#figures', /Applied height0By the machine <img src=x>.*Last checkpointNone yet/)
    const init = { method: 'POST', headers: members[0].authorization(), body: '1' }
    for (let count = 0; count < 70; count++) await fetch(`${members[0].url}/v1/execute`, init)
    await sees('#figures', /Applied height70.*Last checkpoint64Certified/)
    await screenshot('machine')
  })

  it('shows a change under way, and then the new committee @long', async () => {
    await stopAll(members)
    members = await initMembers(path('changing'), 1)
    const newcomer = await initNewcomer(path('newcomer'), path('changing', 'cluster.json'))
    members.push(newcomer)
    await members[0].start()
    await members[0].propose('before the change')
    await page.goto(members[0].url)
    await approve([members[0]], [...adding([newcomer]), '--delta', '300'])
    await sees('#stages', 'dealing, 0 of 1')
    await sees('#waits-for', `It needs a receipt from ${newcomer.peerId}`)
    await sees('#differences', 'changes deltaMs from 500 ms to 300 ms')
    await screenshot('change')
    await newcomer.start()
    await sees('#summary', 'All 2 members are connected')
    await sees('#cluster', 'committee 1')
    await page.locator('#change').waitFor({ state: 'hidden' })
  })
})
