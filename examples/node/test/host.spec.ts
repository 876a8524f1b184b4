import dns from 'node:dns'
import { links } from '@dare-consensus/transport'
import { generateKeyPair } from '@libp2p/crypto/keys'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import { expect } from 'chai'
import { cleanUp, onCleanup, until } from '../../../packages/transport/test/support.js'
import { startHost } from '../src/host.js'
import * as listening from '../src/listen.js'
import { freePorts } from './members.js'

/** A stand-in for a name server that has only IPv6 records: every name is the IPv6 loopback. */
function resolveNamesToIpv6() {
  const { lookup } = dns
  dns.lookup = (name, options, callback) => lookup(name.endsWith('.test') ? '::1' : name, options, callback)
  onCleanup(() => (dns.lookup = lookup))
}

describe('the host of a member that is known by a name', () => {
  afterEach(cleanUp)

  it('links up when the names resolve only to IPv6', async () => {
    resolveNamesToIpv6()
    const port = await freePorts(2)
    const keys = [await generateKeyPair('Ed25519'), await generateKeyPair('Ed25519')]
    const members = keys.map((key, i) => ({
      peerId: peerIdFromPrivateKey(key).toString(),
      addresses: [listening.tcpAddress(`member-${i}.test`, port + i)]
    }))
    const hosts = []
    for (const [i, privateKey] of keys.entries()) {
      const host = await startHost({
        privateKey,
        listen: [`/ip4/127.0.0.1/tcp/${port + i}`],
        reachedAt: members[i].addresses,
        members: members.map(({ peerId }) => peerId),
        mdns: false,
        services: { links: links({ members, onMessage: () => undefined }) }
      })
      onCleanup(() => host.stop())
      hosts.push(host)
    }
    await until(() => hosts.every(({ services }) => services.links.status()[0].connected))
    expect(hosts[0].getMultiaddrs().map((each) => String(each).split('/')[2])).to.have.members(['127.0.0.1', '::1'])
  })

  it('adds IPv6 only for a name, only once, and no wider than it listens on IPv4', () => {
    const [any4, any6] = ['/ip4/0.0.0.0/tcp/4100', '/ip6/::/tcp/4100']
    const name = ['/dns/a.test/tcp/4100']
    expect(listening.ipv6Counterparts([any4], name)).to.deep.equal([any6])
    expect(listening.ipv6Counterparts([any4, any6], name)).to.deep.equal([])
    expect(listening.ipv6Counterparts(['/ip4/192.0.2.1/tcp/4100'], name)).to.deep.equal([])
    expect(listening.ipv6Counterparts([any4], ['/ip4/192.0.2.1/tcp/4100', '/dns4/a.test/tcp/1'])).to.deep.equal([])
  })
})
