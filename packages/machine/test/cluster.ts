// Machines on real hosts in this process. A spec that uses it calls `afterEach(cleanUp)`.
import { connect, type Machine, type Replica, replicate, type ReplicateInit } from '@dare-consensus/machine'
import {
  CHECKPOINT_HEIGHTS,
  type ClusterInit,
  createCluster,
  memoryKeyStore,
  memoryStore
} from '@dare-consensus/service'
import { addressOf, createHost, type Line, peerIdOf, portOf } from '../../service/test/hosts.js'
import { Relay } from '../../transport/test/relay.js'
import { onCleanup, until } from '../../transport/test/support.js'

export { temporaryFolder } from '../../service/test/cluster.js'
export { bytesOf, cleanUp, KiB, rejection, until } from '../../transport/test/support.js'

export const PERIOD = CHECKPOINT_HEIGHTS

export type NodeOptions = Partial<ReplicateInit> & { machine?: Machine; line?: Line }

/** A member or a read replica. Each start makes a new host and service from `options`, which a test may change. */
export class TestReplica {
  host
  app: Replica
  readonly problems: Error[] = []

  constructor(
    readonly identity: number,
    readonly options: NodeOptions,
    readonly relay?: Relay
  ) {
    options.store ??= memoryStore()
    onCleanup(() => this.stop())
  }

  async start() {
    const { machine, line, ...init } = this.options
    this.host = await createHost(this.identity, { app: replicate(machine, init as ReplicateInit) }, { line })
    this.app = this.host.services.app
    this.app.addEventListener('problem', ({ detail }) => this.problems.push(detail))
    await this.host.start()
    if (this.relay) this.relay.target = portOf(this.host)
    return this
  }

  async stop() {
    const { host } = this
    this.host = undefined
    await host?.stop()
  }

  async address() {
    return `${addressOf(this.relay.port)}/p2p/${await peerIdOf(this.identity)}`
  }

  async problem(name: string) {
    await until(() => this.problems.some((each) => each.name === name))
    return this.problems.find((each) => each.name === name)
  }
}

interface ClusterOptions {
  members?: number
  cluster?: Partial<ClusterInit>
  each?: (member: number) => NodeOptions | undefined
}

export async function startMachines(
  machine: Machine,
  { members: count = 4, cluster: more, each }: ClusterOptions = {}
) {
  const relays = await Promise.all(Array.from({ length: count }, () => Relay.start()))
  const listed = await Promise.all(
    relays.map(async ({ port }, member) => ({ peerId: await peerIdOf(member), addresses: [addressOf(port)] }))
  )
  const { cluster, shares } = createCluster({ members: listed, deltaMs: 100, ...more })
  const members = shares.map(
    (share, index) => new TestReplica(index, { machine, cluster, share, clients: {}, ...each?.(index) }, relays[index])
  )
  for (const member of members) await member.start()
  return {
    cluster,
    members,
    /** It waits to be admitted. */
    async newcomer(options?: NodeOptions) {
      const index = members.length
      const init = { machine, cluster, keyStore: memoryKeyStore(), clients: {}, ...each?.(index), ...options }
      members.push(new TestReplica(index, init, await Relay.start()))
      return members[index].start()
    },
    replica: (options?: NodeOptions) => new TestReplica(100, { machine, cluster, pollMs: 50, ...options }).start(),
    /** @param wrap changes what the client gets of its host */
    async client(
      identity: number,
      { line = 3 as Line, definition = machine, wrap = (components) => components, peers = undefined } = {}
    ) {
      const host = await createHost(
        identity,
        { app: (parts) => connect(definition, { cluster, peers })(wrap(parts)) },
        { line }
      )
      onCleanup(() => host.stop())
      await host.start()
      return Object.assign(host.services.app, { host })
    },
    /** Queries, which change nothing, until each running member has applied this height. */
    grow(height: number) {
      const ask = async ({ app }: TestReplica) => {
        while ((await app.queryWithHeight()).height < height);
      }
      return Promise.all(members.filter(({ host }) => host !== undefined).map(ask))
    }
  }
}
