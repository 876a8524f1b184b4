import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { createCluster } from '@dare-consensus/service'
import { circuitRelayServer } from '@libp2p/circuit-relay-v2'
import { generateKeyPairFromSeed } from '@libp2p/crypto/keys'
import { identify } from '@libp2p/identify'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import { webSockets } from '@libp2p/websockets'
import { expect } from 'chai'
import { createLibp2p } from 'libp2p'
import { until } from '../../examples/node/test/members.js'
import { inLab, LabHost, routeBy } from '../lab/network.js'
import { browserRig, type Tab } from './harness.js'
import type * as Page from './pages/webrtc.js'

const MiB = 2 ** 20
const keyOf = (seed: number) => generateKeyPairFromSeed('Ed25519', new Uint8Array(32).fill(seed))

/** It knows nothing of the cluster, and has libp2p's limits: 128 KiB and two minutes for a connection. */
async function startRelay(port = 0) {
  return createLibp2p({
    privateKey: await keyOf(99),
    addresses: { listen: [`/ip4/127.0.0.1/tcp/${port}/ws`] },
    transports: [webSockets()],
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    connectionManager: { inboundConnectionThreshold: 100 },
    services: { identify: identify(), relay: circuitRelayServer() }
  })
}

describe('four tabs over WebRTC, with no Node member and no STUN server', () => {
  const rig = browserRig()
  const tabs: Tab<typeof Page>[] = []
  let relay: Awaited<ReturnType<typeof startRelay>>
  let address: string
  let gateway: LabHost

  const statuses = () => Promise.all(tabs.map((tab) => tab.call('status')))
  const linked = () =>
    until('all links', async () => (await statuses()).every(({ linked }) => linked === 3)).catch(async (error) => {
      throw new Error(`${error.message}: ${JSON.stringify(await statuses(), null, 2)}`)
    })
  async function decide(proposer: number, length: number) {
    const proposed = await tabs[proposer].call('propose', length)
    for (const tab of tabs) expect(await tab.call('read', proposed.height)).to.deep.equal(proposed)
  }

  before(async function () {
    if (!inLab()) {
      console.log('    Skipping: WebRTC uses every interface, so this needs a network namespace')
      this.skip()
    }
    // A page with no leave to use the microphone gets only the interface of the default route.
    gateway = await LabHost.create(0)
    routeBy(gateway)
    relay = await startRelay()
    address = String(relay.getMultiaddrs()[0])
    const keys = await Promise.all([0, 1, 2, 3].map(keyOf))
    // The last has no address, and can only dial.
    const members = keys.map((key, member) => ({
      peerId: peerIdFromPrivateKey(key),
      addresses: member < 3 ? [`${address}/p2p-circuit/webrtc`] : []
    }))
    const { cluster, shares } = createCluster({ members, deltaMs: 2000 })
    const [browser, url] = await Promise.all([rig.launch(), rig.serve('webrtc.ts')])
    for (const member of keys.keys()) {
      tabs[member] = await browser.open(url)
      await tabs[member].call('join', address, cluster, shares[member])
    }
    await linked()
  })
  after(() => Promise.all([relay?.stop(), gateway?.close()]))

  it('decide a small value, and one far larger than the relay would carry', async () => {
    await decide(3, 100)
    await decide(0, 2 * MiB)
    for (const { carriers } of await statuses()) expect([...new Set(carriers)]).to.deep.equal(['/webrtc'])
  })

  it('hold back a sender whose reader is busy, though WebRTC cannot', async () => {
    const sent = await tabs[1].call('sendBulk', 2, 5)
    await until('the allowance to fill', async () => (await tabs[2].call('status')).arrived.length >= 2)
    await decide(1, 200)
    expect((await tabs[2].call('status')).arrived).to.deep.equal(sent.slice(0, 2))
    expect((await tabs[1].call('status')).queuedBytes).to.equal(6 * MiB)
    await tabs[2].call('takeBulk')
    await until('the rest', async () => (await tabs[2].call('status')).arrived[4])
    expect((await tabs[2].call('status')).arrived).to.deep.equal(sent)
  })

  it('go on without the relay, and can be reached again when it is back', async () => {
    await relay.stop()
    await until('the loss to show', async () => (await statuses()).every(({ reachable }) => !reachable))
    await decide(2, 300)
    relay = await startRelay(Number(address.split('/')[4]))
    await until('new reservations', async () => (await statuses()).filter(({ reachable }) => reachable).length === 3)
  })
})
