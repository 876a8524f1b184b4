// What a test in a real browser needs. A page is a module in pages/, and the test calls its exports:
//
//   const rig = browserRig()
//   it('…', async () => {
//     const browser = await rig.launch()
//     const tab = await browser.open<typeof import('./pages/x.js')>(await rig.serve('x.ts'))
//     expect(await tab.call('add', 1, 2)).to.equal(3)
//   })
//
// DARE_BROWSER=firefox runs the same tests in Firefox.
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { type Browser, findBrowser, KIND, launchBrowser } from './harness/browser.js'
import { bundlePage, type Files, serveFiles, type Site } from './harness/site.js'

export { type Browser, KIND, launchBrowser } from './harness/browser.js'
export { bundlePage, type Files, serveFiles } from './harness/site.js'
export type { Tab } from './harness/tab.js'

/** Call it inside `describe`. It skips the suite if there is no browser, and ends all that it started after the suite. */
export function browserRig() {
  const browsers: Browser[] = []
  const sites: Site[] = []
  let folder: string | undefined
  const path = (...names: string[]) => join((folder ??= mkdtempSync(join(tmpdir(), 'dare-browser-'))), ...names)

  before(function () {
    if (findBrowser() !== undefined) return
    console.log(`    Skipping: ${KIND} is not on the path, and ${KIND.toUpperCase()} does not name it`)
    this.skip()
  })
  after(async () => {
    await Promise.all([...browsers.map((each) => each.kill()), ...sites.map((each) => each.close())])
    if (folder !== undefined) rmSync(folder, { recursive: true, force: true, maxRetries: 5 })
  })

  return {
    /** In a scratch folder. */
    path,

    /** Launches with the same `profile` share their storage. Without one, the profile is new. */
    async launch({ profile = `profile-${browsers.length}`, args = [] as string[] } = {}): Promise<Browser> {
      const browser = await launchBrowser(path(profile), args)
      browsers.push(browser)
      return browser
    },

    /** Serves a module of pages/, and `more`, at an origin of their own. @returns the page's URL */
    async serve(page: string, more: Files = {}): Promise<string> {
      const site = await serveFiles({ ...(await bundlePage(page)), ...more })
      sites.push(site)
      return site.url
    }
  }
}
