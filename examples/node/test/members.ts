// Real `dare run` processes on loopback, from homes that `dare init` wrote.
import { type ChildProcess, spawn } from 'node:child_process'
import { createHash, randomInt } from 'node:crypto'
import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { expect } from 'chai'
import { checkListenable } from '../src/listen.js'
import { dare, QUICK_BIN } from './command.js'

export const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex')
export const readJsonFile = (path) => JSON.parse(readFileSync(path, 'utf8'))

export function editJson(path, edit, target = path) {
  const json = readJsonFile(path)
  edit(json)
  writeFileSync(target, JSON.stringify(json))
}

export async function until<T>(what: string, condition: () => T | Promise<T>) {
  for (const deadline = Date.now() + 90_000; Date.now() < deadline; await sleep(25)) {
    const result = await condition()
    if (result) return result
  }
  throw new Error(`Gave up waiting for ${what}`)
}

/** A failure is one line on standard error, and nothing else. */
export function expectRefusal({ code, stdout, stderr }, status: number, message: RegExp) {
  expect(stderr).to.match(message)
  expect({ code, stdout, lines: stderr.trimEnd().split('\n').length }).to.eql({ code: status, stdout: '', lines: 1 })
}

/** Below the ports that systems hand out themselves. */
export async function freePorts(count: number): Promise<number> {
  const first = randomInt(20_000, 32_000)
  try {
    for (let port = first; port < first + count; port++) await checkListenable(`/ip4/127.0.0.1/tcp/${port}`)
    return first
  } catch {
    return freePorts(count)
  }
}

const children = new Set<ChildProcess>()
process.on('exit', () => children.forEach((child) => child.kill('SIGKILL')))

/** A command that goes on running. */
export function background(args: string[], nodeOptions: string[] = []) {
  const child = spawn(process.execPath, [...nodeOptions, QUICK_BIN, ...args])
  children.add(child)
  const job = { child, stdout: '', stderr: '', code: once(child, 'close').then(([code]) => code) }
  child.stdout.on('data', (chunk) => (job.stdout += chunk))
  child.stderr.on('data', (chunk) => (job.stderr += chunk))
  return job
}

export class Member {
  job: ReturnType<typeof background> | undefined
  nodeOptions: string[] = []

  constructor(
    readonly home: string,
    readonly url: string
  ) {}

  file = (name: string) => join(this.home, name)
  dare = (args: string[], options = {}) => dare([...args, '--home', this.home], options)
  authorization = () => ({ authorization: `Bearer ${readFileSync(this.file('api-token'), 'utf8').trim()}` })
  status = async () => (await fetch(`${this.url}/v1/status`)).json()
  reaches = (state: string) => until(state, async () => (await this.status()).state === state)
  post = (body, init = {}) =>
    fetch(`${this.url}/v1/values`, { method: 'POST', headers: this.authorization(), body, ...init })

  async propose(body) {
    const response = await this.post(body)
    expect(response.status).to.equal(201)
    return response.json()
  }

  async start(...args: string[]) {
    const job = (this.job = background(['run', '--home', this.home, '--json', ...args], this.nodeOptions))
    await until('the start', () => job.stdout.includes('\n') || job.child.exitCode !== null)
    expect(job.child.exitCode, job.stderr).to.equal(null)
  }

  async stop(signal: NodeJS.Signals = 'SIGTERM') {
    this.job?.child.kill(signal)
    return this.job?.code
  }
}

export async function initMembers(out: string, nodes: number, ...args: string[]): Promise<Member[]> {
  const port = await freePorts(2 * nodes)
  const result = await dare(['init', '--nodes', `${nodes}`, '--out', out, '--base-port', `${port}`, '--json', ...args])
  expect(result.code, result.stderr).to.equal(0)
  return result.json()[0].homes.map(({ home, api }) => new Member(home, api))
}

export async function initObserver(home: string, cluster: string, ...args: string[]) {
  const port = `${await freePorts(1)}`
  const result = await dare(['observer', '--cluster', cluster, '--home', home, '--api-port', port, '--json', ...args])
  expect(result.code, result.stderr).to.equal(0)
  const [{ api, peerId }] = result.json()
  return Object.assign(new Member(home, api), { peerId })
}

export async function startAll(members: Member[]) {
  await Promise.all(members.map((member) => member.start()))
  await Promise.all(members.map((member) => member.reaches('healthy')))
}

export const stopAll = (members: Member[] = []) => Promise.all(members.map((member) => member.stop('SIGKILL')))
