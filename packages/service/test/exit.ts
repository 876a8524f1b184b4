// Run as a process by exit.spec.ts. It stops busy services while their hosts run on, and must then exit by itself.
import { createHook } from 'node:async_hooks'
import { existsSync, readdirSync, readlinkSync } from 'node:fs'
import { setImmediate } from 'node:timers/promises'
import { bytesOf, cleanUp, KiB, rejection, startCluster } from './cluster.js'
import { MODES } from './modes.js'

// A timer that merely ran out later would not keep the process alive, so each is traced to the code that set it.
process.setSourceMapsEnabled(false)
const timers = new Set<number>()
createHook({
  init(id, type) {
    const caller = type === 'Timeout' && new Error().stack.split('\n').find((frame, i) => i > 1 && !/node:/.test(frame))
    if (/packages[\\/]\w+[\\/](src|dist)[\\/]/.test(caller || '')) timers.add(id)
  },
  destroy: (id) => timers.delete(id)
}).enable()

// From Node 22 on, tsx starts a thread of its own while it loads this file. Its event must pass first.
await setImmediate()
const workers = new Set()
process.on('worker', (worker) => workers.add(worker.once('exit', () => workers.delete(worker))))

function openFiles() {
  if (!existsSync('/proc/self/fd')) return []
  const links = readdirSync('/proc/self/fd').map((fd) => `/proc/self/fd/${fd}`)
  return links.filter((link) => existsSync(link) && readlinkSync(link).includes('dare-test-'))
}

const count = () => ({ timers: timers.size, workers: workers.size, files: openFiles().length })

const nodes = []
const pending = []
for (const options of [
  // Symbols for all make the coding thread start.
  { ...MODES.dare, line: 2, down: [3], settings: { retrievalOnDemand: false } },
  { ...MODES.stark, line: 3, members: 1 }
]) {
  const common = { line: options.line, gossip: true, store: 'level' }
  const cluster = await startCluster({ ...options, ...common, each: () => ({ init: { observers: {} } }) })
  const observer = await cluster.observe(common)
  const { consensus } = cluster.members[0]
  await observer.log((await consensus.propose(bytesOf(100 * KiB))).height)
  nodes.push(...cluster.running, observer)
  pending.push(rejection(observer.consensus.decisions({ from: 99 }).next()))
}
for (const { consensus } of nodes) pending.push(rejection(consensus.propose(bytesOf(100 * KiB))))
await setImmediate()

const before = count()
await Promise.all([...nodes.map(({ consensus }) => consensus.stop()), ...pending])
// Node reports the end of a timer on a later turn.
await setImmediate()
await setImmediate()
console.log(JSON.stringify({ before, after: count() }))
await cleanUp()
