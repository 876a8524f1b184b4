// Installs the packed packages outside the checkout, and has each bundler build a page from them with no settings of its
// own: no polyfill, alias or plug-in. Each page then votes in a real browser.
import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { copyFileSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createCluster, memoryStore } from '@dare-consensus/service'
import { bytes } from '@dare-consensus/stark'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import { launchBrowser, serveFiles } from '../../test/browser/harness.ts'
import { keyOf, start } from '../../test/packages/page.js'
import { ROOT } from './packages.js'
import { env, install, project, run, scratch } from './scratch.js'

const HOST = ['libp2p', '@libp2p/crypto', '@libp2p/websockets', '@chainsafe/libp2p-noise', '@chainsafe/libp2p-yamux']
const TOOLS = ['esbuild@0.28', 'vite@8', 'webpack@5', 'webpack-cli@6']

/** Each writes to a folder of its name. Vite starts from index.html, and the others get a copy of it. */
const BUNDLERS = {
  esbuild: './page.js --bundle --format=esm --splitting --minify --outdir=esbuild',
  vite: 'build --outDir vite',
  webpack: './page.js --mode production --output-path webpack --output-filename page.js'
}
const INDEX = '<!doctype html><link rel="icon" href="data:,"><script type="module" src="/page.js"></script>'

function bundle(folder, name) {
  const args = ['--no', '--', name, ...BUNDLERS[name].split(' ')]
  const { status, stdout, stderr } = spawnSync('npx', args, { cwd: folder, env, encoding: 'utf8' })
  assert.equal(status, 0, stdout + stderr)
  // Vite puts an empty module in the place of one of Node's, and only warns.
  assert.doesNotMatch(stdout + stderr, /externalized for browser|Critical dependency|Module not found/)
  const out = join(folder, name)
  const paths = readdirSync(out, { recursive: true }).filter((path) => statSync(join(out, path)).isFile())
  return { 'index.html': INDEX, ...Object.fromEntries(paths.map((path) => [path, readFileSync(join(out, path))])) }
}

async function vote(browser, files) {
  const keys = await Promise.all([0, 1].map(keyOf))
  const members = keys.map((key) => ({ peerId: peerIdFromPrivateKey(key), addresses: [] }))
  const deal = (settings) => createCluster({ members, deltaMs: 2000, ...settings })
  const dealt = {
    coded: deal({ retrievalOnDemand: false }),
    proved: deal({ mode: 'stark', rule: bytes }),
    machine: deal({})
  }
  const other = await start(0, dealt, () => memoryStore(), ['/ip4/127.0.0.1/tcp/0/ws'])
  for (const { cluster } of Object.values(dealt)) cluster.members[0].addresses = other.getMultiaddrs().map(String)
  const site = await serveFiles(files)
  const tab = await browser.open(site.url)
  const seen = { workers: 0, warnings: [] }
  tab.page.on('workercreated', () => seen.workers++)
  tab.page.on('console', (message) => message.type() === 'warn' && seen.warnings.push(message.text()))
  assert.deepEqual(tab.errors, [])
  assert.deepEqual(await tab.call('run', dealt), { doubled: 42, coded: true, proved: true })
  // Work that falls back to the page's thread comes with a warning.
  assert.deepEqual([...tab.errors, ...seen.warnings], [])
  assert.ok(seen.workers > 0, 'No worker started')
  await Promise.all([tab.page.close(), other.stop(), site.close()])
}

const folder = project('The tarballs, with three bundlers')
run(folder, process.execPath, join(ROOT, 'scripts/pack.js'), 'vendor')
const libraries = readdirSync(join(folder, 'vendor')).filter((name) => !/-(node|sim)-/.test(name))
install(folder, '--ignore-scripts', ...libraries.map((name) => `./vendor/${name}`), ...HOST, ...TOOLS)
copyFileSync(join(ROOT, 'test/packages/page.js'), join(folder, 'page.js'))
writeFileSync(join(folder, 'index.html'), INDEX)

const browser = await launchBrowser(join(scratch, 'profile'))
try {
  for (const name of Object.keys(BUNDLERS)) {
    console.log(`  ${name} ${JSON.parse(readFileSync(join(folder, 'node_modules', name, 'package.json'))).version}`)
    await vote(browser, bundle(folder, name))
  }
} finally {
  await browser.kill()
}
rmSync(scratch, { recursive: true, maxRetries: 5 })
console.log('Every bundle decides.')
