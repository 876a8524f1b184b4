// Where one trial runs: its processes, its folder and its network. All of it is gone when the trial ends.
import { type ChildProcessWithoutNullStreams as Child, spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { type AddressInfo, createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { LabHost } from '../../test/lab/network.js'
import type { Delay } from './delay.js'

/** A trial that takes longer than this is stuck. */
const LIMIT_MS = 30 * 60_000
const LAN_PORT = 4001

/** A namespace for each process, on one bridge. */
export interface Lan {
  hosts: number
  /** Caps what each host sends. */
  uplinkMbits?: number
  /** Makes the kernel build each 1,500-byte packet, so that its counters see every header and acknowledgement. */
  realPackets?: boolean
}

export interface Endpoint {
  ip: string
  /** What the others dial. */
  port: number
  /** What the process listens on, if a proxy stands between. */
  innerPort?: number
}

export class Site {
  readonly folder = mkdtempSync(join(tmpdir(), 'dare-bench-'))
  /** More options for the `node` of each process here. */
  readonly nodeOptions: string[] = []
  /** Makes the kernel refuse each later process more writable memory than this, whether or not it is resident. */
  memoryCapBytes: number | undefined
  /** Stands in front of each later endpoint on loopback. */
  delay: Delay | undefined
  readonly #hosts: LabHost[] = []
  readonly #children = new Set<Child>()

  /** Runs a trial on loopback, or on a LAN if it is given one. */
  static async run<T>(lan: Lan | undefined, trial: (site: Site) => Promise<T>): Promise<T> {
    const site = new Site()
    const abandon = (): void => site.#abandon()
    let timer: NodeJS.Timeout | undefined
    const stuck = new Promise<never>((_, reject) => {
      timer = setTimeout(() => reject(new Error(`The trial did not end in ${LIMIT_MS} ms`)), LIMIT_MS)
    })
    process.on('exit', abandon)
    try {
      if (lan !== undefined) await site.#wire(lan)
      return await Promise.race([trial(site), stuck])
    } finally {
      clearTimeout(timer)
      await Promise.all([...site.#children].map((child) => site.end(child)))
      site.delay?.close()
      for (const host of site.#hosts) await host.close()
      process.off('exit', abandon)
      abandon()
    }
  }

  /** An address for each of `count` processes. */
  async endpoints(count: number): Promise<Endpoint[]> {
    if (this.#hosts.length > 0)
      return this.#hosts.slice(0, count).map(({ address }) => ({ ip: address, port: LAN_PORT }))
    const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'))
    await Promise.all(servers.map((server) => once(server, 'listening')))
    const endpoints: Endpoint[] = []
    for (const server of servers) {
      const { address: ip, port } = server.address() as AddressInfo
      endpoints.push(this.delay ? { ip, port: await this.delay.inFrontOf(port), innerPort: port } : { ip, port })
    }
    await Promise.all(servers.map((server) => once(server.close(), 'close')))
    return endpoints
  }

  spawn(host: number, ...command: [program: string, ...args: string[]]): Child {
    const cap = this.memoryCapBytes
    const [program, ...args] = cap === undefined ? command : ['prlimit', `--data=${cap}`, ...command]
    const child = this.#hosts[host]?.spawn(program, ...args) ?? spawn(program, args)
    this.#children.add(child)
    child.stdin.on('error', () => undefined)
    return child.on('exit', () => this.#children.delete(child))
  }

  /** Our own processes write their profiles on SIGTERM. One that is still there after a while is killed. */
  async end(child: Child, signal: 'SIGTERM' | 'SIGKILL' = 'SIGTERM'): Promise<void> {
    if (!this.#children.has(child)) return
    const ended = once(child, 'exit')
    const timer = setTimeout(() => child.kill('SIGKILL'), 5000)
    child.kill(signal)
    await ended
    clearTimeout(timer)
  }

  wireBytes(): number {
    return this.uplinkBytes().reduce((sum, bytes) => sum + bytes, 0)
  }

  /** All that each host's interface has sent, from the Ethernet header up, as the kernel counts it. */
  uplinkBytes(): number[] {
    return this.#hosts.map((host) => {
      const [link] = JSON.parse(host.run('ip', '-json', '-statistics', 'link', 'show', 'eth0')) as [
        { stats64: { tx: { bytes: number } } }
      ]
      return link.stats64.tx.bytes
    })
  }

  async #wire({ hosts, uplinkMbits, realPackets }: Lan): Promise<void> {
    for (let index = 0; index < hosts; index++) {
      const host = await LabHost.create(index)
      this.#hosts.push(host)
      if (realPackets === true) host.run('ip', 'link', 'set', 'eth0', 'gso_max_segs', '1')
      if (uplinkMbits === undefined) continue
      // A burst below 64 KiB makes the kernel cut up TCP's large packets, with a timer for each piece. At high rates that
      // takes much of our cores. At low ones it is needed, since the queue would hold only a few whole packets.
      const shape = ['rate', `${uplinkMbits}mbit`, 'burst', uplinkMbits < 100 ? '32kb' : '96kb', 'latency', '100ms']
      host.run('tc', 'qdisc', 'add', 'dev', 'eth0', 'root', 'tbf', ...shape)
    }
  }

  #abandon(): void {
    for (const child of this.#children) child.kill('SIGKILL')
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 })
  }
}
