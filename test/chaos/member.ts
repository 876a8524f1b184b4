// One `dare run` process on its own host, which is used only through signals and its HTTP API.
import type { ChildProcess } from 'node:child_process'
import { once } from 'node:events'
import { appendFileSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { privateKeyFromProtobuf } from '@libp2p/crypto/keys'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import type { LabHost } from '../lab/network.js'

export const DARE = fileURLToPath(new URL('../../examples/node/bin/dare.js', import.meta.url))

/** A newcomer's. */
export const PORT = 4100

export interface Status {
  height: number
  firstHeight: number
  recovering?: object
  committee: number
  role: string
  safeToStop: boolean
  summary: string
  change?: object
}

export interface LogEntry {
  height: number
  proposer: number
  peerId: string
  bytes: number
  sha256: string
}

export class Member {
  /** What should never happen, such as an exit that nobody caused. */
  readonly surprises: string[] = []
  readonly peerId: string
  readonly address: string
  /** It has left the cluster for good. */
  gone = false
  wipedAtMs = -Infinity
  /** Whom it is told of at each start. */
  peers = (): string[] => []
  readonly #url: string
  readonly #token: string
  #process: ChildProcess | undefined

  constructor(
    readonly index: number,
    readonly host: LabHost,
    readonly home: string,
    settings: object
  ) {
    const path = join(home, 'config.json')
    const config = JSON.parse(readFileSync(path, 'utf8')) as { api: { host: string; port: number } }
    const { identity } = JSON.parse(readFileSync(join(home, 'key.json'), 'utf8')) as { identity: string }
    this.peerId = peerIdFromPrivateKey(privateKeyFromProtobuf(Buffer.from(identity, 'hex'))).toString()
    this.address = `/ip4/${host.address}/tcp/${config.api.port - 1}/p2p/${this.peerId}`
    config.api.host = host.address
    writeFileSync(path, JSON.stringify({ ...config, ...settings }))
    this.#url = `http://${host.address}:${config.api.port}`
    this.#token = readFileSync(join(home, 'api-token'), 'utf8').trim()
  }

  get logPath(): string {
    return `${this.home}.log`
  }

  start(): void {
    const peers = this.peers().flatMap((address) => (address === this.address ? [] : ['--peer', address]))
    const child = this.host.spawn(process.execPath, DARE, 'run', '--home', this.home, '--log-level', 'debug', ...peers)
    this.#process = child
    for (const output of [child.stdout, child.stderr]) output.on('data', (text) => appendFileSync(this.logPath, text))
    child.on('exit', (code, signal) => {
      if (this.#process !== child) return
      this.#process = undefined
      this.surprises.push(`member ${this.index} ended by itself (${code ?? signal})`)
    })
  }

  async end(signal: 'SIGKILL' | 'SIGTERM'): Promise<void> {
    const child = this.#process
    this.#process = undefined
    if (child === undefined) return
    child.kill(signal)
    await once(child, 'exit')
  }

  signal(signal: 'SIGSTOP' | 'SIGCONT'): void {
    this.#process?.kill(signal)
  }

  remove(folder: 'data' | 'state'): void {
    if (folder === 'data') this.wipedAtMs = performance.now()
    rmSync(join(this.home, folder), { recursive: true, force: true })
  }

  async request(
    path: string,
    signal: AbortSignal,
    body?: Uint8Array<ArrayBuffer> | string,
    more = {}
  ): Promise<Response> {
    const headers = { authorization: `Bearer ${this.#token}`, ...more }
    const response = await fetch(this.#url + path, { method: body ? 'POST' : 'GET', headers, body, signal })
    if (response.ok) return response
    throw new Error(`Member ${this.index} answered ${path} with ${response.status}: ${await response.text()}`)
  }

  async propose(value: Uint8Array<ArrayBuffer>, signal: AbortSignal): Promise<LogEntry> {
    return (await this.request('/v1/values', signal, value)).json() as Promise<LogEntry>
  }

  async status(signal: AbortSignal): Promise<Status> {
    return (await this.request('/v1/status', signal)).json() as Promise<Status>
  }

  async height(signal: AbortSignal): Promise<number> {
    return (await this.status(signal)).height
  }

  async log(to: number, signal: AbortSignal): Promise<LogEntry[]> {
    const text = await (await this.request(`/v1/log?from=1&to=${to}&follow=true`, signal)).text()
    return text
      .split('\n')
      .filter(Boolean)
      .map((line) => JSON.parse(line) as LogEntry)
  }
}
