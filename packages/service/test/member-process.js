// One member in a process of its own, for `forkMember`. It blocks its event loop on request, and marks what it sends
// for a tracer to see. It is JavaScript because a TypeScript loader would take longer than the tests that use it.
import { dare, levelStore } from '@dare-consensus/service'
import { openSync, writeSync } from 'node:fs'
import { devNull } from 'node:os'
import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { decodeMessage } from '@dare-consensus/core'
import { bytes, stark } from '@dare-consensus/stark'
import { generateKeyPairFromSeed } from '@libp2p/crypto/keys'
import { tcp } from '@libp2p/tcp'
import { createLibp2p } from 'libp2p'
import { LinksService } from '../../transport/dist/service.js'

const { cluster, share, path } = JSON.parse(process.argv[2])
const marks = openSync(devNull, 'w')
const { send } = LinksService.prototype
LinksService.prototype.send = function (to, pieces, options) {
  writeSync(marks, `SEND ${decodeMessage(Buffer.concat(pieces)).kind}`)
  return send.call(this, to, pieces, options)
}

const proofs = cluster.mode === 'stark' ? stark(bytes) : undefined
const host = await createLibp2p({
  privateKey: await generateKeyPairFromSeed('Ed25519', new Uint8Array(32).fill(share.member)),
  addresses: { listen: ['/ip4/127.0.0.1/tcp/0'] },
  transports: [tcp()],
  connectionEncrypters: [noise()],
  streamMuxers: [yamux()],
  services: { consensus: dare({ cluster, share, store: levelStore(path), stark: proofs }) }
})
const { consensus } = host.services
consensus.addEventListener('decision', () => writeSync(marks, 'SEND decision'))

const answer = (message) => process.send(message, (error) => error && host.stop())
process.on('disconnect', () => host.stop())
process.on('message', async ({ blockMs, propose }) => {
  if (blockMs) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, blockMs)
  answer(propose ? await consensus.propose(Buffer.from(propose)) : {})
})
answer({ port: Number(String(host.getMultiaddrs()[0]).split('/')[4]) })
