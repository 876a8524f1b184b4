import { expect } from 'chai'
import type { Links, LinksInit, LinkStatus } from '../src/index.js'
import { LinksService } from '../src/service.js'
import { DEFAULT_TIMING, type Timing } from '../src/timing.js'
import { addressOf, type Host, type Line, peerIdOf, startHost } from './hosts.js'
import { onCleanup, until } from './support.js'

/** Quick to retry, yet as slow as ever to give up, so that load cannot break a healthy link. */
const TEST_TIMING: Timing = {
  ...DEFAULT_TIMING,
  redialMinMs: 10,
  redialMaxMs: 100,
  readyIntervalMs: 10,
  acceptIntervalMs: 10,
  abandonedHoldMs: 10
}

export type Settings = Partial<LinksInit> & { timing?: Partial<Timing> }

/** The links service on a running host, with a record of its callbacks. */
export class Member {
  readonly received: Array<{ from: number; message: Uint8Array }> = []
  readonly ready: number[] = []
  readonly down: Error[] = []
  readonly links: Links

  constructor(
    readonly host: Host,
    members: LinksInit['members'],
    { timing, ...init }: Settings = {}
  ) {
    const recording: LinksInit = {
      members,
      ...init,
      onMessage: (from, message) => {
        this.received.push({ from, message })
        return init.onMessage?.(from, message)
      },
      onReady: (peer) => {
        this.ready.push(peer)
        init.onReady?.(peer)
      },
      onDown: (peer, reason) => {
        this.down.push(reason)
        init.onDown?.(peer, reason)
      }
    }
    this.links = new LinksService(host.components, recording, { ...TEST_TIMING, ...timing })
    onCleanup(() => this.links.stop())
  }

  get messages(): Uint8Array[] {
    return this.received.map(({ message }) => message)
  }

  statusOf(peer: number): LinkStatus {
    const status = this.links.status().find(({ member }) => member === peer)
    if (status === undefined) throw new Error(`There is no status for member ${peer}`)
    return status
  }

  async started(): Promise<this> {
    await this.links.start()
    return this
  }
}

/** Member i has identity i, and is dialled at `ports[i]`. */
export function roster(...ports: number[][]): Promise<LinksInit['members']> {
  return Promise.all(
    ports.map(async (own, identity) => ({ peerId: await peerIdOf(identity), addresses: own.map(addressOf) }))
  )
}

export function linked(...members: Member[]): Promise<void> {
  const others = members.length - 1
  return until(() =>
    members.every(
      ({ links, ready }) =>
        links.status().filter(({ connected }) => connected).length >= others && new Set(ready).size >= others
    )
  )
}

/** Starts every member at once, so that their dials cross, and waits for all the links. */
export async function startCluster<const Lines extends readonly Line[]>(
  lines: Lines,
  ...settings: Settings[]
): Promise<{ -readonly [I in keyof Lines]: Member }> {
  const hosts = await Promise.all(lines.map((line, identity) => startHost(line, identity)))
  const members = await roster(...hosts.map(({ port }) => [port]))
  const cluster = await Promise.all(hosts.map((host, i) => new Member(host, members, settings[i]).started()))
  await linked(...cluster)
  return cluster as { -readonly [I in keyof Lines]: Member }
}

/** One small message each way, which proves that the link works and that earlier small messages have arrived. */
export async function roundTrip(a: Member, b: Member): Promise<void> {
  for (const [from, to] of [
    [a, b],
    [b, a]
  ] as const) {
    const token = crypto.getRandomValues(new Uint8Array(16))
    expect(from.links.send(to.links.self, token)).to.equal(true)
    const isToken = ({ message }: { message: Uint8Array }): boolean => Buffer.compare(message, token) === 0
    await until(() => to.received.some(isToken))
    const [arrival] = to.received.splice(to.received.findIndex(isToken), 1)
    expect(arrival?.from).to.equal(from.links.self)
  }
}
