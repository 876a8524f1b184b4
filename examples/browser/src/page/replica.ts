// All the libp2p in this page: a host that can only dial, with a read replica of the mosaic on it.
import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { type Replica, replicate } from '@dare-consensus/machine'
import { memoryStore, parseCluster } from '@dare-consensus/service'
import { generateKeyPairFromSeed } from '@libp2p/crypto/keys'
import { webSockets } from '@libp2p/websockets'
import { createLibp2p, type Libp2p } from 'libp2p'
import mosaic, { type Command, type View } from '../mosaic.js'

export type Host = Libp2p<{ mosaic: Replica<Command, void, unknown, View> }>

export async function startReplica(seed: Uint8Array): Promise<Host> {
  const cluster = parseCluster(await (await fetch('cluster.json')).json())
  return createLibp2p({
    privateKey: await generateKeyPairFromSeed('Ed25519', seed),
    transports: [webSockets()],
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    // In a browser, libp2p would refuse both loopback and a WebSocket without TLS.
    connectionGater: { denyDialMultiaddr: () => false },
    services: { mosaic: replicate(mosaic, { cluster, store: memoryStore(), pollMs: 250, retainHeights: 32 }) }
  })
}
