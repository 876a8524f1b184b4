// Real libp2p hosts of either line, on loopback TCP with noise and yamux at their defaults.
import '../src/host/polyfill.js'
import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { generateKeyPairFromSeed } from '@libp2p/crypto/keys'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import { tcp } from '@libp2p/tcp'
import { createLibp2p } from 'libp2p'
import { createLibp2p as createLibp2p2 } from 'libp2p-2'
import { privateKeyFromRaw } from 'libp2p-2-crypto/keys'
import { noise as noise2 } from 'libp2p-2-noise'
import { tcp as tcp2 } from 'libp2p-2-tcp'
import { yamux as yamux2 } from 'libp2p-2-yamux'
import { dialAddress, dialTarget } from '../src/dialling/addresses.js'
import type { HostConnection, HostStream, LinksComponents } from '../src/host/host.js'
import { onCleanup } from './support.js'

export type Line = 2 | 3

export const LINES: readonly Line[] = [3, 2]
export const PAIRINGS: ReadonlyArray<readonly [Line, Line]> = [
  [3, 3],
  [2, 2],
  [2, 3],
  [3, 2]
]

export interface Host {
  components: LinksComponents
  port: number
  connections(): HostConnection[]
  stop(): Promise<void>
}

const seedOf = (identity: number): Uint8Array => new Uint8Array(32).fill(identity)

export const addressOf = (port: number): string => `/ip4/127.0.0.1/tcp/${port}`

export async function peerIdOf(identity: number): Promise<string> {
  return peerIdFromPrivateKey(await generateKeyPairFromSeed('Ed25519', seedOf(identity))).toString()
}

/** The same identity always has the same key. The host is stopped after the test. `options` are libp2p's. */
export async function startHost(line: Line, identity: number, options: object = {}): Promise<Host> {
  const common = {
    addresses: { listen: [addressOf(0)] },
    // Every peer here has one IP address, and libp2p takes only 5 connections a second from each.
    connectionManager: { inboundConnectionThreshold: 1000 },
    // Its pings would find dead connections too, and hide whether the links do.
    connectionMonitor: { enabled: false },
    services: { probe: (components: LinksComponents) => ({ components }) },
    ...options
  }
  const node =
    line === 3
      ? await createLibp2p({
          ...common,
          privateKey: await generateKeyPairFromSeed('Ed25519', seedOf(identity)),
          transports: [tcp()],
          connectionEncrypters: [noise()],
          streamMuxers: [yamux()]
        })
      : await createLibp2p2({
          ...common,
          // This line's own way from a seed fails on Node 24.
          privateKey: privateKeyFromRaw((await generateKeyPairFromSeed('Ed25519', seedOf(identity))).raw),
          transports: [tcp2()],
          connectionEncrypters: [noise2()],
          streamMuxers: [yamux2()]
        })
  const { components } = node.services.probe
  const stop = async (): Promise<void> => node.stop()
  onCleanup(stop)
  return {
    components,
    port: Number(String(node.getMultiaddrs()[0]).split('/')[4]),
    connections: () => components.connectionManager.getConnections(),
    stop
  }
}

export async function connect(from: Host, to: Host): Promise<HostConnection> {
  const peerId = to.components.peerId.toString()
  return from.components.connectionManager.openConnection(
    dialTarget(dialAddress(addressOf(to.port), peerId), peerId),
    {}
  )
}

export async function openStream(from: Host, to: Host, protocol: string): Promise<HostStream> {
  return (await connect(from, to)).newStream(protocol, { signal: new AbortController().signal })
}

export function handle(host: Host, protocol: string, onStream: (stream: HostStream) => void): Promise<void> {
  return host.components.registrar.handle(
    protocol,
    (incoming) => onStream('connection' in incoming ? incoming.stream : incoming),
    { maxInboundStreams: 64 }
  )
}
