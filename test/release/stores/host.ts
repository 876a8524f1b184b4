import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { privateKeyFromProtobuf } from '@libp2p/crypto/keys'
import { tcp } from '@libp2p/tcp'
import { createLibp2p } from 'libp2p'

export const addressOf = (port: number) => `/ip4/127.0.0.1/tcp/${port}`

/** Addresses are no part of a cluster's identity. */
export const onPorts = (cluster, firstPort: number) => ({
  ...cluster,
  members: cluster.members.map((member, index) => ({ ...member, addresses: [addressOf(firstPort + index)] }))
})

/** A host on loopback, not started yet. @param identity its private key, as protobuf in hex */
export function createHost(identity: string, port: number, consensus) {
  return createLibp2p({
    start: false,
    privateKey: privateKeyFromProtobuf(Buffer.from(identity, 'hex')),
    addresses: { listen: [addressOf(port)] },
    transports: [tcp()],
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    connectionManager: { inboundConnectionThreshold: 1000 },
    services: { consensus }
  })
}
