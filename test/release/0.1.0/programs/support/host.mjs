import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { generateKeyPair } from '@libp2p/crypto/keys'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import { tcp } from '@libp2p/tcp'
import { createLibp2p } from 'libp2p'
import { takePorts } from './common.mjs'

export function newPeers(count) {
  return Promise.all(
    Array.from({ length: count }, async () => {
      const addresses = [`/ip4/127.0.0.1/tcp/${takePorts(1)}`]
      const privateKey = await generateKeyPair('Ed25519')
      return { privateKey, peerId: peerIdFromPrivateKey(privateKey).toString(), addresses }
    })
  )
}

export const rosterOf = (peers) => peers.map(({ peerId, addresses }) => ({ peerId, addresses }))

/** Starts a libp2p node that stops with the test. `prepare` is given its services first. */
export async function startHost(t, { privateKey, addresses }, services, prepare) {
  const host = await createLibp2p({
    start: false,
    privateKey,
    addresses: { listen: addresses },
    transports: [tcp()],
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    connectionManager: { inboundConnectionThreshold: 1000 },
    services
  })
  t.after(() => host.stop())
  prepare?.(host.services)
  await host.start()
  return host
}
