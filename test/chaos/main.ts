// Runs a cluster of real processes under load, hurts it, and checks that nothing was lost or forked. The seed fixes the
// faults and their lengths. The operating system decides what they hit, so a failure keeps the homes and the logs.
import { execFileSync, spawnSync } from 'node:child_process'
import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { parseArgs } from 'node:util'
import { enterLab, LabHost } from '../lab/network.js'
import { Changes } from './changes.js'
import { WIPE_A_MEMBER } from './faults.js'
import { Load } from './load.js'
import { DARE, Member } from './member.js'
import { Random } from '../lab/random.js'
import type { Verdict, Workload } from './workload.js'

/** Only a cluster that is stuck takes this long. */
const PATIENCE_MS = 300_000

const { values: flags } = parseArgs({
  options: {
    nodes: { type: 'string', default: '4' },
    mode: { type: 'string', default: 'dare' },
    /** `log`, or `machine`, which needs Go. */
    workload: { type: 'string', default: 'log' },
    /** Adds, removes and replaces members, and renews their shares, while the faults go on. */
    changes: { type: 'boolean', default: false },
    seed: { type: 'string', default: '1' },
    /** It runs for at least this long, and at least one round, which is one fault of each kind. */
    minutes: { type: 'string', default: '0' },
    'longest-fault-ms': { type: 'string', default: '8000' },
    'client-pause-ms': { type: 'string', default: '500' }
  }
})

function number(name: Exclude<keyof typeof flags, 'mode' | 'workload' | 'changes'>, min: number): number {
  const value = Number(flags[name])
  if (Number.isSafeInteger(value) && value >= min) return value
  throw new Error(`--${name} must be a whole number of at least ${min}`)
}

const [nodes, seed, minutes] = [number('nodes', 4), number('seed', 0), number('minutes', 0)]
const [longestFaultMs, pauseMs] = [number('longest-fault-ms', 1), number('client-pause-ms', 1)]

async function chooseWorkload(): Promise<Workload> {
  if (flags.workload === 'log') return new Load(seed, pauseMs)
  if (flags.workload === 'machine') return new (await import('./machine/workload.js')).MachineLoad(seed, pauseMs)
  throw new Error('--workload must be log or machine')
}

const load = await chooseWorkload()
await enterLab()
const folder = mkdtempSync(join(tmpdir(), 'dare-chaos-'))
const hosts = await Promise.all(Array.from({ length: nodes }, (_, index) => LabHost.create(index)))
const init = ['init', '--nodes', `${nodes}`, '--mode', flags.mode, '--out', folder, ...load.initFlags]
execFileSync(process.execPath, [DARE, ...init, '--hosts', hosts.map(({ address }) => address).join()], {
  stdio: 'pipe'
})
const members = hosts.map((host, index) => new Member(index, host, join(folder, `node-${index}`), load.config))
const changes = flags.changes ? new Changes(members, load, folder, seed) : undefined
for (const member of members) member.start()

const startedAtMs = performance.now()
await load.start(members)
const elapsedSeconds = (): number => Math.round((performance.now() - startedAtMs) / 1000)
const injected: Record<string, number> = {}

/** Waits until each of these members has had a new value decided. */
async function demandProgress(from: Member[]): Promise<void> {
  const signal = AbortSignal.timeout(PATIENCE_MS)
  const prove = async (member: Member): Promise<void> => {
    while (!(await load.prove(member, signal))) {
      if (member.gone) throw new Error(`member ${member.index} has left`)
      const surprise = members.flatMap(({ surprises }) => surprises)[0]
      if (surprise !== undefined) throw new Error(surprise)
      if (signal.aborted) throw new Error(`member ${member.index} decided nothing for ${PATIENCE_MS / 1000} s`)
      await sleep(200)
    }
  }
  await Promise.all(from.map(prove))
}

async function hurt(): Promise<void> {
  const random = new Random(`faults ${seed}`)
  const kinds = Object.entries(load.faults)
  await demandProgress(members.slice(0, 1))
  do {
    for (const [kind, inject] of random.pick(kinds, kinds.length)) {
      await changes?.advance()
      if (kind === WIPE_A_MEMBER && changes?.lacksOne === true) await changes.finish()
      const { victims, heal } = await inject(members, random)
      const lengthMs = random.below(longestFaultMs)
      injected[kind] = (injected[kind] ?? 0) + 1
      const whom = victims.map(({ index }) => index).join(' ')
      console.error(`${elapsedSeconds()} s, ${load.answered} answered: ${kind} (${whom}) for ${lengthMs} ms`)
      await sleep(lengthMs)
      heal()
      // Half of the faults hit a cluster that is still getting over the last one.
      if (random.below(2) === 0) await Promise.any(members.map((member) => demandProgress([member])))
      await sleep(random.below(longestFaultMs) / 2)
    }
  } while (elapsedSeconds() < 60 * minutes)
}

async function inspect(): Promise<Verdict> {
  await changes?.finish()
  await load.stop(AbortSignal.timeout(PATIENCE_MS))
  await demandProgress(members)
  const { problems, ...figures } = await load.judge(AbortSignal.timeout(PATIENCE_MS))
  await Promise.all(members.map((member) => member.end('SIGTERM')))
  problems.push(...(changes?.problems() ?? []))
  for (const { index, home } of members) {
    // This reads every stored value again, and checks it against its certificate.
    const check = spawnSync(process.execPath, [DARE, 'check', '--home', home], { encoding: 'utf8' })
    if (check.status !== 0) problems.push(`the store of member ${index} fails its check: ${check.stderr}`)
  }
  for (const { index, logPath, surprises } of [...members, ...(changes?.former ?? [])]) {
    const blame = /^.* faulty message .*$/m.exec(readFileSync(logPath, 'utf8'))
    if (blame !== null) problems.push(`member ${index} blamed a correct member: ${blame[0]}`)
    problems.push(...surprises)
  }
  return { ...figures, problems }
}

const outcome = await hurt()
  .then(inspect)
  .catch((error: unknown) => ({ problems: [String(error instanceof AggregateError ? error.errors[0] : error)] }))
const faults = Object.values(injected).reduce((sum, count) => sum + count, 0)
const run = { nodes, mode: flags.mode, seed, seconds: elapsedSeconds(), faults, injected, changes: changes?.done }
console.log(JSON.stringify({ ...run, acknowledged: load.answered, ...outcome }))
if (outcome.problems.length === 0) rmSync(folder, { recursive: true })
else console.error(`FAILED: ${outcome.problems.join('; ')}. The homes and the logs are in ${folder}`)
process.exit(outcome.problems.length === 0 ? 0 : 1)
