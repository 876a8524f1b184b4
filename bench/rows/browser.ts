// What the packages cost a page. In each cluster one of four members is down, so that the quorum needs all the rest.
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { gzipSync } from 'node:zlib'
import { build } from 'esbuild'
import { bundlePage, serveFiles } from '../../test/browser/harness/site.js'
import type { Tab } from '../../test/browser/harness/tab.js'
import { at, planMembers, type Process, startOne } from '../harness/fleet.js'
import { KiB, MiB } from '../harness/load.js'
import { type Figures, median, type Row } from '../harness/row.js'
import { Site } from '../harness/site.js'
import type * as Page from '../page/member.js'

const path = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url))

const LIBP2P = `
  export { createLibp2p } from 'libp2p'
  export { noise } from '@chainsafe/libp2p-noise'
  export { yamux } from '@chainsafe/libp2p-yamux'
  export { webSockets } from '@libp2p/websockets'
`

const BUNDLES = {
  verifier: `export { verifyCertificate } from '@dare-consensus/service'`,
  libp2p: LIBP2P,
  client: `${LIBP2P} export { connect } from '@dare-consensus/machine'`,
  member: `${LIBP2P} export { dare, indexedDbStore } from '@dare-consensus/service'`,
  stark: `export { bytes, stark } from '@dare-consensus/stark'`
}

export const bundles: Row = {
  about: 'the size of bundles for a browser, minified and gzipped',
  repeats: 1,
  trials: () =>
    Object.entries(BUNDLES).map(([name, contents]) => async () => {
      const stdin = { contents, resolveDir: path('.') }
      const { outputFiles } = await build({ stdin, bundle: true, minify: true, format: 'esm', write: false })
      return { [name]: gzipSync(at(outputFiles, 0).contents).length / KiB }
    })
}

/** Members 0 and 1 also listen on WebSockets, for member 2, which is the tab and has no address. */
async function planForTab(site: Site): ReturnType<typeof planMembers> {
  const inits = await planMembers(site, 4)
  const ends = await site.endpoints(2)
  // All the members share these two.
  const { cluster, peers } = at(inits, 0)
  for (const list of [cluster.members, peers]) {
    ends.forEach(({ ip, port }, member) => at(list, member).addresses.push(`/ip4/${ip}/tcp/${port}/ws`))
    at(list, 2).addresses = []
  }
  return inits
}

async function latencyMs(proposer: Process<'member'>, smoke: boolean): Promise<number> {
  const count = smoke ? 2 : 40
  // The others must learn that one is down, and V8 must warm up.
  await proposer.call('latenciesMs', KiB, 2 * count)
  return median(await proposer.call('latenciesMs', KiB, count))
}

interface TraceEvent {
  name: string
  pid: number
  tid: number
  /** Microseconds, on the clock and on the processor. */
  dur?: number
  tdur?: number
  args?: { name?: string }
}

/** From Chromium's own trace, since a page is told only of tasks above 50 ms. */
async function longestTask({ page }: Tab<typeof Page>, work: () => Promise<unknown>): Promise<Figures> {
  await page.tracing.start({ categories: ['-*', 'disabled-by-default-devtools.timeline'] })
  await work()
  const trace = JSON.parse(new TextDecoder().decode(await page.tracing.stop())) as { traceEvents: TraceEvent[] }
  const threadOf = ({ pid, tid }: TraceEvent): string => `${pid}/${tid}`
  const pages = new Set(trace.traceEvents.filter(({ args }) => args?.name === 'CrRendererMain').map(threadOf))
  const tasks = trace.traceEvents.filter((event) => event.name === 'RunTask' && pages.has(threadOf(event)))
  if (tasks.length === 0) throw new Error('The trace has no task of the page')
  const longestMs = (of: 'dur' | 'tdur'): number =>
    tasks.reduce((most, task) => Math.max(most, task[of] ?? 0), 0) / 1000
  return { 'longest task': longestMs('dur'), 'longest task cpu': longestMs('tdur') }
}

async function withTab(site: Site, smoke: boolean): Promise<Figures> {
  const { launchBrowser } = await import('../../test/browser/harness/browser.js')
  const inits = await planForTab(site)
  const fleet = await Promise.all(inits.slice(0, 2).map((init) => startOne(site, 'member', init)))
  const served = await serveFiles(await bundlePage(path('../page/member.ts')))
  const browser = await launchBrowser(join(site.folder, 'profile'))
  try {
    const tab = await browser.open<typeof Page>(served.url)
    await tab.call('start', at(inits, 2))
    await Promise.all(fleet.map((member) => member.call('link', 3)))
    const latency = await latencyMs(at(fleet, 0), smoke)
    const tasks = await longestTask(tab, async () => {
      for (let round = 0; round < (smoke ? 1 : 4); round++) {
        const sent = [...fleet.map((member) => member.call('send', 4 * MiB)), tab.call('send', 4 * MiB)]
        await tab.call('reach', Math.max(...(await Promise.all(sent))))
      }
    })
    return { tab: latency, ...tasks }
  } finally {
    await browser.kill()
    await served.close()
  }
}

async function onNode(site: Site, smoke: boolean): Promise<Figures> {
  const fleet = await Promise.all(
    (await planMembers(site, 4)).slice(0, 3).map((init) => startOne(site, 'member', init))
  )
  await Promise.all(fleet.map((member) => member.call('link', 3)))
  return { node: await latencyMs(at(fleet, 0), smoke) }
}

export const tab: Row = {
  about: "a member in Chromium: a 1 KiB value's latency, and the page's longest task on 4 MiB values",
  trials: ({ smoke }) => [onNode, withTab].map((trial) => () => Site.run(undefined, (site) => trial(site, smoke)))
}
