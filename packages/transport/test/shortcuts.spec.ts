import type { Socket } from 'node:net'
import { expect } from 'chai'
import { socketOf, spareWindowUpdates } from '../src/host/shortcuts.js'
import type { HostConnection } from '../src/host/host.js'
import { roundTrip, type Member, startCluster } from './cluster.js'
import { PAIRINGS } from './hosts.js'
import { bytesOf, cleanUp, KiB, until } from './support.js'

const NO_HEARTBEAT = { timing: { heartbeatMs: 600_000 } }

/** Counts the calls into the kernel. */
function countWrites({ host }: Member): { count: number } {
  const writes = { count: 0 }
  for (const socket of host.connections().map((each) => socketOf(each) as Socket)) {
    for (const name of ['_write', '_writev'] as const) {
      const write = Reflect.get(socket, name) as () => void
      socket[name] = (...args: unknown[]): void => {
        writes.count++
        Reflect.apply(write, socket, args)
      }
    }
  }
  return writes
}

describe('links: shortcuts', () => {
  afterEach(cleanUp)

  it('spends one socket write on the small messages of a turn, and none on a reply', async () => {
    const [a, b] = await startCluster([3, 3], NO_HEARTBEAT, NO_HEARTBEAT)
    await roundTrip(a, b)
    const writes = [countWrites(a), countWrites(b)]
    const turns = 20
    for (let turn = 1; turn <= turns; turn++) {
      for (const bytes of [100, KiB, KiB]) a.links.send(1, bytesOf(bytes))
      await until(() => b.received.length === 3 * turn)
    }
    // The margin is for the host's own traffic, such as the end of a stream that lost to another.
    expect(writes[0]?.count).to.be.within(turns, 1.5 * turns)
    expect(writes[1]?.count).to.be.below(turns / 2)
  })

  for (const lines of PAIRINGS) {
    it(`keeps yamux's window open for a trickle, from libp2p ${lines.join(' to ')}`, async () => {
      const [a, b] = await startCluster(lines, NO_HEARTBEAT, NO_HEARTBEAT)
      for (let count = 1; count <= 40; count++) {
        a.links.send(1, bytesOf(14 * KiB))
        await until(() => b.received.length === count)
      }
      expect([...a.down, ...b.down]).to.deep.equal([])
    })
  }

  it('leaves alone a muxer or a transport that it does not know', () => {
    let updates = 0
    const stream = { status: 'open', abort: () => undefined, sendWindowUpdate: () => void updates++ }
    spareWindowUpdates(stream)
    stream.sendWindowUpdate()
    expect(updates).to.equal(1)
    for (const connection of [{}, { maConn: {} }, { maConn: { socket: {} } }]) {
      expect(socketOf(connection as HostConnection)).to.equal(undefined)
    }
  })
})
