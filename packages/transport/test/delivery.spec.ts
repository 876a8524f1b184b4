import { expect } from 'chai'
import { CHUNK_BYTES, MAX_SMALL_BYTES } from '../src/link/frames.js'
import { roundTrip, startCluster } from './cluster.js'
import { PAIRINGS } from './hosts.js'
import { bytesOf, cleanUp, digest, KiB, MiB, until } from './support.js'

const isSmall = (message: Uint8Array): boolean => message.length <= MAX_SMALL_BYTES
const byLane = (messages: Uint8Array[]): unknown => ({
  small: messages.filter(isSmall).map(digest),
  large: messages.filter((message) => !isSmall(message)).map(digest)
})

describe('links: delivery', () => {
  afterEach(cleanUp)

  for (const lines of PAIRINGS) {
    it(`delivers each lane once and in order, both ways, between libp2p ${lines.join(' and ')}`, async () => {
      const [a, b] = await startCluster(lines)
      const edges = [0, 1, MAX_SMALL_BYTES, MAX_SMALL_BYTES + 1, CHUNK_BYTES, CHUNK_BYTES + 1, 2 * CHUNK_BYTES, 3 * MiB]
      const sent = [...edges, ...edges.toReversed(), ...Array<number>(500).fill(100)].map(bytesOf)
      for (const message of sent) {
        const pieces = [message.subarray(0, 7), new Uint8Array(0), message.subarray(7)]
        expect([a.links.send(1, message), b.links.send(0, pieces)]).to.deep.equal([true, true])
      }
      await until(() => a.received.length >= sent.length && b.received.length >= sent.length)
      await roundTrip(a, b)
      for (const member of [a, b]) {
        expect(byLane(member.messages)).to.deep.equal(byLane(sent))
        expect(member.ready).to.have.length(1)
        expect(member.down).to.deep.equal([])
      }
    })

    it(`lets a small message overtake a large one, from libp2p ${lines.join(' to ')}`, async () => {
      const value = bytesOf(16 * MiB)
      const arrived = { now: 0, atSend: 0, atDelivery: 0 }
      const [a, b] = await startCluster(
        lines,
        {},
        {
          onProgress: (_, { receivedBytes }) => {
            arrived.now = receivedBytes
            if (arrived.atSend > 0 || receivedBytes < 6 * MiB) return
            arrived.atSend = receivedBytes
            a.links.send(1, Uint8Array.of(1))
          },
          onMessage: (_, message) => {
            if (isSmall(message)) arrived.atDelivery = arrived.now
          }
        }
      )
      a.links.send(1, value)
      await until(() => b.received.length === 2)
      expect(b.messages.map(digest)).to.deep.equal([Uint8Array.of(1), value].map(digest))
      // Only what was already in flight can be ahead of it.
      expect(arrived.atDelivery - arrived.atSend).to.be.within(0, 4 * MiB + CHUNK_BYTES)
    })
  }

  it('carries 32 MiB behind a header, into memory from allocate, and reports progress', async () => {
    const pieces = [bytesOf(200, 1), bytesOf(32 * MiB, 2)]
    const whole = Buffer.concat(pieces)
    const progress: Array<{ head: Uint8Array; receivedBytes: number; totalBytes: number }> = []
    const [a, b] = await startCluster(
      [2, 3],
      {},
      {
        allocate: (bytes) => new Uint8Array(new SharedArrayBuffer(bytes)),
        onProgress: (_, step) => progress.push(step)
      }
    )
    expect(a.links.send(1, pieces)).to.equal(true)
    expect(a.statusOf(1).queuedBytes).to.equal(whole.length)
    await until(() => b.received.length === 1)

    expect(digest(b.messages[0])).to.equal(digest(whole))
    expect(b.messages[0]?.buffer).to.be.instanceOf(SharedArrayBuffer)
    expect(progress).to.have.length(Math.ceil(whole.length / CHUNK_BYTES))
    const head = new Uint8Array(whole.subarray(0, KiB))
    expect(progress.at(-1)).to.deep.equal({ head, receivedBytes: whole.length, totalBytes: whole.length })
    expect(a.statusOf(1).queuedBytes).to.equal(0)
    expect(a.statusOf(1).bytesSent).to.be.within(whole.length, whole.length * 1.001)
    expect(b.statusOf(0).bytesReceived).to.be.within(whole.length, a.statusOf(1).bytesSent)
  })

  it('names the sender in a cluster of both lines', async () => {
    const cluster = await startCluster([3, 2, 3, 2])
    for (const { links } of cluster) {
      for (const { member } of links.status()) links.send(member, Uint8Array.of(links.self, member))
    }
    await until(() => cluster.every(({ received }) => received.length === 3))
    for (const [self, { received }] of cluster.entries()) {
      const others = [0, 1, 2, 3].filter((other) => other !== self)
      expect(received).to.have.deep.members(others.map((from) => ({ from, message: Uint8Array.of(from, self) })))
    }
  })

  it('withdraws queued and part-sent messages, and keeps the link', async () => {
    const withdrawal = new AbortController()
    const { signal } = withdrawal
    const limits = { maxMessageBytes: 8 * MiB, maxUnprocessedBytes: 8 * MiB }
    const [a, b] = await startCluster([3, 3], limits, { ...limits, onProgress: () => withdrawal.abort() })
    const kept = bytesOf(MiB)
    a.links.send(1, new Uint8Array(8 * MiB), { signal })
    a.links.send(1, new Uint8Array(MiB), { signal })
    a.links.send(1, kept)
    a.links.send(1, Uint8Array.of(1), { signal: AbortSignal.abort() })
    await until(() => b.received.length > 0)
    await roundTrip(a, b)
    expect(b.messages.map(digest)).to.deep.equal([digest(kept)])
    expect(a.statusOf(1).bytesSent).to.be.below(6 * MiB)
    expect([a.ready, a.down, b.down]).to.deep.equal([[1], [], []])
  })

  it('survives callbacks that fail, and a receiver that transfers its messages away', async () => {
    const fail = (): never => {
      throw new Error('A fault in the application')
    }
    const limits = { maxMessageBytes: MiB, maxUnprocessedBytes: MiB, maxQueuedBytes: 4 * MiB }
    const [a, b] = await startCluster(
      [3, 3],
      { ...limits, onReady: fail },
      {
        ...limits,
        allocate: fail,
        onProgress: fail,
        onMessage: (_, message): Promise<void> | undefined => {
          if (isSmall(message)) return undefined
          structuredClone(message, { transfer: [message.buffer as ArrayBuffer] })
          return b.received.length % 2 === 0 ? fail() : Promise.reject(new Error('A later fault'))
        }
      }
    )
    // Each fills the allowance, so the next arrives only if the failure released it.
    for (let i = 0; i < 4; i++) a.links.send(1, new Uint8Array(MiB))
    await until(() => b.received.length === 4)
    await roundTrip(a, b)
    expect([a.down, b.down]).to.deep.equal([[], []])
  })
})
