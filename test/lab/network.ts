// A private LAN on one Linux machine: a bridge, and a network namespace for each host. Nothing reaches a real interface.
// The namespaces have no names and end with their processes, so a crash leaves nothing to clean up.
import { type ChildProcessWithoutNullStreams, execFileSync, spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'

const INSIDE = 'DARE_LAB'
const UNSHARE = process.getuid?.() === 0 ? ['--net'] : ['--map-root-user', '--net']
/** No interface has this, so frames sent to it vanish, as in a real partition. */
const NOWHERE = '02:00:00:00:00:00'

const ip = (...args: string[]): void => void execFileSync('ip', args)

/** It takes iproute2, and either root or user namespaces. */
export function labAvailable(): boolean {
  return spawnSync('unshare', [...UNSHARE, 'ip', 'link', 'add', 'lan', 'type', 'bridge']).status === 0
}

/** Whether this process, or one above it, has called `enterLab`. */
export const inLab = (): boolean => process.env[INSIDE] !== undefined

/** Starts this program again inside a new namespace, and exits with it. It returns only in that second process. */
export async function enterLab(): Promise<void> {
  if (!inLab()) {
    if (!labAvailable()) throw new Error('This needs Linux with iproute2, and either root or user namespaces')
    const command = [process.execPath, ...process.execArgv, ...process.argv.slice(1)]
    const child = spawn('unshare', [...UNSHARE, ...command], {
      stdio: 'inherit',
      env: { ...process.env, [INSIDE]: '1' }
    })
    for (const signal of ['SIGINT', 'SIGTERM'] as const) process.on(signal, () => child.kill(signal))
    const [code] = (await once(child, 'exit')) as [number | null]
    process.exit(code ?? 1)
  }
  for (const signal of ['SIGINT', 'SIGTERM'] as const) process.on(signal, () => process.exit(1))
  ip('link', 'set', 'lo', 'up')
  ip('link', 'add', 'lan', 'type', 'bridge')
  ip('address', 'add', '10.77.0.254/24', 'dev', 'lan')
  ip('link', 'set', 'lan', 'up')
}

const children = new Set<ChildProcessWithoutNullStreams>()
process.on('exit', () => children.forEach((child) => child.kill('SIGKILL')))

function owned(child: ChildProcessWithoutNullStreams): ChildProcessWithoutNullStreams {
  children.add(child)
  return child.on('exit', () => children.delete(child))
}

/** One machine on the bridge, with the interface `eth0`. The program that made it can reach it at `address`. */
export class LabHost {
  readonly address: string
  readonly #link: string
  readonly #holder: ChildProcessWithoutNullStreams

  private constructor(index: number) {
    this.address = `10.77.0.${index + 1}`
    this.#link = `host${index}`
    this.#holder = owned(spawn('unshare', ['--net', 'sh', '-c', 'echo ready; exec cat']))
  }

  /** Call `enterLab` first. @param index from 0 to 252, and not in use */
  static async create(index: number): Promise<LabHost> {
    if (!inLab()) throw new Error('Hosts are made only inside the lab')
    const host = new LabHost(index)
    await once(host.#holder.stdout, 'data')
    ip('link', 'add', host.#link, 'type', 'veth', 'peer', 'name', 'eth0', 'netns', String(host.#holder.pid))
    ip('link', 'set', host.#link, 'master', 'lan', 'up')
    host.run('ip', 'link', 'set', 'lo', 'up')
    host.run('ip', 'address', 'add', `${host.address}/24`, 'dev', 'eth0')
    host.run('ip', 'link', 'set', 'eth0', 'up')
    return host
  }

  /** The child is the program itself, so signals reach it. It is killed when this process exits. */
  spawn(...command: string[]): ChildProcessWithoutNullStreams {
    return owned(spawn('nsenter', [...this.#entry, ...command]))
  }

  run(...command: string[]): string {
    return execFileSync('nsenter', [...this.#entry, ...command], { encoding: 'utf8', stdio: 'pipe' })
  }

  /** Silently drops all that this host sends to another. */
  block({ address }: LabHost): void {
    this.run('ip', 'neighbour', 'replace', address, 'lladdr', NOWHERE, 'dev', 'eth0', 'nud', 'permanent')
  }

  unblock({ address }: LabHost): void {
    this.run('ip', 'neighbour', 'flush', 'to', address, 'nud', 'all')
  }

  /** Resets the TCP connections to another host. @returns how many there were */
  resetConnections({ address }: LabHost): number {
    return this.run('ss', '--kill', '--tcp', '--no-header', 'dst', address).split('\n').filter(Boolean).length
  }

  /** Its programs must have ended. */
  async close(): Promise<void> {
    ip('link', 'delete', this.#link)
    this.#holder.kill('SIGKILL')
    await once(this.#holder, 'exit')
  }

  get #entry(): string[] {
    return [`--net=/proc/${this.#holder.pid}/ns/net`]
  }
}

/** Makes a host the default route of the lab, until it closes. Nothing lies beyond it. */
export const routeBy = ({ address }: LabHost): void => ip('route', 'add', 'default', 'via', address)
