// A whole cluster in this process: real libp2p nodes on loopback TCP, with throw-away keys and stores in memory.
import { createCluster, type Dare, dare, memoryStore } from '@dare-consensus/service'
import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { generateKeyPair } from '@libp2p/crypto/keys'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import { tcp } from '@libp2p/tcp'
import { createLibp2p, type Libp2p } from 'libp2p'
import { setTimeout as sleep } from 'node:timers/promises'
import { ruleNamed, validityOf, type ValidityOptions } from '../validity.js'

export interface LoopbackInit extends ValidityOptions {
  nodes: number
  /** How many members, the last ones, never start. */
  down: number
  deltaMs: number
}

export interface Loopback {
  /** The members that are up. */
  members: Dare[]
  stop(): Promise<void>
}

export async function startLoopback({ nodes, down, deltaMs, mode, rule }: LoopbackInit): Promise<Loopback> {
  const keys = await Promise.all(Array.from({ length: nodes }, () => generateKeyPair('Ed25519')))
  const members = keys.map((key) => ({ peerId: peerIdFromPrivateKey(key), addresses: [] }))
  const { cluster, shares } = createCluster({ members, deltaMs, mode, rule: ruleNamed(rule) })
  const validity = await validityOf(cluster)
  const hosts: Libp2p<{ consensus: Dare }>[] = []
  const stop = async (): Promise<void> => {
    await Promise.all(hosts.map(async (host) => host.stop()))
  }
  try {
    for (const [member, privateKey] of keys.slice(0, nodes - down).entries()) {
      const host = await createLibp2p({
        privateKey,
        addresses: { listen: ['/ip4/127.0.0.1/tcp/0'] },
        transports: [tcp()],
        connectionEncrypters: [noise()],
        streamMuxers: [yamux()],
        // Every peer has the same IP address, and all of them share one thread.
        connectionManager: { inboundConnectionThreshold: 2 * nodes, maxIncomingPendingConnections: 2 * nodes },
        connectionMonitor: { enabled: false },
        services: { consensus: dare({ cluster, share: shares[member], store: memoryStore(), ...validity }) }
      })
      const earlier = [...hosts]
      hosts.push(host)
      // The system picks the ports, so the cluster has no addresses, and members are told of each other.
      for (const other of earlier) await host.peerStore.merge(other.peerId, { multiaddrs: other.getMultiaddrs() })
      await linked(host.services.consensus, hosts.length)
    }
  } catch (error) {
    await stop()
    throw error
  }
  return { members: hosts.map(({ services }) => services.consensus), stop }
}

async function linked(member: Dare, count: number): Promise<void> {
  const deadline = AbortSignal.timeout(60_000)
  while (member.status().connected < count) {
    if (deadline.aborted) throw new Error('The nodes could not connect to each other over 127.0.0.1')
    await sleep(5)
  }
}
