// This import comes first: it supplies Promise.withResolvers, which libp2p needs on Node 20.
import '@dare-consensus/machine'
import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { generateKeyPair } from '@libp2p/crypto/keys'
import { gossipsub } from '@chainsafe/libp2p-gossipsub'
import { identify } from '@libp2p/identify'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import { tcp } from '@libp2p/tcp'
import { createLibp2p } from 'libp2p'
import { tour } from '@dare-consensus/embed/tour'

await tour(async () => {
  const privateKey = await generateKeyPair('Ed25519')
  return {
    peerId: peerIdFromPrivateKey(privateKey),
    start: (map) =>
      createLibp2p({
        privateKey,
        addresses: { listen: ['/ip4/127.0.0.1/tcp/0'] },
        transports: [tcp()],
        connectionEncrypters: [noise()],
        streamMuxers: [yamux()],
        services: { identify: identify(), pubsub: gossipsub(), map }
      })
  }
})
