// A state machine, for other versions of Node and libp2p. Members and a client use it on `testCluster`, and then a lone
// member comes back from its state on disk.
import { defineMachine, replicate } from '@dare-consensus/machine'
import { testCluster } from '@dare-consensus/machine/testing'
import { createCluster, levelStore } from '@dare-consensus/service'
import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { generateKeyPair } from '@libp2p/crypto/keys'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import { tcp } from '@libp2p/tcp'
import { createLibp2p } from 'libp2p'
import { mkdtempSync } from 'node:fs'

const sum = defineMachine({
  name: 'sum',
  async apply(state, amount) {
    state.put('sum', ((await state.get('sum')) ?? 0) + amount)
    return state.get('sum')
  },
  query: (state) => state.get('sum')
})

const { members, client, close } = await testCluster(sum)
const caller = await client()
const sums = [await members[0].execute(1), await caller.execute(2), await members[3].query(), await caller.query()]
await close()

const privateKey = await generateKeyPair('Ed25519')
const { cluster, shares } = createCluster({ members: [{ peerId: peerIdFromPrivateKey(privateKey), addresses: [] }] })
const data = mkdtempSync('data-')
for (const amount of [10, 20]) {
  const init = { cluster, share: shares[0], store: levelStore(`${data}/store`), state: `${data}/state` }
  const stack = { transports: [tcp()], connectionEncrypters: [noise()], streamMuxers: [yamux()] }
  const node = await createLibp2p({ privateKey, ...stack, services: { sum: replicate(sum, init) } })
  sums.push(await node.services.sum.execute(amount))
  await node.stop()
}
console.log(JSON.stringify(sums))
