import { expect } from 'chai'
import { dialAddress, dialTarget } from '../src/dialling/addresses.js'
import { readUint32, uint32 } from '../src/link/frames.js'
import { linked, Member, roster, roundTrip, type Settings, startCluster } from './cluster.js'
import { addressOf, connect, type Line, LINES, PAIRINGS, startHost } from './hosts.js'
import { Relay } from './relay.js'
import { bytesOf, cleanUp, KiB, MiB, until } from './support.js'

/** Member 0 dials member 1 through a relay, and member 1 knows no address of member 0. */
async function relayedPair(line: Line, ...settings: Settings[]): Promise<{ a: Member; b: Member; relay: Relay }> {
  const [first, second] = await Promise.all([startHost(line, 0), startHost(line, 1)])
  const relay = await Relay.start(second.port)
  const members = await roster([], [relay.port])
  const b = await new Member(second, members, settings[1]).started()
  const a = await new Member(first, members, settings[0]).started()
  await linked(a, b)
  return { a, b, relay }
}

describe('links: dialling and recovery', () => {
  afterEach(cleanUp)

  for (const line of LINES) {
    describe(`on libp2p ${line}`, () => {
      for (const [early, late] of [
        [0, 1],
        [1, 0]
      ] as const) {
        it(`member ${early} keeps dialling until member ${late} starts, and again when it restarts`, async () => {
          const relay = await Relay.start()
          const members = await roster(...[0, 1].map((member) => (member === late ? [relay.port] : [])))
          const a = await new Member(await startHost(line, early), members).started()
          // libp2p's own reconnection gives up after 5.
          await until(() => relay.accepted > 7)
          expect(a.links.send(late, Uint8Array.of(1))).to.equal(false)
          expect(a.statusOf(late).lastError?.name).to.equal('PeerUnreachableError')

          for (const life of [1, 2]) {
            const b = await new Member(await startHost(line, late), members).started()
            relay.target = b.host.port
            await linked(a, b)
            await until(() => a.ready.length === life)
            await roundTrip(a, b)
            expect(a.statusOf(late)).not.to.have.property('lastError')
            expect(b.received).to.deep.equal([])
            relay.target = undefined
            await b.host.stop()
            await b.links.stop()
            await until(() => a.down.length === life)
          }
        })
      }

      it('gets past addresses that hang up, stay silent, or belong to somebody else', async () => {
        const [first, second, stranger] = await Promise.all([startHost(line, 0), startHost(line, 1), startHost(3, 9)])
        const [refusing, silent] = await Promise.all([Relay.start(), Relay.start()])
        silent.silent = true
        const members = await roster([], [refusing.port, silent.port, stranger.port, second.port])
        const b = await new Member(second, members).started()
        const a = await new Member(first, members, { timing: { dialTimeoutMs: 1000 } }).started()
        await linked(a, b)
        await roundTrip(a, b)
        expect(Math.min(refusing.accepted, silent.accepted)).to.be.at.least(1)
        expect(a.statusOf(1).addresses[0]).to.include(`${addressOf(second.port)}/`)
      })

      it('dials an address that the host discovers', async () => {
        const members = await roster([], [])
        const a = await new Member(await startHost(line, 0), members).started()
        const b = await new Member(await startHost(line, 1), members).started()
        await until(() => a.statusOf(1).lastError !== undefined)
        expect(a.statusOf(1).lastError?.message).to.include('no known address')
        const { peerId } = b.host.components
        const address = dialAddress(addressOf(b.host.port), peerId.toString())
        const record = { tags: {}, multiaddrs: [dialTarget(address, peerId.toString())] }
        await a.host.components.peerStore.merge(peerId, record)
        await linked(a, b)
        await roundTrip(a, b)
      })

      it('notices a connection that has silently died, and replaces it', async () => {
        const timing = { heartbeatMs: 50 }
        const { a, b, relay } = await relayedPair(line, { timing })
        relay.freeze()
        a.links.send(1, bytesOf(16 * MiB))
        await until(() => a.down.length > 0)
        expect(a.down[0]?.name).to.equal('LinkTimeoutError')
        // With nothing echoed, no more than the first window was handed to the host.
        expect(a.statusOf(1).bytesSent).to.be.below(MiB)
        await until(() => a.ready.length > 1 && b.ready.length > 1)
        expect(relay.accepted).to.be.above(1)
        expect(b.received).to.deep.equal([])
      })

      it('never repeats or reorders across cuts, and says when to send again', async () => {
        const total = 60
        const numbered = (number: number): Uint8Array[] => [uint32(number), new Uint8Array(number % 2 ? 300 * KiB : 9)]
        const seen: number[] = []
        let sendMissing = (): void => undefined
        const onMessage = (_: number, message: Uint8Array): void => {
          seen.push(readUint32(message))
          if ([35, 42, 49].includes(seen.length)) relay.cut()
        }
        const { a, relay } = await relayedPair(line, { onReady: () => sendMissing() }, { onMessage })
        // Every copy has a number of its own, so a repeat by the link would show.
        sendMissing = () => {
          for (let number = 0; number < total; number++) {
            if (!seen.some((id) => id % total === number)) a.links.send(1, numbered(a.ready.length * total + number))
          }
        }
        sendMissing()
        await until(() => new Set(seen.map((id) => id % total)).size === total)
        await until(() => a.down.length > 0)
        for (const lane of [0, 1]) {
          const ids = seen.filter((id) => id % 2 === lane)
          expect(ids).to.deep.equal([...new Set(ids)].sort((x, y) => x - y))
        }
      })
    })
  }

  for (const lines of PAIRINGS) {
    it(`settles on one link over duplicate connections, between libp2p ${lines.join(' and ')}`, async () => {
      const [first, second] = await Promise.all([startHost(lines[0], 0), startHost(lines[1], 1)])
      await Promise.allSettled([connect(first, second), connect(second, first)])
      const members = await roster([first.port], [second.port])
      for (let race = 0; race < 10; race++) {
        const [a, b] = [new Member(first, members), new Member(second, members)]
        await Promise.all((race % 2 ? [a, b] : [b, a]).map((member) => member.started()))
        await linked(a, b)
        await roundTrip(a, b)
        await roundTrip(a, b)
        expect([a.ready, b.ready, a.down, b.down]).to.deep.equal([[1], [0], [], []])
        await Promise.all([a.links.stop(), b.links.stop()])
      }
    })

    it(`closes the spare connection after simultaneous dials, between libp2p ${lines.join(' and ')}`, async () => {
      const [a, b] = await startCluster(lines)
      await until(() => a.host.connections().length === 1 && b.host.connections().length === 1)
      await roundTrip(a, b)
      expect([a.ready, b.ready, a.down, b.down]).to.deep.equal([[1], [0], [], []])
    })
  }

  it('keeps an idle link for longer than a silent one would last', async () => {
    const timing = { heartbeatMs: 10, maxSilentHeartbeats: 100 }
    const [a, b] = await startCluster([3, 2], { timing })
    const echoBytes = 9
    await until(() => a.statusOf(1).bytesReceived > 150 * echoBytes)
    expect([a.ready, b.ready, a.down, b.down]).to.deep.equal([[1], [0], [], []])
  })
})
