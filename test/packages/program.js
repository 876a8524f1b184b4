// An application, for bundling and for other versions of Node and libp2p. Four members decide a value that must be
// coded, a fifth node follows them, and one member comes back from its disk. It has no top-level `await`.
import { createCluster, dare, levelStore, verifyCertificate } from '@dare-consensus/service'
import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { generateKeyPair } from '@libp2p/crypto/keys'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import { tcp } from '@libp2p/tcp'
import { createLibp2p } from 'libp2p'
import { randomBytes } from 'node:crypto'
import { mkdtempSync } from 'node:fs'

async function main() {
  const outcome = { threads: 0, warnings: [], verified: 0 }
  process.on('worker', (worker) => worker.once('message', () => outcome.threads++))
  process.on('warning', ({ code }) => code?.startsWith('DARE') && outcome.warnings.push(code))

  const keys = await Promise.all([0, 1, 2, 3, 4].map(() => generateKeyPair('Ed25519')))
  const members = keys.slice(0, 4).map((key) => ({ peerId: peerIdFromPrivateKey(key), addresses: [] }))
  // This setting has every member code every value.
  const { cluster, shares } = createCluster({ members, retrievalOnDemand: false, deltaMs: 2000 })
  const data = mkdtempSync('data-')

  async function start(index) {
    const role = index < 4 ? { share: shares[index], observers: {} } : { pollMs: 200 }
    const node = await createLibp2p({
      privateKey: keys[index],
      addresses: { listen: ['/ip4/127.0.0.1/tcp/0'] },
      transports: [tcp()],
      connectionEncrypters: [noise()],
      streamMuxers: [yamux()],
      connectionManager: { inboundConnectionThreshold: 100 },
      services: { consensus: dare({ cluster, store: levelStore(`${data}/${index}`), ...role }) }
    })
    node.services.consensus.addEventListener('problem', ({ detail }) => {
      if (detail.name === 'StoppedError') throw detail
    })
    if (index < 4) cluster.members[index].addresses = node.getMultiaddrs().map(String)
    return node
  }

  const nodes = []
  for (const index of keys.keys()) nodes.push(await start(index))
  const values = [randomBytes(2 ** 21), randomBytes(2 ** 17)]
  await nodes[0].services.consensus.propose(values[0])
  await nodes[3].stop()
  nodes[3] = await start(3)
  const { height } = await nodes[3].services.consensus.propose(values[1])
  for (const { services } of nodes) {
    const expected = values.values()
    for await (const { certificate, value } of services.consensus.decisions({ to: height })) {
      if (verifyCertificate(cluster, certificate, value) && expected.next().value.equals(value)) outcome.verified++
    }
  }
  console.log(JSON.stringify({ ...outcome, bls: nodes[0].services.consensus.status().backends.bls }))
  await Promise.all(nodes.map((node) => node.stop()))
}

void main()
