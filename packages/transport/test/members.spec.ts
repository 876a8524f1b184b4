import { expect } from 'chai'
import { Channel } from '../src/link/channel.js'
import { helloBatch } from '../src/link/hello.js'
import { linked, Member, roster, roundTrip, type Settings, startCluster } from './cluster.js'
import { addressOf, handle, type Host, type Line, LINES, openStream, PAIRINGS, startHost } from './hosts.js'
import { Relay } from './relay.js'
import { cleanUp, rejection, until } from './support.js'

const VERSIONS = { versions: { min: 1, max: 1 } }
const NEVER = 3_600_000
/** After its first attempt it never dials again, so whatever links it up is no retry. */
const PATIENT = { ...VERSIONS, timing: { redialMinMs: NEVER, redialMaxMs: NEVER, dialTimeoutMs: NEVER } }

const entry = (host: Host, ...ports: number[]) => ({
  peerId: host.components.peerId.toString(),
  addresses: ports.map(addressOf)
})
const alone = (host: Host, settings: Settings): Member => new Member(host, [entry(host)], settings)
const hostsOf = (lines: readonly Line[]) => Promise.all(lines.map((line, identity) => startHost(line, identity)))
const streamsOf = (host: Host) => host.connections().flatMap(({ streams }) => streams)

/** Each calls the other 1. */
async function exchange(a: Member, b: Member): Promise<void> {
  for (const [from, to] of [
    [a, b],
    [b, a]
  ]) {
    const before = to.received.length
    expect(from.links.send(1, Uint8Array.of(7))).to.equal(true)
    await until(() => to.received.length > before)
    expect(to.received.at(-1)).to.deep.equal({ from: 1, message: Uint8Array.of(7) })
  }
}

describe('links: changes of members', () => {
  afterEach(cleanUp)

  for (const lines of PAIRINGS) {
    describe(`between libp2p ${lines.join(' and ')}`, () => {
      it('settles crossing dials at the first attempt, though each end is its own member 0', async () => {
        const [first, second] = await hostsOf(lines)
        for (const versions of [VERSIONS.versions, undefined]) {
          for (let race = 0; race < 4; race++) {
            const [a, b] = [first, second].map((host) => alone(host, { ...PATIENT, versions }))
            await Promise.all([a.started(), b.started()])
            const numbers = [a.links.add(entry(second, second.port)), b.links.add(entry(first, first.port))]
            await linked(a, b)
            await exchange(a, b)
            expect([numbers, a.ready, b.ready, a.down, b.down]).to.deep.equal([[1, 1], [1], [1], [], []])
            await until(() => first.connections().length === 1 && second.connections().length === 1)
            await Promise.all([a.links.stop(), b.links.stop()])
          }
        }
      })

      it('links a stranger that has no address as soon as it is added, over its own connection', async () => {
        const [first, second] = await hostsOf(lines)
        const [member, stranger] = [await alone(first, PATIENT).started(), alone(second, PATIENT)]
        stranger.links.add(entry(first, first.port))
        await stranger.started()
        await until(() => stranger.statusOf(1).lastError !== undefined)
        member.links.add(entry(second))
        await linked(member, stranger)
        await exchange(member, stranger)
        expect(first.connections()).to.have.length(1)
      })

      it('keeps nothing of the many attempts of a stranger', async () => {
        const [first, second] = await hostsOf(lines)
        const relay = await Relay.start(first.port)
        const member = await alone(first, VERSIONS).started()
        const stranger = await alone(second, { ...VERSIONS, timing: { redialMinMs: 1, redialMaxMs: 1 } }).started()
        stranger.links.add(entry(first, relay.port))
        const errors = new Set<Error | undefined>()
        // More than the streams that libp2p allows on a connection.
        await until(() => errors.add(stranger.statusOf(1).lastError).size > 80)
        await stranger.links.stop()
        await until(() => streamsOf(first).length + streamsOf(second).length === 0)
        expect([relay.accepted, member.links.status(), member.ready]).to.deep.equal([1, [], []])
      })
    })
  }

  for (const line of LINES) {
    describe(`on libp2p ${line}`, () => {
      it('backs off from a host that hangs up on it', async () => {
        const connectionGater = { denyInboundUpgradedConnection: () => true }
        const [first, second] = await Promise.all([startHost(line, 0), startHost(3, 1, { connectionGater })])
        const relay = await Relay.start(second.port)
        const stranger = await alone(first, { timing: { redialMinMs: 1, redialMaxMs: NEVER } }).started()
        const startedMs = performance.now()
        stranger.links.add(entry(second, relay.port))
        await until(() => relay.accepted > 11)
        // Eleven pauses that double come to this at the least. Load only adds to it.
        expect(performance.now() - startedMs).to.be.above(1000)
      })

      it('removes a member without onDown, refuses it, and takes it back under its number', async () => {
        const [a, b, c] = await startCluster([line, 3, 3], VERSIONS, VERSIONS, VERSIONS)
        a.links.remove(1)
        a.links.remove(1)
        expect(a.links.send(1, Uint8Array.of(1))).to.equal(false)
        expect((await rejection(a.links.drained(1))).message).to.equal('Member 1 was removed')
        await until(() => b.down.length > 0)
        const errors = new Set<Error | undefined>()
        await until(() => errors.add(b.statusOf(0).lastError).size > 3)
        await roundTrip(a, c)
        expect([a.down, a.ready.length, b.statusOf(0).connected]).to.deep.equal([[], 2, false])
        expect(a.links.status().map(({ member }) => member)).to.deep.equal([2])
        expect((await a.host.components.peerStore.get(b.host.components.peerId)).tags.size).to.equal(0)

        expect(a.links.add((await roster([], [], [], []))[3])).to.equal(3)
        expect(a.links.add(entry(b.host))).to.equal(1)
        await until(() => a.statusOf(1).connected && b.statusOf(0).connected)
        await roundTrip(a, b)
        expect(a.links.status().map(({ member }) => member)).to.deep.equal([1, 2, 3])
      })

      it('gives up a withdrawn address for the new one, and keeps a link that is up', async () => {
        const [first, second] = await hostsOf([line, 3])
        const silent = await Relay.start()
        silent.silent = true
        const a = await alone(first, { ...VERSIONS, timing: { dialTimeoutMs: NEVER } }).started()
        const b = await alone(second, VERSIONS).started()
        b.links.add(entry(first))
        a.links.add(entry(second, silent.port))
        await until(() => silent.accepted > 0)
        expect(a.links.add(entry(second, second.port))).to.equal(1)
        await linked(a, b)
        expect(a.links.add(entry(second, silent.port))).to.equal(1)
        await exchange(a, b)
        expect(a.statusOf(1).addresses[0]).to.include(`${addressOf(silent.port)}/`)
        expect([a.ready, a.down, silent.accepted]).to.deep.equal([[1], [], 1])
      })
    })
  }

  it('stops dialling a removed member, and releases whoever waits for it', async () => {
    const [first, second] = await hostsOf([3, 3])
    const [removed, kept] = [await Relay.start(), await Relay.start()]
    const { links } = await alone(first, {}).started()
    links.add(entry(second, removed.port))
    const waiting = rejection(links.drained(1))
    await until(() => removed.accepted > 1)
    links.remove(1)
    expect((await waiting).name).to.equal('UnknownPeerError')
    links.add((await roster([], [], [kept.port]))[2])
    await until(() => kept.accepted > 1)
    const dials = removed.accepted
    await until(() => kept.accepted > 6)
    expect(removed.accepted).to.equal(dials)
  })

  it('refuses a bad member or number, and changes nothing', async () => {
    const [first, second] = await hostsOf([3, 3])
    const { links } = alone(first, {})
    expect(() => links.add({ peerId: 'nobody', addresses: [] })).to.throw('cannot use "nobody"')
    expect(() => links.add({ ...entry(second), addresses: ['nowhere'] })).to.throw('cannot use "nowhere"')
    expect(() => links.remove(0)).to.throw('Member 0 is this node')
    for (const number of [1, -1, 0.5]) expect(() => links.remove(number)).to.throw(`There is no member ${number}`)
    expect([links.add(entry(first)), links.status(), links.add(entry(second))]).to.deep.equal([0, [], 1])
  })

  it('goes by the list without versions, as release 0.1.0 does, whichever peer id is lower', async () => {
    const hosts = await hostsOf([3, 3])
    const protocol = '/dare-consensus/links/1.0.0'
    const hello = helloBatch({ network: new Uint8Array(0), maxMessageBytes: 9 }, 1)
    // The bare host stands in for the release. It leaves the member's stream unanswered, and opens its own.
    for (const [bare, host] of [hosts, hosts.toReversed()]) {
      for (const listedFirst of [true, false]) {
        let offered = false
        await handle(bare, protocol, (stream) => {
          new Channel(stream).listener = { onFrame: () => (offered = true), onClose: () => undefined }
        })
        const members = [entry(host), entry(bare, bare.port)]
        const settings = { maxMessageBytes: 9, timing: { handshakeTimeoutMs: NEVER } }
        const member = await new Member(host, listedFirst ? members : members.toReversed(), settings).started()
        await until(() => offered)
        const channel = new Channel(await openStream(bare, host, protocol))
        const refused = await new Promise((resolve) => {
          channel.listener = { onFrame: () => resolve(false), onClose: () => resolve(true) }
          channel.write(hello)
        })
        expect(refused).to.equal(listedFirst)
        await Promise.all([member.links.stop(), bare.components.registrar.unhandle(protocol)])
      }
    }
  })

  it('links up in the end without versions, when the lists disagree on the order', async () => {
    const hosts = await hostsOf([3, 2])
    const members = hosts.map((host) => entry(host, host.port))
    for (const lists of [
      [members, members.toReversed()],
      [members.toReversed(), members]
    ]) {
      const pair = await Promise.all(hosts.map((host, i) => new Member(host, lists[i]).started()))
      await until(() => {
        for (const { links } of pair) links.send(1 - links.self, Uint8Array.of(1))
        return pair.every(({ received }) => received.length > 0)
      })
      await Promise.all(pair.map(({ links }) => links.stop()))
    }
  })
})
