/**
 * A real cluster in one process, for the tests of your own machine.
 *
 * @packageDocumentation
 */
import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import {
  type Cluster,
  createCluster,
  InvalidOptionError,
  memoryKeyStore,
  memoryStore,
  StoppedError
} from '@dare-consensus/service'
import { tcp } from '@libp2p/tcp'
import { createLibp2p } from 'libp2p'
import type { Client, Machine, MachineComponents, Replica } from './api.js'
import { checkMachine } from './definition.js'
import { connect, replicate } from './index.js'
import { checkOptions, positive } from './options.js'

/** Loopback is quick, and each turn of a stopped member costs a few times this. */
const DELTA_MS = 200
/** Every peer has one IP address, and libp2p takes only 5 connections a second from each. */
const MAX_CONNECTIONS = 10_000

export interface TestClusterInit {
  /** Default: 4, of which one may be stopped. */
  members?: number
}

export interface TestCluster<Command = unknown, Result = unknown, Request = unknown, Answer = unknown> {
  /** It has each member's peer id, which is the `caller` of its commands. */
  readonly cluster: Cluster
  readonly members: readonly Replica<Command, Result, Request, Answer>[]
  /** A new client, with a key of its own. */
  client(): Promise<Client<Command, Result, Request, Answer> & { readonly peerId: string }>
  /** The member keeps its log and loses its state, which it rebuilds when it starts. */
  stop(member: number): Promise<void>
  start(member: number): Promise<void>
  /** Stops every member and client. */
  close(): Promise<void>
}

interface Host {
  peerId: string
  addresses: string[]
  components: MachineComponents
  stop(): Promise<void>
}

/** A cluster names its members' ports, so their hosts listen first, and get their services afterwards. */
async function startHost(listen: string[]): Promise<Host> {
  const node = await createLibp2p({
    addresses: { listen },
    transports: [tcp()],
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    connectionManager: { inboundConnectionThreshold: MAX_CONNECTIONS, maxIncomingPendingConnections: MAX_CONNECTIONS },
    services: { probe: (components: MachineComponents) => ({ components }) }
  })
  const { components } = node.services.probe
  const addresses = node.getMultiaddrs().map(String)
  return { peerId: node.peerId.toString(), addresses, components, stop: async () => node.stop() }
}

/**
 * Starts members that talk over TCP on loopback, with real keys and signatures. Their logs and states are in memory.
 *
 * @throws InvalidMachineError, InvalidOptionError
 */
export async function testCluster<Command, Result, Request, Answer, Value>(
  machine: Machine<Command, Result, Request, Answer, Value>,
  init: TestClusterInit = {}
): Promise<TestCluster<Command, Result, Request, Answer>> {
  checkMachine(machine)
  checkOptions('testCluster()', init, ['members'])
  const count = positive('members', init.members ?? 4)
  if (count > 256) throw new InvalidOptionError(`A cluster has at most 256 members, not ${count}`)
  const hosts: Host[] = []
  const services: { stop(): Promise<void> }[] = []
  let closed = false

  async function close(): Promise<void> {
    closed = true
    try {
      await Promise.all(services.splice(0).map((service) => service.stop()))
    } finally {
      await Promise.all(hosts.splice(0).map((host) => host.stop()))
    }
  }

  async function addHost(listen: string[]): Promise<Host> {
    const host = await startHost(listen)
    hosts.push(host)
    if (!closed) return host
    await close()
    throw new StoppedError('The test cluster is closed')
  }

  try {
    while (hosts.length < count) await addHost(['/ip4/127.0.0.1/tcp/0'])
    const listed = hosts.map(({ peerId, addresses }) => ({ peerId, addresses }))
    const { cluster, shares } = createCluster({ members: listed, deltaMs: DELTA_MS })
    const members = hosts.map(({ components }, index) =>
      replicate(machine, {
        cluster,
        share: shares[index],
        keyStore: memoryKeyStore(),
        store: memoryStore(),
        clients: {}
      })(components)
    )
    services.push(...members)
    await Promise.all(members.map((member) => member.start()))
    for (const member of members) (member as typeof member & { afterStart(): void }).afterStart()

    const memberAt = (index: number): (typeof members)[number] => {
      if (closed) throw new StoppedError('The test cluster is closed')
      const member = members[index]
      if (member === undefined) throw new InvalidOptionError(`The members are 0 to ${count - 1}, not ${index}`)
      return member
    }
    return {
      cluster,
      members,
      async client() {
        const { components, peerId } = await addHost([])
        const client = connect(machine, { cluster })(components)
        services.push(client)
        await client.start()
        return Object.assign(client, { peerId })
      },
      stop: async (index) => memberAt(index).stop(),
      start: async (index) => memberAt(index).start(),
      close
    }
  } catch (error) {
    await close()
    throw error
  }
}
