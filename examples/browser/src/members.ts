// Four members, each a `dare run` process with a home of its own.
import { type ChildProcess, execFile, spawn } from 'node:child_process'
import { randomInt } from 'node:crypto'
import { once } from 'node:events'
import { readFile, writeFile } from 'node:fs/promises'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'

const COUNT = 4
const DARE = fileURLToPath(new URL('bin/dare.js', import.meta.resolve('@dare-consensus/node/package.json')))
const MACHINE = fileURLToPath(new URL('mosaic.js', import.meta.url))

/** With the log pruned, a new window starts from a checkpoint, however long the others have been painting. */
const CONFIG = { observers: { max: 64 }, clients: true, retainHeights: 32 }

async function isFree(port: number): Promise<boolean> {
  const server = createServer().listen(port, '127.0.0.1')
  try {
    await once(server, 'listening')
  } catch {
    return false
  }
  await once(server.close(), 'close')
  return true
}

async function freePorts(count: number): Promise<number> {
  for (let tries = 0; tries < 20; tries++) {
    const first = randomInt(20_000, 32_000)
    if ((await Promise.all(Array.from({ length: count }, (_, i) => isFree(first + i)))).every(Boolean)) return first
  }
  throw new Error('Found no free ports on 127.0.0.1')
}

export class Member {
  private child: ChildProcess | undefined

  constructor(private readonly home: string) {}

  /** Resolves when it listens. */
  async start(): Promise<void> {
    if (this.child !== undefined) return
    const args = [DARE, 'run', '--home', this.home, '--log-level', 'error']
    const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] })
    this.child = child
    await new Promise((resolve, reject) => {
      child.stdout.on('data', resolve)
      child.on('error', reject).on('exit', () => {
        this.child = undefined
        reject(new Error(`The member in ${this.home} did not start`))
      })
    })
  }

  /** With no warning, as in a crash. */
  async kill(): Promise<void> {
    if (this.child?.kill('SIGKILL')) await once(this.child, 'exit')
  }
}

/** Deals keys into `folder`. @returns the members, not yet started, and the text of the public cluster file */
export async function createMembers(folder: string): Promise<{ members: Member[]; cluster: string }> {
  const port = await freePorts(3 * COUNT)
  const flags = { nodes: COUNT, out: folder, machine: MACHINE, 'base-port': port, 'ws-port': port + 2 * COUNT }
  const args = Object.entries(flags).map(([flag, value]) => `--${flag}=${value}`)
  await promisify(execFile)(process.execPath, [DARE, 'init', ...args])
  const homes = Array.from({ length: COUNT }, (_, member) => join(folder, `node-${member}`))
  for (const home of homes) {
    const path = join(home, 'config.json')
    await writeFile(path, JSON.stringify({ ...JSON.parse(await readFile(path, 'utf8')), ...CONFIG }))
  }
  return {
    members: homes.map((home) => new Member(home)),
    cluster: await readFile(join(folder, 'cluster.json'), 'utf8')
  }
}
