// The libp2p stack that every system here runs on: TCP, noise and yamux at their defaults.
import { setTimeout as sleep } from 'node:timers/promises'
import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { generateKeyPairFromSeed } from '@libp2p/crypto/keys'
import type { Libp2p, ServiceMap } from '@libp2p/interface'
import { tcp } from '@libp2p/tcp'
import { multiaddr } from '@multiformats/multiaddr'
import { createLibp2p, type Libp2pOptions, type ServiceFactoryMap } from 'libp2p'

export interface Place {
  self: number
  /** Hex: the seed of this process's peer key. */
  seed: string
  peers: { peerId: string; addresses: string[] }[]
  /** Default: its addresses among the peers. */
  listen?: string[]
}

/** For the baselines: their pings wait behind their values, and a late one would close the connection. */
export const PATIENT = { connectionMonitor: { abortConnectionOnPingFailure: false } }

export async function createHost<Services extends ServiceMap>(
  { self, seed, peers, listen = peers[self]?.addresses ?? [] }: Place,
  services: ServiceFactoryMap<Services>,
  options: Pick<Libp2pOptions, 'connectionMonitor'> = {}
): Promise<Libp2p<Services>> {
  const forTabs = listen.some((each) => each.endsWith('/ws')) ? [(await import('@libp2p/websockets')).webSockets()] : []
  return createLibp2p<Services>({
    privateKey: await generateKeyPairFromSeed('Ed25519', Buffer.from(seed, 'hex')),
    addresses: { listen },
    transports: [tcp(), ...forTabs],
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    // On loopback all peers have one address, and libp2p takes only 5 connections a second from each.
    connectionManager: { inboundConnectionThreshold: 1000, maxIncomingPendingConnections: 1000 },
    services,
    ...options
  })
}

/** Leaves one connection for each pair, once every process has called it. */
export async function dialLower(host: Libp2p, { self, peers }: Place): Promise<void> {
  for (const { addresses } of peers.slice(0, self)) await host.dial(addresses.map((address) => multiaddr(address)))
}

export async function until(condition: () => boolean): Promise<void> {
  while (!condition()) await sleep(10)
}
