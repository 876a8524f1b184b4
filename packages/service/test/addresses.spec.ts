import { setImmediate } from 'node:timers/promises'
import { generateKeyPair } from '@libp2p/crypto/keys'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import { expect } from 'chai'
import { createCluster, InvalidClusterError, parseCluster } from '../src/index.js'

describe("a member's addresses", () => {
  let peerIds: string[]
  before(async () => {
    const keys = await Promise.all([1, 2, 3].map(() => generateKeyPair('Ed25519')))
    peerIds = keys.map((key) => peerIdFromPrivateKey(key).toString())
  })

  const create = (...lists: string[][]) =>
    createCluster({ members: lists.map((addresses, index) => ({ peerId: peerIds[index], addresses })) }).cluster

  async function warningsOf(act: () => unknown) {
    const heard: string[] = []
    const others = process.listeners('warning')
    process.removeAllListeners('warning').on('warning', ({ message }) => heard.push(message))
    try {
      act()
      await setImmediate()
    } finally {
      process.removeAllListeners('warning')
      for (const listener of others) process.on('warning', listener)
    }
    return heard.join('\n')
  }

  it('are refused in a new cluster if none has a port', () => {
    for (const address of ['/ip4/192.0.2.1', '/dns/ann', `/ip6/2001:db8::1/p2p/${peerIds[1]}`]) {
      expect(() => create([], [address])).to.throw(InvalidClusterError, `members[1].addresses: ${address} has no port`)
    }
  })

  it('are refused for the missing port if they are a host alone', () => {
    for (const host of ['127.0.0.1', 'ann.example', 'localhost:', '::1', '[2001:db8::1]']) {
      expect(() => create([host])).to.throw(InvalidClusterError, `addresses[0]: "${host}" has no port`)
    }
    expect(() => create(['127.0.0.1:1'])).to.throw(InvalidClusterError, 'addresses[0]: expected a multiaddr')
  })

  it('get a warning in a cluster that exists, which opens unchanged', async () => {
    const cluster = create([], [])
    cluster.members[1].addresses = ['/ip4/192.0.2.1']
    const said = await warningsOf(() => expect(parseCluster(cluster)).to.eql(cluster))
    expect(said).to.include('members[1].addresses: /ip4/192.0.2.1 has no port')
  })

  const doubtful: [string[][], string][] = [
    [[['/ip4/192.0.2.2', '/ip4/192.0.2.2/tcp/1']], '/ip4/192.0.2.2 has no port'],
    [[['/ip4/127.0.0.1/tcp/0']], 'has port 0'],
    [[['/ip4/0.0.0.0/tcp/1']], 'is for listening'],
    [[['/dns/ann/tcp/1'], ['/dns/Ann/tcp/1']], "members[1].addresses: /dns/Ann/tcp/1 is member 0's too"]
  ]
  for (const [lists, warning] of doubtful) {
    it(`get a warning in a new cluster with ${lists.join(' and ')}`, async () => {
      expect(await warningsOf(() => create(...lists))).to.include(warning)
    })
  }

  it('get none if they need no port, or can be shared', async () => {
    const relay = `/ip4/192.0.2.9/tcp/1/p2p/${peerIds[2]}/p2p-circuit`
    const shared = [relay, '/dnsaddr/example.org', '/ip4/127.0.0.1/tcp/1']
    const own = ['/dns/ann/tls/ws', '/memory/a', '/ip4/192.0.2.1/udp/1/quic-v1']
    expect(await warningsOf(() => create([...shared, ...own], [...shared, '/ip4/192.0.2.1/tcp/1']))).to.equal('')
  })
})
