// Real libp2p hosts of either line, on loopback TCP with noise and yamux.
import '@dare-consensus/service'
import { gossipsub as gossipsub2 } from '@chainsafe/libp2p-gossipsub'
import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { generateKeyPairFromSeed } from '@libp2p/crypto/keys'
import { gossipsub } from '@libp2p/gossipsub'
import { identify } from '@libp2p/identify'
import { tcp } from '@libp2p/tcp'
import { createLibp2p } from 'libp2p'
import { createLibp2p as createLibp2p2 } from 'libp2p-2'
import { privateKeyFromRaw } from 'libp2p-2-crypto/keys'
import { identify as identify2 } from 'libp2p-2-identify'
import { noise as noise2 } from 'libp2p-2-noise'
import { tcp as tcp2 } from 'libp2p-2-tcp'
import { yamux as yamux2 } from 'libp2p-2-yamux'
import { addressOf, type Line } from '../../transport/test/hosts.js'

export { addressOf, type Line, LINES, peerIdOf } from '../../transport/test/hosts.js'

export interface HostOptions {
  line?: Line
  /** Adds identify and the line's gossipsub. */
  gossip?: boolean
  /** More options for `createLibp2p`. */
  libp2p?: object
}

/** Not started yet. The same identity always has the same key, that of `peerIdOf`. */
export async function createHost(identity: number, services: object, { line = 3, gossip, libp2p }: HostOptions = {}) {
  const seed = new Uint8Array(32).fill(identity)
  const common = {
    start: false,
    addresses: { listen: [addressOf(0)] },
    // Every peer here has one IP address, and libp2p takes only 5 connections a second from each.
    connectionManager: { inboundConnectionThreshold: 1000, maxIncomingPendingConnections: 1000 },
    ...libp2p
  }
  const all = { ...services, probe: (components) => ({ components }) }
  return line === 3
    ? createLibp2p({
        ...common,
        privateKey: await generateKeyPairFromSeed('Ed25519', seed),
        transports: [tcp()],
        connectionEncrypters: [noise()],
        streamMuxers: [yamux()],
        services: { ...all, ...(gossip ? { identify: identify(), pubsub: gossipsub() } : {}) }
      })
    : createLibp2p2({
        ...common,
        // This line's own way from a seed fails on Node 24.
        privateKey: privateKeyFromRaw((await generateKeyPairFromSeed('Ed25519', seed)).raw),
        transports: [tcp2()],
        connectionEncrypters: [noise2()],
        streamMuxers: [yamux2()],
        services: { ...all, ...(gossip ? { identify: identify2(), pubsub: gossipsub2() } : {}) }
      })
}

export const portOf = (host) => Number(String(host.getMultiaddrs()[0]).split('/')[4])
