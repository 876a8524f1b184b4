// examples/browser, as a user runs it. DARE_SCREENSHOTS=FOLDER keeps pictures of it.
import { type ChildProcess, spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { expect } from 'chai'
import type { Page } from 'puppeteer-core'
import { COLUMNS } from '../../examples/browser/src/mosaic.js'
import { until } from '../../examples/node/test/members.js'
import { browserRig, type Tab } from './harness.js'

const MAIN = fileURLToPath(new URL('../../examples/browser/dist/main.js', import.meta.url))
const LIME = 'rgb(159, 214, 103)'

const textOf = (page: Page, selector: string) => page.$eval(selector, (element) => element.textContent ?? '')
const sees = (page: Page, selector: string, text: RegExp) =>
  until(`${text} in ${selector}`, async () => text.test(await textOf(page, selector)))
const colours = (page: Page) => page.$$eval('.tile', (tiles) => tiles.map((tile) => tile.style.backgroundColor))

async function drag(page: Page, ...path: [number, number][]) {
  for (const [index, [x, y]] of path.entries()) {
    const box = await page.$eval(`.tile:nth-child(${y * COLUMNS + x + 1})`, (tile) =>
      tile.getBoundingClientRect().toJSON()
    )
    await page.mouse.move(box.x + box.width / 2, box.y + box.height / 2)
    if (index === 0) await page.mouse.down()
  }
  await page.mouse.up()
}

async function enter(page: Page, selector: string, text: string) {
  await page.$eval(selector, (input, text) => (input.focus(), (input.value = text)), text)
  await page.keyboard.type(' \n')
}

describe('the mosaic, in two windows', () => {
  const rig = browserRig()
  let server: ChildProcess
  let url: string
  let tabs: Tab[]
  let wide: Page
  let narrow: Page

  async function screenshots(name: string) {
    const folder = process.env.DARE_SCREENSHOTS
    if (folder === undefined) return
    await wide.screenshot({ path: join(folder, `${name}-wide.png`), fullPage: true })
    await narrow.screenshot({ path: join(folder, `${name}-narrow.png`), fullPage: true })
  }

  before(async () => {
    mkdirSync(rig.path('tmp'))
    const env = { ...process.env, PORT: '0', TMPDIR: rig.path('tmp') }
    server = spawn(process.execPath, [MAIN], { env, stdio: ['ignore', 'pipe', 'inherit'] })
    let printed = ''
    server.stdout?.on('data', (chunk) => (printed += chunk))
    const browser = await rig.launch()
    url = await until('the address', () => /http:\S+/.exec(printed)?.[0])
    tabs = [await browser.open(url, { width: 1280, height: 900 }), await browser.open(url, { width: 390, height: 800 })]
    ;[wide, narrow] = tabs.map(({ page }) => page)
  })
  after(() => server?.kill())

  it('shows who is there, and that the picture is certified', async () => {
    await sees(wide, '#seal', /^Certified at height \d+$/)
    await enter(wide, '#name', 'Ada')
    await sees(narrow, '#people', /Ada/)
    await sees(wide, '#count', /^2$/)
    await wide.click('#forge')
    await sees(wide, '#verdict', /is genuine.*it is refused/)
  })

  it('shows in one window what is painted in the other', async () => {
    const before = await colours(narrow)
    await drag(wide, [2, 17], [5, 17])
    await sees(narrow, '#people', /Ada4 tiles/)
    expect(await colours(narrow)).to.deep.equal(before.fill(LIME, 17 * COLUMNS + 2, 17 * COLUMNS + 6))
  })

  it('keeps text as text', async () => {
    const markup = '<img src=x onerror=alert(1)> & Zoë'
    await enter(narrow, '#name', '<b>Bob</b>')
    await enter(narrow, '#text', `${markup} ${'w'.repeat(150)}`)
    await sees(wide, '#messages', RegExp(`<b>Bob</b>#\\d+<img src=x`))
    await sees(narrow, '#messages', /Zoë/)
    expect(await wide.$$('#messages img, #messages b, #people b')).to.have.length(0)
    expect(await narrow.evaluate(() => document.documentElement.scrollWidth <= innerWidth)).to.equal(true)
    expect(tabs.flatMap(({ errors }) => errors)).to.deep.equal([])
    await screenshots('mosaic')
  })

  it('holds a stroke while two members are down, and paints it when one is back', async () => {
    for (const member of [1, 2]) await wide.click(`.member:nth-child(${member})`)
    await sees(wide, '#seal', /Paused.*2 of the 3/)
    await drag(wide, [0, 0])
    await sees(narrow, '#seal', /Paused/)
    expect(await wide.$$('.pending')).to.have.length(1)
    expect((await colours(wide))[0]).not.to.equal(LIME)
    const heights = await wide.$$eval('.tile', (tiles) => tiles.map((tile) => tile.offsetHeight))
    expect(Math.max(...heights) - Math.min(...heights), 'a dot stretches its row').to.be.at.most(1)
    await screenshots('paused')
    await sees(wide, '.member', /Start it/)
    await wide.click('.member')
    await until('the stroke', async () => (await colours(narrow))[0] === LIME)
    await until('the dot to go', async () => (await wide.$$('.pending')).length === 0)
  })

  it('lets no other site work the switches, and leaves nothing behind', async () => {
    const headers = { origin: 'http://other.test' }
    expect((await fetch(`${url}members/3/kill`, { method: 'POST', headers })).status).to.equal(403)
    server.kill('SIGINT')
    expect(await once(server, 'exit')).to.deep.equal([0, null])
    await sees(wide, '#seal', /0 of the 3/)
    expect(readdirSync(rig.path('tmp'))).to.deep.equal([])
  })
})
