// A cluster of real nodes in this process. A spec that uses it calls `afterEach(cleanUp)`.
//
//   const cluster = await startCluster({ members: 4, store: 'level', settings: { window: 1 } })
//   const { height } = await cluster.members[0].consensus.propose(bytesOf(100))
//   await cluster.members[3].restart()
//   const log = await cluster.agreedLog(height)
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import {
  type Cluster,
  type ClusterInit,
  createCluster,
  type Dare,
  dare,
  type DareInit,
  levelStore,
  memoryStore,
  type Share,
  type Store,
  verifyCertificate
} from '@dare-consensus/service'
import { expect } from 'chai'
import { Relay } from '../../transport/test/relay.js'
import { digest, onCleanup, until } from '../../transport/test/support.js'
import { addressOf, createHost, type HostOptions, peerIdOf, portOf } from './hosts.js'

export { bytesOf, cleanUp, digest, KiB, MiB, onCleanup, rejection, until } from '../../transport/test/support.js'

export interface NodeOptions extends HostOptions {
  /** Default: memory, which lasts across restarts. A function is given the node's own folder. */
  store?: 'memory' | 'level' | ((path: string) => Store)
  /** Added to what `dare` is given. */
  init?: Partial<DareInit>
}

export interface ClusterOptions extends NodeOptions, Pick<ClusterInit, 'mode' | 'rule'> {
  /** Default: 4. */
  members?: number
  settings?: Partial<Cluster['settings']>
  /** What differs for one member. */
  each?: (member: number) => NodeOptions | undefined
  /** Members that are not started. */
  down?: number[]
}

export function temporaryFolder() {
  const path = mkdtempSync(join(tmpdir(), 'dare-test-'))
  onCleanup(() => rmSync(path, { recursive: true, force: true }))
  return path
}

const noEvents = () => ({
  decision: [],
  phase: [],
  link: [],
  fault: [],
  timeout: [],
  checkpoint: [],
  skip: [],
  committee: [],
  problem: []
})

/** A member or an observer. Each start makes a new host and service from `init`, which a test may change. */
export class TestNode {
  /** Undefined while it is stopped. */
  host
  consensus: Dare
  /** The detail of every event, across restarts. */
  readonly events = noEvents()
  readonly path = join(temporaryFolder(), 'store')
  readonly init: DareInit

  /** @param relay keeps a member's address while its host comes and goes */
  constructor(
    readonly identity: number,
    readonly options: NodeOptions,
    init: Omit<DareInit, 'store'>,
    readonly relay?: Relay
  ) {
    const { store = 'memory' } = options
    const makeStore = { memory: memoryStore, level: levelStore }[store as string] ?? store
    this.init = { ...init, store: makeStore(this.path), ...options.init }
    onCleanup(() => this.stop())
  }

  get height() {
    return this.consensus.status().height
  }

  async start() {
    this.host = await createHost(this.identity, { consensus: dare(this.init) }, this.options)
    this.consensus = this.host.services.consensus
    for (const [name, details] of Object.entries(this.events)) {
      this.consensus.addEventListener(name, ({ detail }) => details.push(detail))
    }
    await this.host.start()
    if (this.relay) this.relay.target = portOf(this.host)
    return this
  }

  async stop() {
    const { host } = this
    this.host = undefined
    if (this.relay) this.relay.target = undefined
    await host?.stop()
  }

  async restart() {
    await this.stop()
    await this.start()
  }

  /** Waits for a height, and returns the decisions up to it, each with its certificate checked. */
  async log(to: number, from = 1) {
    await until(() => this.height >= to)
    const log = []
    for await (const { height, proposer, value, certificate } of this.consensus.decisions({ from, to })) {
      verifyCertificate(this.init.cluster, certificate, value)
      log.push({ height, proposer, value: digest(value) })
    }
    return log
  }
}

export class TestCluster {
  readonly observers: TestNode[] = []

  constructor(
    readonly file: Cluster,
    readonly shares: Share[],
    readonly members: TestNode[]
  ) {}

  get running() {
    return this.members.filter(({ host }) => host !== undefined)
  }

  /** Waits until the running members are all linked. */
  connected() {
    return until(() => this.running.every(({ consensus }) => consensus.status().connected >= this.running.length))
  }

  /** Members serve it only if they have `init: { observers: {} }`. */
  observe(options: NodeOptions = {}) {
    const observer = new TestNode(100 + this.observers.length, options, { cluster: this.file })
    this.observers.push(observer)
    return observer.start()
  }

  /** The log up to a height, which must be the same on all the nodes. */
  async agreedLog(to: number, nodes = this.running) {
    const [first, ...others] = await Promise.all(nodes.map((node) => node.log(to)))
    for (const other of others) expect(other).to.deep.equal(first)
    return first
  }
}

export async function startCluster(options: ClusterOptions = {}) {
  const { members: count = 4, mode, rule, settings, each, down = [] } = options
  const relays = await Promise.all(Array.from({ length: count }, () => Relay.start()))
  const roster = await Promise.all(
    relays.map(async ({ port }, member) => ({ peerId: await peerIdOf(member), addresses: [addressOf(port)] }))
  )
  const { cluster: file, shares } = createCluster({ members: roster, mode, rule, ...settings })
  const members = shares.map((share, member) => {
    const own = each?.(member)
    const merged = { ...options, ...own, init: { ...options.init, ...own?.init } }
    return new TestNode(member, merged, { cluster: file, share }, relays[member])
  })
  const cluster = new TestCluster(file, shares, members)
  for (const node of members) if (!down.includes(node.identity)) await node.start()
  await cluster.connected()
  return cluster
}
