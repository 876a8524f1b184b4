// An application for a browser, for bundlers. The tab is one of two members of three clusters, so that nothing is
// decided without it: one codes every value, one proves it, and one runs a machine.
import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { replicate } from '@dare-consensus/machine'
import { dare, indexedDbStore, verifyCertificate } from '@dare-consensus/service'
import { bytes, stark } from '@dare-consensus/stark'
import { generateKeyPairFromSeed } from '@libp2p/crypto/keys'
import { webSockets } from '@libp2p/websockets'
import { createLibp2p } from 'libp2p'

const doubler = { name: 'doubler', apply: (_, number) => 2 * number }

export const keyOf = (member) => generateKeyPairFromSeed('Ed25519', new Uint8Array(32).fill(member))

/** The other member runs this too, on Node. */
export async function start(member, dealt, storeNamed, listen = []) {
  const own = (name) => ({ cluster: dealt[name].cluster, share: dealt[name].shares[member], store: storeNamed(name) })
  return createLibp2p({
    privateKey: await keyOf(member),
    addresses: { listen },
    transports: [webSockets()],
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    connectionGater: { denyDialMultiaddr: () => false },
    services: {
      coded: dare(own('coded')),
      proved: dare({ ...own('proved'), stark: stark(bytes) }),
      machine: replicate(doubler, own('machine'))
    }
  })
}

async function run(dealt) {
  const node = await start(1, dealt, indexedDbStore)
  const outcome = { doubled: await node.services.machine.execute(21) }
  for (const [name, length] of Object.entries({ coded: 2 ** 21, proved: 1000 })) {
    const value = new Uint8Array(length).map((_, index) => index % 251)
    const { certificate } = await node.services[name].propose(value)
    outcome[name] = verifyCertificate(dealt[name].cluster, certificate, value)
  }
  await node.stop()
  return outcome
}

globalThis.exported = { run }
