import { testCluster } from '@dare-consensus/machine/testing'
import { type ChangeInit, clusterIdOf, memoryKeyStore } from '@dare-consensus/service'
import { bytes, stark } from '@dare-consensus/stark'
import { messageStream, openStream } from '@dare-consensus/transport'
import { expect } from 'chai'
import { peerIdOf } from '../../service/test/hosts.js'
import { onCleanup } from '../../transport/test/support.js'
import { Exchange } from '../src/clients/exchange.js'
import { sha256 } from '../src/platform/node.js'
import { clientProtocol, decodeFrame, encodeFrame, encodeMessage } from '../src/format/wire.js'
import { Roster } from '../src/roster.js'
import {
  bytesOf,
  cleanUp,
  KiB,
  type NodeOptions,
  PERIOD,
  rejection,
  startMachines,
  type TestReplica,
  until
} from './cluster.js'
import { counter } from './machines.js'

const LIMIT = { maxMessageBytes: 2 ** 21 }
const statusOf = ({ app }: TestReplica) => app.consensus.status()
const addressesOf = (nodes: TestReplica[]) => Promise.all(nodes.map((node) => node.address()))
const peerIdsOf = (nodes: TestReplica[]) => Promise.all(nodes.map(({ identity }) => peerIdOf(identity)))

async function startChanging(members: number, cluster = {}, options: () => NodeOptions = () => ({})) {
  const started = await startMachines(counter, {
    members,
    cluster,
    each: () => ({ keyStore: memoryKeyStore(), observers: {}, ...options() })
  })
  const running = () => started.members.filter(({ host }) => host !== undefined)
  async function approve(change: ChangeInit) {
    const seated = running().filter((node) => statusOf(node).role === 'member')
    const quorum = seated.slice(0, statusOf(seated[0]).quorum)
    return (await Promise.all(quorum.map(({ app }) => app.consensus.approveChange(change))))[0].plan
  }
  return {
    ...started,
    approve,
    async newcomers(count: number) {
      const added: TestReplica[] = []
      while (added.length < count) added.push(await started.newcomer())
      return added
    },
    async change(change: ChangeInit) {
      const { committee } = await approve(change)
      await until(() => running().every((node) => statusOf(node).committee > committee))
    }
  }
}

/** Takes a member's place before its clients. It welcomes them, and the test answers. */
async function standIn(
  { host }: TestReplica,
  cluster,
  onAsked: (digest: Uint8Array, say: (message) => Promise<void>) => void
) {
  const protocol = clientProtocol(clusterIdOf(cluster))
  await host.unhandle(protocol)
  await host.handle(protocol, async (incoming) => {
    const stream = messageStream(incoming, LIMIT)
    const say = (message) => stream.write(encodeFrame([encodeMessage(message)]))
    await say({ kind: 'greeting', verdict: 'welcome', name: 'counter', committee: 0 })
    for (let frame; (frame = await stream.read().catch(() => undefined));) {
      for (const { entry, digest = sha256(entry) } of decodeFrame(frame) as never[]) onAsked(digest, say)
    }
  })
}

describe('a machine whose members change', () => {
  afterEach(cleanUp)

  it('runs each call once while every founder is replaced, and takes its clients and replicas along', async () => {
    const { members, client, replica, newcomers, change } = await startChanging(2, { deltaMs: 500 })
    const founders = [...members]
    const [busy, idle, follower] = [await client(50), await client(51), await replica()]
    const counts = [await idle.execute(null)]
    const four = await newcomers(4)
    for (const call of [four[0].app.execute(null), four[0].app.query()]) {
      expect(String(await rejection(call))).to.match(/^NotAMemberError: This node has not been admitted/)
    }
    const seen = []
    const watching = rejection(
      (async () => {
        for await (const count of founders[0].app.watch()) seen.push(count)
      })()
    )
    const live = follower.app.watch()

    let running = true
    const work = async (app) => {
      while (running) {
        counts.push(await app.execute(null))
        const least = Math.max(...counts)
        expect(await app.query()).to.be.at.least(least)
      }
    }
    const lanes = Promise.all([busy, busy, follower.app].map(work))
    const retiring = rejection(work(founders[1].app))
    await change({ add: await addressesOf(four), remove: await peerIdsOf(founders) })
    expect([(await retiring).name, (await watching).name]).to.eql(['NotAMemberError', 'NotAMemberError'])
    expect(seen).to.not.eql([])
    expect((await rejection(founders[0].app.query(undefined, { stale: true }))).message).to.include('is retired')
    await until(() => [busy, idle].every((each) => each.status().committee === 1))
    for (const founder of founders) await founder.stop()
    counts.push(await idle.execute(null))
    running = false
    await lanes

    const late = await client(52, { peers: [await four[3].address()] })
    counts.push(await late.execute(null), await four[2].app.execute(null))
    expect(counts.toSorted((a, b) => a - b)).to.eql(counts.map((_, index) => index + 1))
    expect(await late.query('caller')).to.equal(await peerIdOf(four[2].identity))
    for await (const count of live) if (count === counts.length) break
    await follower.stop()
    const fresh = await replica({ store: undefined, peers: [await four[0].address()] })
    expect(await fresh.app.query()).to.equal(counts.length)
    await until(async () => (await fresh.app.query(undefined, { stale: true })) === counts.length)
    expect([...members, follower, fresh].flatMap(({ problems }) => problems)).to.eql([])
  })

  for (const mode of ['dare', 'stark'] as const) {
    it(`in ${mode}, hands a pruned log's state to newcomers before the founders may stop`, async () => {
      const inStark = mode === 'stark'
      const { members, newcomers, approve, grow, client } = await startChanging(
        1,
        inStark ? { mode, rule: bytes, deltaMs: 300 } : {},
        () => ({ retainHeights: 4, ...(inStark && { stark: stark(bytes) }) })
      )
      const [founder] = members
      const large = bytesOf(20 * KiB)
      await founder.app.execute({ put: ['large', large] }, { id: 'first' })
      await grow(PERIOD + 5)
      await until(() => statusOf(founder).firstHeight > PERIOD)
      const two = await newcomers(2)
      const skipped = new Set()
      for (const node of two) node.app.consensus.addEventListener('skip', () => skipped.add(node))
      await approve({ add: await addressesOf(two), remove: await peerIdsOf([founder]) })
      await until(() => statusOf(founder).safeToStop)
      await founder.stop()

      expect(skipped.size).to.equal(2)
      await until(() => two.every((node) => statusOf(node).role === 'member'))
      expect(await two[0].app.execute({ put: ['large', large] }, { id: 'first' })).to.equal(1)
      expect(await two[1].app.query('caller')).to.equal(await peerIdOf(0))
      const late = await client(50, { peers: [await two[0].address()] })
      expect([await late.query('large'), await late.execute(null)]).to.eql([large, 2])
      expect(members.flatMap(({ problems }) => problems)).to.eql([])
    })
  }

  it("takes a checkpoint at a height that holds the protocol's own entry, and comes to one state by replay or by skipping", async () => {
    const { members, grow, change, newcomer } = await startChanging(1)
    const [first] = members
    await first.app.execute(null)
    await grow(PERIOD - 1)
    expect(statusOf(first).height).to.equal(PERIOD - 1)
    await change({ deltaMs: 150, maxValueBytes: 4 * KiB })
    await until(() => first.app.status().checkpoint?.height === PERIOD)
    expect(await first.app.query()).to.equal(1)

    // One replays from height 1, and the other restarts from the checkpoint. Both must sign the next.
    const second = await newcomer()
    await change({ add: [await second.address()] })
    await first.stop()
    await first.start()
    expect(await second.app.execute(null)).to.equal(2)
    await grow(2 * PERIOD)
    await until(() => members.every(({ app }) => app.status().checkpoint?.height === 2 * PERIOD))
    expect(members.flatMap(({ problems }) => problems)).to.eql([])
  })

  it('follows the largest value up and down, on a member and on a client that has not heard', async () => {
    const { members, change, client } = await startChanging(1, { maxValueBytes: KiB })
    const [{ app }] = members
    const large = { put: ['large', bytesOf(2 ** 20 - 32)] } as never
    expect((await rejection(app.execute(large))).name).to.equal('ValueTooLargeError')
    await app.execute(null)
    await change({ maxValueBytes: 2 ** 22 })
    expect(await app.execute(large, { id: 'x'.repeat(200) })).to.equal(2)
    const caller = await client(50)
    expect(await caller.query('k'.repeat(1020))).to.equal(undefined)
    expect(await caller.execute(large)).to.equal(3)

    // The member takes the call, and cannot put it in the log before the limit falls.
    const propose = app.consensus.propose.bind(app.consensus)
    let release: () => void
    app.consensus.propose = async (value) => {
      if (value.length > KiB) await new Promise<void>((resolve) => (release = resolve))
      return propose(value)
    }
    const inFlight = rejection(caller.execute(large))
    await until(() => release !== undefined)
    await change({ maxValueBytes: KiB })
    release()
    expect(String(await inFlight)).to.match(/^OutcomeUnknownError: .* limit is 1024/)
    for (const each of [app, caller]) expect((await rejection(each.execute(large))).name).to.equal('ValueTooLargeError')
    expect(await caller.execute(null)).to.equal(4)
  })

  it('has a joining or retired node greet a client as such, and name the committee', async () => {
    const { cluster, members, newcomer, change, client } = await startChanging(1)
    const { components } = (await client(50)).host.services.probe
    await newcomer()
    const greeter = async (node: TestReplica) => {
      const peer = { peerId: await peerIdOf(node.identity), addresses: [await node.address()] }
      const opened = await openStream(components, peer, clientProtocol(clusterIdOf(cluster)), {
        signal: new AbortController().signal
      })
      const stream = messageStream(opened, LIMIT)
      return async () => decodeFrame(await stream.read())[0]
    }
    const [before, early] = await Promise.all(members.map(greeter))
    expect(await before()).to.include({ verdict: 'welcome', committee: 0 })
    expect(await early()).to.include({ verdict: 'joining', committee: 0 })
    await change({ add: [await members[1].address()], remove: [await peerIdOf(0)] })
    expect(await before()).to.include({ verdict: 'retired', committee: 1 })
    expect(await (await greeter(members[0]))()).to.include({ verdict: 'retired', committee: 1 })
  })

  it("never adds a former member's answer to a present one's", async () => {
    const { cluster, members, client } = await startMachines(counter, { cluster: { deltaMs: 60_000 } })
    const outcome = (result: number) => ({ kind: 'returned', height: 1, payload: Uint8Array.of(result) })
    const asked = members.map(() => [] as ((result: number) => Promise<void>)[])
    for (const [index, member] of members.entries()) {
      await standIn(member, cluster, (digest, say) =>
        asked[index].push((result) => say({ kind: 'answer', digest, at: 1, outcome: outcome(result) }))
      )
    }
    const { components: host } = (await client(50)).host.services.probe
    const over = new AbortController()
    onCleanup(() => over.abort())
    const roster = new Roster(cluster)
    const lookout = { search: () => undefined } as never
    const exchange = new Exchange({ host, roster, lookout, name: 'counter', signal: over.signal })
    const entries = [1, 2, 3].map((each) => Uint8Array.of(each))
    const answer = exchange.ask(entries[0], undefined)
    /** A later call's answers follow the earlier ones on each line, so those have been read when it returns. */
    const flush = async (entry: Uint8Array, lines: number[]) => {
      const counts = lines.map((line) => asked[line].length)
      let done = false
      void exchange.ask(entry, undefined).then(() => (done = true))
      await until(() => lines.every((line, index) => asked[line].length > counts[index]))
      await Promise.all(lines.map((line, index) => asked[line][counts[index]](0)))
      await until(() => done)
    }
    await until(() => asked.every(({ length }) => length > 0))
    await asked[0][0](66)
    await flush(entries[1], [0, 3])

    const stranger = { ...cluster.members[0], peerId: await peerIdOf(60), addresses: [] }
    const before = asked[1].length
    roster.follow({ number: 1, fromHeight: 9, settings: cluster.settings, members: cluster.members.with(0, stranger) })
    await until(() => asked[1].length > before)
    await asked[1][0](66)
    await flush(entries[2], [1, 2])
    await Promise.all([2, 3].map((line) => asked[line][0](7)))
    expect((await answer).outcome.payload).to.eql(Uint8Array.of(7))
  })

  it('frees a client from what a retired founder has told it, once it reaches a member', async () => {
    const { cluster, members, newcomer, change, client } = await startChanging(1)
    const [founder, heir] = [members[0], await newcomer()]
    await change({ add: [await heir.address()], remove: [await peerIdOf(0)] })
    await until(() => statusOf(founder).safeToStop)
    await Promise.all([founder.app.stop(), heir.stop()])
    const outcome = { kind: 'returned', height: 2 ** 40, payload: Uint8Array.of(9) }
    await standIn(founder, cluster, (digest, say) => void say({ kind: 'answer', digest, at: 2 ** 40, outcome }))
    const caller = await client(50, { peers: [await heir.address()] })
    expect(await caller.query()).to.equal(9)
    await heir.start()
    await until(() => caller.status().committee === 1)
    expect(await caller.execute(null)).to.equal(1)
  })

  it('tells a newcomer with another machine before it is approved, and a client of a bad address', async () => {
    const { newcomer, client } = await startChanging(1)
    const stray = await newcomer({ machine: { ...counter, name: 'other' } })
    expect((await stray.problem('MachineMismatchError')).message).to.include('member 0 runs "counter"')
    expect((await rejection(client(50, { peers: ['/ip4/127.0.0.1/tcp/9'] }))).message).to.include('must end in /p2p/ID')
  })

  it('can be tried in a test cluster', async () => {
    const { cluster, members, client, close } = await testCluster(counter, { members: 2 })
    onCleanup(close)
    const caller = await client()
    await Promise.all(members.map(({ consensus }) => consensus.approveChange({ remove: [cluster.members[0].peerId] })))
    await until(() => members[0].consensus.status().safeToStop)
    expect([await caller.execute(null), await members[1].query()]).to.eql([1, 1])
  })
})
