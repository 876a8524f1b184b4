// A member in a tab, which reaches other tabs over WebRTC. Its host is set up as docs/hosts.md says.
import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { type Cluster, dare, memoryStore, type Share, verifyCertificate } from '@dare-consensus/service'
import { links } from '@dare-consensus/transport'
import { circuitRelayTransport } from '@libp2p/circuit-relay-v2'
import { generateKeyPairFromSeed } from '@libp2p/crypto/keys'
import { identify } from '@libp2p/identify'
import { webRTC } from '@libp2p/webrtc'
import { webSockets } from '@libp2p/websockets'
import { multiaddr } from '@multiformats/multiaddr'
import { createLibp2p } from 'libp2p'

const BULK_BYTES = 2 ** 21

const arrived: string[] = []
let release: () => void
const released = new Promise<void>((resolve) => (release = resolve))

const bytesOf = (length: number, seed: number) => new Uint8Array(length).map((_, index) => (index + seed) % 251)

async function digest(bytes: Uint8Array): Promise<string> {
  const hash = await crypto.subtle.digest('SHA-256', bytes.slice())
  return Array.from(new Uint8Array(hash), (byte) => byte.toString(16).padStart(2, '0')).join('')
}

async function start(relay: string, cluster: Cluster, share: Share) {
  const node = await createLibp2p({
    privateKey: await generateKeyPairFromSeed('Ed25519', new Uint8Array(32).fill(share.member)),
    addresses: { listen: cluster.members[share.member].addresses.length > 0 ? ['/p2p-circuit', '/webrtc'] : [] },
    transports: [webSockets(), circuitRelayTransport(), webRTC({ rtcConfiguration: { iceServers: [] } })],
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    connectionManager: { addressDialTimeout: 30_000 },
    connectionGater: { denyDialMultiaddr: () => false },
    services: {
      identify: identify(),
      consensus: dare({ cluster, share, store: memoryStore() }),
      // Bare links beside it, whose reader takes nothing until it is told to.
      bulk: links({
        members: cluster.members,
        protocol: '/test/bulk',
        maxMessageBytes: BULK_BYTES,
        maxQueuedBytes: 8 * BULK_BYTES,
        async onMessage(_, message) {
          arrived[arrived.push('') - 1] = await digest(message)
          await released
        }
      })
    }
  })
  const keepRelay = () => node.dial(multiaddr(relay)).catch(() => undefined)
  setInterval(keepRelay, 1000)
  await keepRelay()
  return node
}

let node: Awaited<ReturnType<typeof start>>

export async function join(relay: string, cluster: Cluster, share: Share): Promise<void> {
  node = await start(relay, cluster, share)
}

export function status() {
  const { consensus, bulk } = node.services
  return {
    linked: consensus.status().links.filter(({ connected }) => connected).length,
    errors: consensus.status().links.flatMap(({ lastError }) => lastError?.message ?? []),
    reachable: node.getMultiaddrs().some((address) => String(address).includes('/webrtc')),
    carriers: node
      .getConnections()
      .filter(({ streams }) => streams.some(({ protocol }) => protocol.startsWith('/dare-consensus/')))
      .map(({ multiplexer }) => multiplexer),
    queuedBytes: bulk.status().reduce((sum, { queuedBytes }) => sum + queuedBytes, 0),
    arrived
  }
}

export async function propose(length: number) {
  const value = bytesOf(length, 0)
  return { height: (await node.services.consensus.propose(value)).height, sha256: await digest(value) }
}

export async function read(height: number) {
  const { consensus } = node.services
  const { certificate, value } = (await consensus.decisions({ from: height, to: height }).next()).value
  verifyCertificate(consensus.cluster, certificate, value)
  return { height, sha256: await digest(value) }
}

export async function sendBulk(to: number, count: number): Promise<string[]> {
  await node.services.bulk.drained(to)
  const messages = Array.from({ length: count }, (_, seed) => bytesOf(BULK_BYTES, seed))
  for (const message of messages) if (!node.services.bulk.send(to, message)) throw new Error('The queue is full')
  return Promise.all(messages.map(digest))
}

export const takeBulk = (): void => release()
