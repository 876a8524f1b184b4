// A member in a page, with its store in IndexedDB and an application that reads every decided value.
/// <reference lib="dom" />
import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { type Cluster, type Dare, dare, indexedDbStore, type Share } from '@dare-consensus/service'
import { generateKeyPairFromSeed } from '@libp2p/crypto/keys'
import { webSockets } from '@libp2p/websockets'
import { createLibp2p } from 'libp2p'
import { fromString } from 'uint8arrays/from-string'

let consensus: Dare
let read = 0

export async function start({ seed, cluster, share }: { seed: string; cluster: Cluster; share: Share }): Promise<void> {
  const host = await createLibp2p({
    privateKey: await generateKeyPairFromSeed('Ed25519', fromString(seed, 'hex')),
    transports: [webSockets()],
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    connectionGater: { denyDialMultiaddr: () => false },
    services: { consensus: dare({ cluster, share, store: indexedDbStore('bench') }) }
  })
  consensus = host.services.consensus
  void (async () => {
    for await (const { height } of consensus.decisions()) read = height
  })()
}

export async function reach(height: number): Promise<void> {
  while (read < height) await new Promise((resolve) => setTimeout(resolve, 10))
}

/** Random bytes, since a browser compresses what it stores. */
export async function send(bytes: number): Promise<number> {
  const value = new Uint8Array(bytes)
  for (let at = 0; at < bytes; at += 2 ** 16) crypto.getRandomValues(value.subarray(at, at + 2 ** 16))
  return (await consensus.propose(value)).height
}
