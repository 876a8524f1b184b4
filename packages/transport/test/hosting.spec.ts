import { expect } from 'chai'
import { links, messageStream, openStream } from '../src/index.js'
import { linked, Member, roster, roundTrip, startCluster } from './cluster.js'
import { addressOf, connect, handle, type Host, LINES, PAIRINGS, peerIdOf, startHost } from './hosts.js'
import { Relay } from './relay.js'
import { cleanUp, onCleanup, rejection, until } from './support.js'

/** A stand-in for a circuit relay with limits: libp2p is told of them for connections to one port, as a relay's are. */
function limitConnectionsTo(host: Host, port: number) {
  const { upgrader } = host.components
  const upgrade = upgrader.upgradeOutbound.bind(upgrader)
  upgrader.upgradeOutbound = (socket, options) =>
    upgrade(socket, String(socket.remoteAddr).includes(`/tcp/${port}/`) ? { ...options, limits: {} } : options)
}

describe('links: what a host may be like', () => {
  afterEach(cleanUp)

  for (const line of LINES) {
    describe(`on libp2p ${line}`, () => {
      it('takes a limited connection for a failed address, and comes back to the direct one', async () => {
        const [first, second] = await Promise.all([startHost(line, 0), startHost(line, 1)])
        const [direct, limited] = await Promise.all([Relay.start(), Relay.start(second.port)])
        limitConnectionsTo(first, limited.port)
        const members = await roster([], [direct.port, limited.port])
        const b = await new Member(second, members).started()
        const a = await new Member(first, members).started()
        await until(() => direct.accepted > 4)
        expect(a.statusOf(1).lastError?.message).to.include('the relay limits the connection')
        direct.target = second.port
        await linked(a, b)
        expect(a.statusOf(1).addresses[0]).to.include(`${addressOf(direct.port)}/`)
      })

      it('opens a stream past a limited connection, and at an address that the host discovered', async () => {
        const [client, server] = await Promise.all([startHost(line, 0), startHost(line, 1)])
        await handle(server, '/test/1', (stream) => void messageStream(stream, { maxMessageBytes: 0 }).close())
        const limited = await Relay.start(server.port)
        limitConnectionsTo(client, limited.port)
        const peerId = await peerIdOf(1)
        const { signal } = new AbortController()
        const open = (ports: number[]) =>
          openStream(client.components, { peerId, addresses: ports.map(addressOf) }, '/test/1', { signal })
        expect((await open([limited.port, server.port])).protocol).to.equal('/test/1')
        for (const connection of client.connections()) connection.abort(new Error('Gone'))
        await until(() => client.connections().length === 0)
        expect((await open([])).protocol).to.equal('/test/1')
      })

      it("keeps a link whose peer stalls past the monitor's patience, and leaves the monitor its other work", async () => {
        const connectionMonitor = { pingInterval: 20, pingTimeout: { minTimeout: 50, maxTimeout: 50 } }
        const hosts = await Promise.all([startHost(line, 0, { connectionMonitor }), startHost(3, 1), startHost(3, 9)])
        const monitor = hosts[0].components.connectionMonitor
        monitor.stop()
        const relays = await Promise.all([Relay.start(hosts[1].port), Relay.start(hosts[2].port)])
        const members = await roster([], [relays[0].port])
        const b = await new Member(hosts[1], members).started()
        const a = await new Member(hosts[0], members).started()
        await linked(a, b)
        const other = await connect(hosts[0], { ...hosts[2], port: relays[1].port })
        for (const relay of relays) relay.stall()
        monitor.start()
        await until(() => other.status !== 'open')
        relays[0].resume()
        await roundTrip(a, b)
        expect([a.down, b.down]).to.deep.equal([[], []])
      })

      it('says when a key runs twice, to the peer and to both copies, and stops saying it', async () => {
        const hosts = await Promise.all([startHost(line, 0), startHost(3, 1), startHost(3, 1)])
        const members = await roster([hosts[0].port], [hosts[1].port])
        const settings = { timing: { twinMemoryMs: 1000 } }
        const [peer, ...copies] = await Promise.all(hosts.map((host) => new Member(host, members, settings).started()))
        let seen
        await until(() => (seen = peer.statusOf(1).runsTwice) !== undefined)
        expect(seen.addresses).to.have.length(2)
        for (const copy of copies) await until(() => copy.statusOf(0).seesUsTwice === true)
        await copies[1].links.stop()
        await until(() => !('runsTwice' in peer.statusOf(1)) && !('seesUsTwice' in copies[0].statusOf(0)))
      })
    })
  }

  it('shows a key as down, and not as running twice, once both copies are gone', async () => {
    const hosts = await Promise.all([startHost(3, 0), startHost(3, 1), startHost(3, 1)])
    const members = await roster([hosts[0].port], [hosts[1].port])
    const settings = { timing: { twinMemoryMs: Infinity, twinAbsenceMs: 200 } }
    const [peer, ...copies] = await Promise.all(hosts.map((host) => new Member(host, members, settings).started()))
    await until(() => 'runsTwice' in peer.statusOf(1))
    await Promise.all(copies.map((copy) => copy.links.stop()))
    await until(() => !peer.statusOf(1).connected && !('runsTwice' in peer.statusOf(1)))
  })

  it('does not take restarts for a key that runs twice', async () => {
    const [a, b] = await startCluster([3, 3])
    await b.links.stop()
    for (let life = 0; life < 8; life++) {
      const again = await new Member(b.host, await roster([a.host.port], [])).started()
      await until(() => a.ready.length > life + 1)
      expect(a.statusOf(1)).not.to.have.property('runsTwice')
      await again.links.stop()
    }
  })

  for (const lines of PAIRINGS) {
    it(`runs several networks under one protocol, between libp2p ${lines.join(' and ')}`, async () => {
      const hosts = await Promise.all(lines.map((line, identity) => startHost(line, identity)))
      const members = await roster(...hosts.map(({ port }) => [port]))
      const start = (network: number) =>
        Promise.all(hosts.map((host) => new Member(host, members, { network: Uint8Array.of(network) }).started()))
      const [gone, ...kept] = await Promise.all([0, 1, 2, 3, 4, 5].map(start))
      for (const [a, b] of [gone, ...kept]) await linked(a, b)

      await gone[1].links.stop()
      await until(() => gone[0].statusOf(1).lastError?.message.includes('another network that we share') === true)
      for (const [a, b] of kept) {
        await roundTrip(a, b)
        expect([a.down, b.down, a.received, b.received]).to.deep.equal([[], [], [], []])
      }
      await gone[1].links.start()
      await linked(...gone)
    })
  }

  it('names a mismatch in one of two networks, and keeps the other', async () => {
    const [a, b] = await startCluster([3, 2])
    const members = await roster([a.host.port], [b.host.port])
    const odd = await Promise.all(
      [a, b].map(({ host }, i) => new Member(host, members, { network: Uint8Array.of(i) }).started())
    )
    await until(() => odd.every((member, i) => member.statusOf(1 - i).lastError?.name === 'LinkMismatchError'))
    await roundTrip(a, b)
    expect([a.down, b.down]).to.deep.equal([[], []])
  })

  it('stops even when the host cannot record that the protocol is gone', async () => {
    const [a, b] = await startCluster([3, 3])
    a.host.components.peerStore.patch = () => Promise.reject(new Error('The datastore is closed'))
    await a.links.stop()
    await until(() => b.down.length > 0)
  })

  it('warns of unknown options, and names the type of a wrong one', async () => {
    const warnings = []
    const { emitWarning } = process
    process.emitWarning = (message) => warnings.push(message)
    onCleanup(() => (process.emitWarning = emitWarning))
    const [a] = await startCluster([3, 3], { onMesage: () => undefined })
    a.links.send(1, Uint8Array.of(1), { priority: 1 })
    await a.links.drained(1, new AbortController().signal)
    expect(warnings.map((each) => each.split('.')[0])).to.deep.equal([
      'links() ignores the unknown option "onMesage"',
      'send() ignores the unknown option "priority"',
      'drained() takes a signal as { signal }, and ignores a bare one'
    ])
    expect((await rejection(a.links.drained('1'))).message).to.include('the string "1"')
    const members = [{ peerId: a.host.components.peerId, addresses: [] }]
    expect(links({ members })(a.host.components).self).to.equal(0)
    expect(() => links({ members, maxMessageBytes: '9' })(a.host.components)).to.throw('not the string "9"')
  })
})
