import { connect as connectSocket } from 'node:net'
import { expect } from 'chai'
import { dialAddress, dialTarget } from '../src/dialling/addresses.js'
import { linked, Member, roster, roundTrip } from './cluster.js'
import { addressOf, connect, type Host, type Line, LINES, startHost } from './hosts.js'
import { Relay } from './relay.js'
import { cleanUp, onCleanup, until } from './support.js'

/** Member 1 has these options, and otherwise libp2p's own limits. Only member 0 can dial, through a relay. */
async function pair(line: Line, options: object = {}) {
  const [first, second] = await Promise.all([
    startHost(3, 0),
    startHost(line, 1, { connectionManager: {}, ...options })
  ])
  const relay = await Relay.start()
  const members = await roster([(await Relay.start()).port], [relay.port])
  const b = await new Member(second, members).started()
  const a = await new Member(first, members).started()
  const join = async () => {
    relay.target = second.port
    await linked(a, b)
    await roundTrip(a, b)
  }
  const part = async () => {
    relay.target = undefined
    relay.cut()
    await until(() => !a.statusOf(1).connected && !b.statusOf(0).connected)
  }
  return { a, b, relay, join, part }
}

/** One more connection, even if there is one already. */
function connectAgain(from: Host, to: Host) {
  const peerId = to.components.peerId.toString()
  const target = dialTarget(dialAddress(addressOf(to.port), peerId), peerId)
  return from.components.connectionManager.openConnection(target, { force: true })
}

/** A caller that never begins its handshake. */
async function idleSocket(host: Host) {
  const socket = connectSocket(host.port, '127.0.0.1').on('error', () => undefined)
  onCleanup(() => socket.destroy())
  await new Promise((resolve) => socket.resume().on('connect', resolve).on('close', resolve))
  return socket
}

const peersOf = (host: Host) => host.connections().map(({ remotePeer }) => String(remotePeer))
const FOR_EVER = { inboundUpgradeTimeout: 3_600_000 }

describe('links: a host that strangers crowd', () => {
  afterEach(cleanUp)

  for (const line of LINES) {
    describe(`on libp2p ${line}`, () => {
      it('lets a member in and back in when it is full, and lets no more strangers in', async () => {
        const maxConnections = 6
        const { a, b, join, part } = await pair(line, {
          connectionManager: { maxConnections, inboundConnectionThreshold: 1000 }
        })
        const [stranger, late] = [await startHost(3, 9), await startHost(3, 10)]
        for (let round = 0; round < 2; round++) {
          while (b.host.connections().length < maxConnections) {
            const before = b.host.connections().length
            await connectAgain(stranger, b.host)
            await until(() => b.host.connections().length > before)
          }
          const opened = []
          b.host.components.events.addEventListener('connection:open', ({ detail }) =>
            opened.push(`${detail.remotePeer}`)
          )
          await connect(late, b.host).catch(() => undefined)
          await until(() => late.connections().length === 0)
          await join()
          expect(new Set(opened)).to.deep.equal(new Set([String(a.host.components.peerId)]))
          await until(() => b.host.connections().length <= maxConnections)
          await part()
          await until(() => !peersOf(b.host).includes(String(a.host.components.peerId)))
        }
      })

      it('lets a member in while idle sockets hold every pending handshake, and counts them right', async () => {
        const { b, join } = await pair(line, { connectionManager: { ...FOR_EVER, inboundConnectionThreshold: 1000 } })
        const sockets = await Promise.all(Array.from({ length: 30 }, () => idleSocket(b.host)))
        await join()
        // With every member linked, the host's own limit holds again.
        const refused = await idleSocket(b.host)
        await until(() => refused.destroyed)
        for (const socket of sockets) socket.destroy()
        await until(() => b.host.components.connectionManager.incomingPendingConnections === 0)
      })

      it("lets a member in when others have spent its address's rate", async () => {
        const { b, join } = await pair(line)
        b.host.components.connectionManager.inboundConnectionRateLimiter.block('127.0.0.1', 3600)
        await join()
      })

      const refusals = {
        'deny list': { connectionManager: { deny: ['/ip4/127.0.0.1'] } },
        gater: { connectionGater: { denyInboundUpgradedConnection: () => true } }
      }
      for (const [what, options] of Object.entries(refusals)) {
        it(`still refuses a member whom the host's ${what} refuses`, async () => {
          const { b, relay } = await pair(line, options)
          b.host.components.connectionManager.inboundConnectionRateLimiter.block('127.0.0.1', 3600)
          relay.target = b.host.port
          const before = relay.accepted
          await until(() => relay.accepted > before + 3)
          expect([b.ready, b.host.connections()]).to.deep.equal([[], []])
        })
      }

      it('does not let one member fill it', async () => {
        const { a, b, join } = await pair(line, { connectionManager: { inboundConnectionThreshold: 1000 } })
        await join()
        for (let i = 0; i < 12; i++) await connectAgain(a.host, b.host)
        await until(() => a.host.connections().length <= 8 && b.host.connections().length <= 8)
        await roundTrip(a, b)
        expect(b.down).to.deep.equal([])
      })
    })
  }

  it('holds a bounded number of idle callers, and drops the oldest for a member', async () => {
    const { b, join } = await pair(3, { connectionManager: { ...FOR_EVER, inboundConnectionThreshold: 1000 } })
    const sockets = []
    while (sockets.length < 11) sockets.push(await idleSocket(b.host))
    // Ten are libp2p's own pending handshakes, so the eleventh is the first to wait for a second chance.
    while (!sockets[10].destroyed) sockets.push(await idleSocket(b.host))
    await join()
    expect(sockets.length).to.be.above(256)
    await until(() => sockets.filter(({ destroyed }) => !destroyed).length <= 10 + 256)
  })
})
