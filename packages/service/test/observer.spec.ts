import { decodeMessage, encodeMessage } from '@dare-consensus/core'
import { checkStore, NotAMemberError, NotServedError } from '@dare-consensus/service'
import { messageStream, openStream } from '@dare-consensus/transport'
import { expect } from 'chai'
import { bytesOf, cleanUp, KiB, MiB, onCleanup, rejection, startCluster, until } from './cluster.js'
import { createHost, LINES, peerIdOf } from './hosts.js'

const NEVER_MS = 2 ** 31 - 1

const idOf = (cluster) => cluster.members[0].consensus.status().clusterId
const followOf = (cluster) => `/dare-consensus/${idOf(cluster)}/follow/2.0.0`
const topicOf = (cluster) => `/dare-consensus/${idOf(cluster)}/certificates/1.0.0`
const encode = (message) => Buffer.concat(encodeMessage(message))
const subscribers = ({ services }, cluster) => services.pubsub.getSubscribers(topicOf(cluster)).map(String)

/** A host that is neither a member nor an observer, and speaks to member 0 by hand. */
async function stranger(cluster, identity, options = {}) {
  const host = await createHost(identity, {}, options)
  await host.start()
  onCleanup(() => host.stop())
  const open = async (protocol = followOf(cluster)) => {
    const { signal } = new AbortController()
    const stream = await openStream(host.services.probe.components, cluster.file.members[0], protocol, { signal })
    return messageStream(stream, { maxMessageBytes: MiB })
  }
  /** Every message of the answer, or the error that ended the stream. */
  const ask = async (request = encode({ kind: 'fetch', height: 1 }), protocol?) => {
    try {
      const stream = await open(protocol)
      await stream.write(request)
      await stream.close()
      const answer = []
      for (let next; (next = await stream.read());) answer.push(next)
      return answer
    } catch (error) {
      return error
    }
  }
  return { host, open, ask }
}

/** Makes a member answer observers in another way. */
async function misserve(cluster, member, serve) {
  const { host } = cluster.members[member]
  await host.unhandle(followOf(cluster))
  await host.handle(followOf(cluster), (stream) => serve(messageStream(stream, { maxMessageBytes: MiB })))
}

describe('an observer', () => {
  afterEach(cleanUp)

  for (const line of LINES) {
    it(`follows a mixed cluster through gossipsub on libp2p ${line}, with polling off`, async () => {
      const init = { observers: {} }
      const cluster = await startCluster({ gossip: true, init, each: (member) => ({ line: member % 2 ? 2 : 3 }) })
      const observer = await cluster.observe({ line, gossip: true, init: { pollMs: NEVER_MS } })
      const deaf = await cluster.observe({ line, init: { pollMs: NEVER_MS } })
      const ready = async () => {
        await until(() => [observer, deaf].every(({ consensus }) => consensus.status().connected >= 2))
        const peerId = observer.host.peerId.toString()
        await until(() => cluster.members.filter(({ host }) => subscribers(host, cluster).includes(peerId)).length >= 2)
      }
      const follows = async (length) => {
        const { height } = await cluster.members[0].consensus.propose(bytesOf(length))
        await cluster.agreedLog(height, [cluster.members[0], observer])
      }
      await ready()
      for (const length of [0, 200 * KiB]) await follows(length)

      await observer.consensus.stop()
      await observer.consensus.start()
      await ready()
      await follows(10)
      // The same observer without gossipsub shows that nothing else brought the news.
      expect(deaf.height).to.equal(0)
    })
  }

  it('polls where there is no gossipsub, resumes from its store, and cannot propose', async () => {
    const cluster = await startCluster({ members: 1, init: { observers: {} } })
    const observer = await cluster.observe({ store: 'level', init: { pollMs: 20 } })
    await cluster.members[0].consensus.propose(bytesOf(70 * KiB))
    await observer.log(1)
    await observer.stop()
    expect(await checkStore(cluster.file, observer.init.store)).to.include({ height: 1, values: 1 })
    await cluster.members[0].consensus.propose(bytesOf(8))
    await observer.start()
    await cluster.agreedLog(2, [cluster.members[0], observer])
    expect(observer.events.decision.map(({ height }) => height)).to.deep.equal([1, 2])
    expect(await rejection(observer.consensus.propose(bytesOf(8)))).to.be.instanceOf(NotAMemberError)
  })

  it('takes no forged certificate and no wrong value', async () => {
    const cluster = await startCluster({ members: 2, init: { observers: {} } })
    await cluster.members[0].consensus.propose(bytesOf(8))
    const [status, value] = await (await stranger(cluster, 50)).ask()
    const { certificate } = decodeMessage(status)
    const forged = encode({ kind: 'status', height: 1, certificate: { ...certificate, view: 9 } })
    for (const [member, answer] of [
      [forged, value],
      [status, bytesOf(8, 1)]
    ].entries()) {
      await misserve(cluster, member, (stream) => Promise.allSettled(answer.map((each) => stream.write(each))))
    }
    const { events, consensus } = await cluster.observe()
    await until(() => events.problem.length > 0)
    expect(events.fault.slice(0, 2)).to.have.deep.members([
      { member: 0, reason: 'a forged certificate for height 1' },
      { member: 1, reason: 'a wrong value for height 1' }
    ])
    expect(consensus.status().height).to.equal(0)
  })

  it('waits for a silent member once, and not at every turn', async () => {
    const cluster = await startCluster({ init: { observers: {} } })
    let asked = 0
    await misserve(cluster, 1, () => asked++)
    const observer = await cluster.observe({ init: { pollMs: 20 } })
    await until(() => asked > 0)
    for (let i = 0; i < 4; i++) await observer.log((await cluster.members[0].consensus.propose(bytesOf(8))).height)
    expect(asked).to.equal(1)
  })

  describe('Limits', () => {
    const serving = async (observers, options = {}) => {
      const cluster = await startCluster({ members: 1, init: { observers }, ...options })
      await cluster.members[0].consensus.propose(bytesOf(8))
      return cluster
    }

    it('is not served unless a member opts in, and says so', async () => {
      const { events } = await (await serving(undefined)).observe()
      await until(() => events.problem.length > 0)
      expect(events.problem[0]).to.be.instanceOf(NotServedError)
    })

    it('is served only if it is on the list', async () => {
      const cluster = await serving({ allow: [await peerIdOf(50)] })
      expect(await (await stranger(cluster, 50)).ask()).to.have.length(2)
      expect(await (await stranger(cluster, 51)).ask()).to.be.instanceOf(Error)
    })

    for (const line of LINES) {
      it(`holds one of \`max\` places at most, on libp2p ${line}`, async () => {
        const cluster = await serving({ max: 2 }, { line })
        const [a, b, c] = await Promise.all([50, 51, 52].map((identity) => stranger(cluster, identity)))
        const hold = async ({ open }) => {
          const stream = await open()
          await stream.write(encode({ kind: 'fetch', height: 1 }))
          return stream
        }
        const held = await hold(a)
        expect(await a.ask()).to.be.instanceOf(Error)
        expect(await b.ask()).to.have.length(2)
        await hold(b)
        expect(await b.ask()).to.be.instanceOf(Error)
        expect(await c.ask()).to.be.instanceOf(Error)
        await held.close()
        while (await held.read());
        expect(await c.ask()).to.have.length(2)
      })

      it(`is hung up on for a bad request, as is a stranger that poses as a member, on libp2p ${line}`, async () => {
        const cluster = await serving({}, { line })
        const { ask } = await stranger(cluster, 50)
        for (const request of [bytesOf(20), bytesOf(MiB), encode({ kind: 'ask', height: 1 })]) {
          expect(await ask(request)).to.be.instanceOf(Error)
        }
        expect(await ask(bytesOf(20), '/dare-consensus/links/1.0.0')).to.be.instanceOf(Error)
        expect(await ask(encode({ kind: 'fetch', height: 10 ** 9 }))).to.deep.equal([])
        const { consensus, events } = cluster.members[0]
        expect(consensus.status()).to.include({ running: true, bytesReceived: 0 })
        expect(events.problem).to.be.empty
      })
    }

    it('shares `bytesPerSecond` with all the others', async () => {
      const cluster = await serving({ bytesPerSecond: MiB })
      await cluster.members[0].consensus.propose(bytesOf(512 * KiB))
      const both = await Promise.all([50, 51].map((identity) => stranger(cluster, identity)))
      const startMs = performance.now()
      for (const answer of await Promise.all(both.map(({ ask }) => ask()))) expect(answer).to.have.length(11)
      // A slow machine can only make this longer.
      expect(performance.now() - startMs).to.be.above(950)
    })

    it('holds up no decision by not reading', async () => {
      const cluster = await serving({ bytesPerSecond: 2 ** 30 })
      const { consensus } = cluster.members[0]
      await consensus.propose(bytesOf(4 * MiB))
      const stream = await (await stranger(cluster, 50)).open()
      await stream.write(encode({ kind: 'fetch', height: 2 }))
      await stream.close()
      await stream.read()
      expect((await consensus.propose(bytesOf(8))).height).to.equal(3)
    })

    it('relays no forged announcement, and stops checking those of its sender', async () => {
      const cluster = await serving({})
      const [status] = await (await stranger(cluster, 50)).ask()
      const observer = await cluster.observe({ gossip: true })
      const validate = observer.host.services.pubsub.topicValidators.get(topicOf(cluster))
      const forged = encode({ ...decodeMessage(status), height: 10 ** 9 })
      const verdicts = [
        ['a', forged],
        ['a', status],
        ['b', bytesOf(MiB)],
        ['c', status],
        ['d', status]
      ].map(([from, data]) => validate(from, { data }))
      expect(verdicts).to.deep.equal(['reject', 'ignore', 'reject', 'accept', 'ignore'])
      expect(observer.consensus.status().latestHeight).to.equal(1)
    })
  })
})
