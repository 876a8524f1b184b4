// Some blocks in the docs are fragments. These programs supply what each takes for granted, so that it compiles and runs.

const HOST = `
import '@dare-consensus/transport'
import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { tcp } from '@libp2p/tcp'
import { createLibp2p } from 'libp2p'
const stack = { transports: [tcp()], connectionEncrypters: [noise()], streamMuxers: [yamux()] }
const signal = new AbortController().signal
`

/** By page. Each is given the page's fragments, in order. */
export const FRAMES: Record<string, (fragments: string[]) => string> = {
  'docs/embedding.md': ([start, ...rest]) => `${HOST}
import { EventEmitter, once } from 'node:events'
import { batching, createCluster, dare, levelStore, parseCluster, parseShare } from '@dare-consensus/service'
import { generateKeyPair } from '@libp2p/crypto/keys'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
const yourOptions = { ...stack, privateKey: await generateKeyPair('Ed25519') }
const dealt = createCluster({ members: [{ peerId: peerIdFromPrivateKey(yourOptions.privateKey), addresses: [] }] })
const [clusterJson, shareJson] = [dealt.cluster, dealt.shares[0]].map((each) => JSON.stringify(each))
const [firstRun, applied, bytes, entry] = [true, 0, Buffer.from('value'), Buffer.from('entry')]
const lastPosition = undefined
const state = Object.assign(new EventEmitter(), { height: Infinity, allows: (value: Uint8Array) => value.length > 0 })
function apply(...what: unknown[]) {
  console.log(...what)
  throw 'The loop has had its turn'
}
${rest.filter((code) => code.startsWith('async function')).join('')}
${start}
const { consensus } = node.services
${rest.map((code) => `try {\n${code}} catch (thrown) { if (typeof thrown !== 'string') throw thrown }`).join('\n')}
await node.stop()
`,
  'docs/members.md': ([approve]) => `${HOST}
import { once } from 'node:events'
import { createCluster, dare, fileKeyStore, memoryStore } from '@dare-consensus/service'
import { generateKeyPair } from '@libp2p/crypto/keys'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
const yourOptions = { ...stack, privateKey: await generateKeyPair('Ed25519') }
const { cluster, shares: [share] } = createCluster({ members: [{ peerId: peerIdFromPrivateKey(yourOptions.privateKey), addresses: [] }] })
const [store, newcomers, peerIds] = [memoryStore(), [], []]
${approve}
await once(consensus, 'committee')
console.log(approvals, needed, consensus.committee().settings.deltaMs) // 1 1 200
await node.stop()
`,
  // Only a browser can run it.
  'docs/browser.md': (fragments) => `
import { connect, type Machine, replicate } from '@dare-consensus/machine'
import { indexedDbKeyStore, indexedDbStore, parseCluster, verifyCertificate } from '@dare-consensus/service'
import { bytes } from '@dare-consensus/stark/rules'
import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { generateKeyPair, privateKeyFromRaw } from '@libp2p/crypto/keys'
import { webSockets } from '@libp2p/websockets'
import { createLibp2p } from 'libp2p'
async function page(seats: Machine<{ seat: string; guest: string }>) {
${fragments.join('')}}
console.log(page.name)
`,
  'packages/transport/README.md': ([exchange]) => `${HOST}
import { messageStream } from '@dare-consensus/transport'
const server = await createLibp2p({ ...stack, addresses: { listen: ['/ip4/127.0.0.1/tcp/0'] } })
await server.handle('/example/fetch/1.0.0', async (stream) => {
  const channel = messageStream(stream, { maxMessageBytes: 100 })
  await channel.write((await channel.read({ signal }))!, { signal })
  await channel.close({ signal })
})
const [node, peer, request] = [await createLibp2p(stack), server.getMultiaddrs(), Buffer.from('echo')]
${exchange}
console.log(Buffer.from(response!).toString()) // echo
await Promise.all([node.stop(), server.stop()])
`
}
