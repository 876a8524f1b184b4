import { expect } from 'chai'
import { links } from '../src/index.js'
import { Channel } from '../src/link/channel.js'
import { Batch, FrameType, uint32 } from '../src/link/frames.js'
import { helloBatch } from '../src/link/hello.js'
import { Member, roster, roundTrip, startCluster } from './cluster.js'
import { handle, LINES, openStream, PAIRINGS, startHost } from './hosts.js'
import { bytesOf, cleanUp, digest, KiB, MiB, until } from './support.js'

const versions = { min: 1, max: 1 }
const unequal = (maxMessageBytes: number) => ({ versions, unequalLimits: true, maxMessageBytes })
const limitFrame = (bytes: number): Batch => new Batch().add(FrameType.limit, [uint32(bytes)])

describe('links: unequal limits', () => {
  afterEach(cleanUp)

  for (const lines of PAIRINGS) {
    it(`drops what is over the peer's limit until that rises, between libp2p ${lines.join(' and ')}`, async () => {
      const timing = { readyIntervalMs: 0 }
      const [a, b] = await startCluster(lines, { ...unequal(MiB), timing }, unequal(100))
      for (const [round, bytes] of [101, 100 * KiB, MiB].entries()) {
        const message = bytesOf(bytes)
        expect(a.links.send(1, message)).to.equal(false)
        let drained = false
        void a.links.drained(1).then(() => (drained = true))
        for (let i = 0; i < 3; i++) await roundTrip(a, b)
        expect([a.ready.length, drained]).to.deep.equal([1 + round, false])
        expect(a.statusOf(1).peerMaxMessageBytes).to.be.below(bytes)

        b.links.raiseLimits({ maxMessageBytes: bytes })
        await until(() => a.ready.length === 2 + round && drained)
        expect(a.links.send(1, message)).to.equal(true)
        await until(() => b.received.length > round)
        expect(digest(b.messages[round])).to.equal(digest(message))
      }
      expect(a.statusOf(1)).not.to.have.property('peerMaxMessageBytes')
      b.links.raiseLimits({ maxMessageBytes: 2 * MiB })
      for (let i = 0; i < 3; i++) await roundTrip(a, b)
      expect([a.ready.length, b.ready, a.down, b.down]).to.deep.equal([4, [0], [], []])
    })
  }

  for (const line of LINES) {
    it(`raises the queue and the allowance with it, and lowers nothing, on libp2p ${line}`, async () => {
      const holding = { ...unequal(20 * KiB), onMessage: () => new Promise<void>(() => undefined) }
      const [a, b] = await startCluster([line, line], unequal(20 * KiB), holding)
      const message = bytesOf(100 * KiB)
      const fill = (): number => Array.from({ length: 9 }, () => a.links.send(1, message)).filter(Boolean).length
      expect(fill).to.throw('the limit is 20480')
      b.links.raiseLimits({ maxMessageBytes: message.length })
      a.links.raiseLimits({ maxMessageBytes: message.length })
      a.links.raiseLimits({ maxMessageBytes: 1, maxQueuedBytes: 1 })
      await roundTrip(a, b)
      expect(fill()).to.equal(2)
      await until(() => b.received.length === 2)
      a.links.raiseLimits({ maxQueuedBytes: 5 * message.length })
      expect(fill()).to.equal(5)
      await roundTrip(a, b)
      expect([b.received.length, a.statusOf(1).queuedBytes]).to.deep.equal([2, 5 * message.length])
      b.links.raiseLimits({ maxMessageBytes: 2 * message.length })
      await until(() => a.statusOf(1).queuedBytes === 3 * message.length && b.received.length === 4)
      expect([a.down, b.down]).to.deep.equal([[], []])
    })
  }

  it('starts afresh on a new link, whose peer may have a lower limit', async () => {
    const [a, b] = await startCluster([3, 2], unequal(300), unequal(200))
    expect(a.links.send(1, bytesOf(300))).to.equal(false)
    const drained = a.links.drained(1)
    await b.links.stop()
    await new Member(b.host, await roster([], []), unequal(100)).started()
    await drained
    await until(() => a.ready.length === 2)
    expect([101, 100].map((bytes) => a.links.send(1, bytesOf(bytes)))).to.deep.equal([false, true])
  })

  it('tells the peer of a limit that rose during the handshake', async () => {
    const [host, bare] = await Promise.all([startHost(3, 0), startHost(3, 1)])
    const told: string[] = []
    await handle(bare, '/dare-consensus/links/2.0.0', (stream) => {
      const channel = new Channel(stream)
      const onFrame = ({ type, payload }): void => {
        if (type === FrameType.limit) told.push(Buffer.from(payload).toString('hex'))
        if (type !== FrameType.hello) return
        member.links.raiseLimits({ maxMessageBytes: 0x200 })
        channel.write(helloBatch({ ...unequal(1), network: new Uint8Array(0) }, 1))
      }
      channel.listener = { onFrame, onClose: () => undefined }
    })
    const member = new Member(host, await roster([], [bare.port]), unequal(0x100))
    await member.started()
    await until(() => told.length > 0)
    expect(told).to.deep.equal(['00000200'])
  })

  it('needs the option at both ends for the limits to differ, and both say so', async () => {
    const [a, b] = await startCluster([3, 2], unequal(100), { versions, maxMessageBytes: 100 })
    a.links.raiseLimits({ maxMessageBytes: 200 })
    await roundTrip(a, b)
    expect(a.links.send(1, bytesOf(101))).to.equal(false)
    await b.links.stop()
    await b.links.start()
    const errors = () => [a.statusOf(1), b.statusOf(0)].map(({ lastError }) => lastError?.name)
    await until(() => errors().every((name) => name === 'LinkMismatchError'))
    expect([a.ready, b.ready]).to.deep.equal([[1], [0]])
  })

  const violations = [
    ['of 101 bytes; the limit is 100', unequal(100), unequal(500), new Batch().add(FrameType.small, [bytesOf(101)])],
    ['lowered its limit from 500 to 499', unequal(100), unequal(500), limitFrame(499)],
    ['unknown type 9', { maxMessageBytes: 100 }, { maxMessageBytes: 100 }, limitFrame(500)]
  ] as const
  for (const [message, ours, theirs, frame] of violations) {
    it(`drops the link of a peer that breaks a rule: ${message}`, async () => {
      const [host, faulty] = await Promise.all([startHost(3, 0), startHost(3, 1)])
      const protocol = '/test/limits/1.0.0'
      const member = await new Member(host, await roster([], []), { ...ours, protocol }).started()
      const channel = new Channel(await openStream(faulty, host, protocol))
      channel.write(helloBatch({ ...theirs, network: new Uint8Array(0) }, 1))
      await until(() => member.ready.length > 0 && channel.writable)
      channel.write(frame)
      await until(() => member.down.length > 0)
      expect(member.down[0].name).to.equal('LinkViolationError')
      expect(member.down[0].message).to.include(message)
    })
  }

  it('refuses settings that cannot be used, and changes nothing', async () => {
    const [{ components }, members] = [await startHost(3, 0), await roster([], [])]
    expect(() => links({ members, unequalLimits: true })(components)).to.throw('unequalLimits needs versions')
    expect(() => links({ members, versions })(components).raiseLimits({})).to.throw('needs the option unequalLimits')
    const service = links({ members, ...unequal(100) })(components)
    for (const bad of [NaN, 0.5, -1, 2 ** 32, '200']) {
      expect(() => service.raiseLimits({ maxMessageBytes: bad })).to.throw('maxMessageBytes must be')
      expect(() => service.raiseLimits({ maxMessageBytes: 200, maxQueuedBytes: bad })).to.throw('maxQueuedBytes must')
    }
    expect(() => service.send(1, bytesOf(101))).to.throw('the limit is 100')
  })
})
