import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import puppeteer, { type Browser as Driver } from 'puppeteer-core'
import { Tab } from './tab.js'

export const KIND = process.env.DARE_BROWSER ?? 'chromium'
if (KIND !== 'chromium' && KIND !== 'firefox') throw new Error(`DARE_BROWSER must be chromium or firefox, not ${KIND}`)

const NAMES = KIND === 'firefox' ? ['firefox-esr', 'firefox'] : ['chromium', 'chromium-browser', 'google-chrome']

/** No name resolves but localhost, and no service of the browser's own starts. */
const CHROMIUM_FLAGS = [
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost',
  '--no-proxy-server',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-domain-reliability',
  '--disable-quic',
  '--disable-gpu',
  // The sandbox does not start as root.
  ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
  '--allow-loopback-in-peer-connection',
  '--disable-features=WebRtcHideLocalIpsWithMdns'
]

const FIREFOX_PREFERENCES = {
  'network.dns.disabled': true,
  'network.trr.mode': 5,
  'network.proxy.type': 0,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  'dom.push.connection.enabled': false,
  'media.navigator.permission.disabled': true,
  'media.peerconnection.ice.loopback': true,
  'media.peerconnection.ice.obfuscate_host_addresses': false
}

export function findBrowser(): string | undefined {
  const named = process.env[KIND.toUpperCase()]
  const onPath = (process.env.PATH ?? '').split(delimiter).flatMap((folder) => NAMES.map((name) => join(folder, name)))
  return (named === undefined ? onPath : [named]).find(existsSync)
}

export class Browser {
  constructor(readonly driver: Driver) {}

  /** With a size, it opens in a window of its own, and so stays visible. */
  async open<Exports>(url: string, size?: { width: number; height: number }): Promise<Tab<Exports>> {
    const tab = new Tab<Exports>(await this.driver.newPage(size && { type: 'window' }))
    if (size !== undefined) await tab.page.setViewport(size)
    // tsx wraps named functions in a call of this, and `page.evaluate` carries their text over.
    await tab.page.evaluateOnNewDocument('globalThis.__name = (each) => each')
    await tab.page.goto(url)
    return tab
  }

  /** SIGKILL to the browser's whole process group, so that nothing is flushed. */
  async kill(): Promise<void> {
    const child = this.driver.process()
    if (child?.pid === undefined || child.exitCode !== null || child.signalCode !== null) return
    process.kill(-child.pid, 'SIGKILL')
    await once(child, 'exit')
  }

  /** As a user would. */
  close(): Promise<void> {
    return this.driver.close()
  }
}

/** @param profile a folder, which outlasts the browser */
export async function launchBrowser(profile: string, args: string[] = []): Promise<Browser> {
  const executablePath = findBrowser()
  if (executablePath === undefined)
    throw new Error(`${KIND} is not on the path, and ${KIND.toUpperCase()} does not name it`)
  const own =
    KIND === 'firefox'
      ? { browser: 'firefox' as const, extraPrefsFirefox: FIREFOX_PREFERENCES }
      : { args: [...CHROMIUM_FLAGS, ...args] }
  const patience = { timeout: 120_000, protocolTimeout: 280_000 }
  // The tests of wss make their own certificates.
  return new Browser(
    await puppeteer.launch({ executablePath, userDataDir: profile, acceptInsecureCerts: true, ...patience, ...own })
  )
}
