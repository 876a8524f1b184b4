// Types the commands of docs/lan.md on four network namespaces, and compares what they print with the page.
// Usage: node lan-walkthrough.js [FOLDER]. If a folder is given, the machines' files are left in it.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { Network, obstacle } from './lan/network.js'
import { readSteps } from './lan/page.js'

const HOSTS = ['10.0.0.1', '10.0.0.2', '10.0.0.3', '10.0.0.4']
const PATIENCE_MS = 60_000
const checkout = fileURLToPath(new URL('../../..', import.meta.url))

const why = obstacle()
if (why !== undefined) {
  console.error(`Cannot run the walk-through: ${why}`)
  process.exit(2)
}

const kept = process.argv[2]
const root = kept === undefined ? mkdtempSync(join(tmpdir(), 'dare-lan-')) : resolve(kept)
const env = { ...process.env, PATH: `${root}/bin:${process.env.PATH}`, LAN: root }
// A global install goes to our own folder, and needs no registry.
Object.assign(env, { npm_config_prefix: root, npm_config_offline: 'true', npm_config_audit: 'false' })

/** Stand-ins that reach another machine's folder, since the namespaces run no SSH server. */
const STAND_INS = {
  ssh: 'cd "$LAN/$1" && shift && exec "$@"',
  scp: 'exec cp "$1" "$2" "$LAN/${3%%:*}/${3#*:}"'
}

const network = new Network()
const running = new Set()
const members = new Map()

function start(place, command) {
  const shell = ['bash', '-o', 'pipefail', '-c', command]
  const [file, ...args] = place === 'checkout' ? shell : ['ip', 'netns', 'exec', network.namespace(place), ...shell]
  const cwd = place === 'checkout' ? checkout : join(root, place)
  // In a group of its own, which a signal can reach whole, as Ctrl-C does.
  const child = spawn(file, args, { cwd, env, detached: true, stdio: ['ignore', 'pipe', 'pipe'] })
  const job = { output: '', signal: (name) => process.kill(-child.pid, name) }
  for (const stream of [child.stdout, child.stderr])
    stream.setEncoding('utf8').on('data', (text) => (job.output += text))
  running.add(job)
  child.on('exit', () => running.delete(job))
  job.code = once(child, 'close').then(([code]) => code)
  return job
}

async function until(job, condition) {
  for (const deadline = Date.now() + PATIENCE_MS; running.has(job) && !condition(); await sleep(20)) {
    if (Date.now() > deadline) throw new Error(`It took too long, and printed:\n${job.output}`)
  }
}

async function finish(job) {
  await until(job, () => false)
  return job.code
}

async function interrupt(place) {
  const job = members.get(place)
  if (running.has(job)) job.signal('SIGINT')
  if ((await finish(job)) !== 0) throw new Error(`The member on ${place} did not stop cleanly:\n${job.output}`)
  return job.output
}

async function runMember(place, command) {
  const job = start(place, command)
  members.set(place, job)
  await until(job, () => job.output.includes('Dashboard'))
  if (!running.has(job)) throw new Error(`The member on ${place} did not start:\n${job.output}`)
  return job.output
}

async function runCommand(place, command, expected) {
  // A person looks again while links come up, or while a member catches up.
  const deadline = Date.now() + (/^dare (status|log) /.test(command) ? PATIENCE_MS : 0)
  const isRefusal = expected?.source.startsWith('^dare: ') ?? false
  for (;;) {
    const job = start(place, command)
    const code = await finish(job)
    if ((code !== 0) === isRefusal && (expected?.test(job.output) ?? true)) return job.output
    if (Date.now() > deadline)
      throw new Error(`On ${place}, wanted ${expected ?? 'success'}. Exit ${code}:\n${job.output}`)
    await sleep(200)
  }
}

async function perform({ places, command, expected }) {
  console.log(`${places.join(' ')} $ ${command ?? '^C'}`)
  const type = command === undefined ? interrupt : command.startsWith('dare run ') ? runMember : runCommand
  const [output] = await Promise.all(places.map((place) => type(place, command, expected)))
  process.stdout.write(output.replace(/^(?=.)/gm, '    '))
}

/** Beyond the page: a member comes back at an address that nobody was told. */
async function moveOneMember() {
  const places = ['10.0.0.4']
  await perform({ places })
  network.assign('10.0.0.4', '10.0.0.44')
  console.log('10.0.0.4 becomes 10.0.0.44')
  await perform({ places, command: 'dare run --home node --mdns' })
  await perform({ places, command: 'head -c 1024 /dev/zero | dare propose - --home node' })
  await perform({ places: ['10.0.0.1'], command: 'dare log --home node', expected: / 1 KiB / })
}

process.on('exit', () => {
  for (const job of running) job.signal('SIGKILL')
  network.remove()
  if (kept === undefined) rmSync(root, { recursive: true, force: true, maxRetries: 5 })
})
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(1))

try {
  for (const folder of ['bin', 'lib', ...HOSTS]) mkdirSync(join(root, folder), { recursive: true })
  for (const [name, text] of Object.entries(STAND_INS)) {
    writeFileSync(join(root, 'bin', name), `#!/bin/sh\n${text}\n`, { mode: 0o755 })
  }
  network.build(HOSTS)
  for (const step of readSteps(readFileSync(join(checkout, 'docs/lan.md'), 'utf8'), HOSTS)) await perform(step)
  await moveOneMember()
  await perform({ places: HOSTS })
  console.log('The walk-through works as typed.')
} catch (error) {
  console.error(error.message)
  for (const [place, { output }] of members) console.error(`The member on ${place} printed:\n${output}`)
  process.exit(1)
}
