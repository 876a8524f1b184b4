import {
  batching,
  beginRecovery,
  checkStore,
  InvalidClusterError,
  InvalidPlanError,
  InvalidShareError,
  memoryKeyStore,
  memoryStore,
  NotAMemberError,
  StoreMismatchError,
  ValueTooLargeError,
  watchCommittee
} from '@dare-consensus/service'
import { decodeMessage, encodeMessage } from '@dare-consensus/core'
import { messageStream, openStream } from '@dare-consensus/transport'
import { expect } from 'chai'
import {
  approve,
  change,
  fullAddress,
  membersOf,
  newcomer,
  peerIdOfNode,
  secretsOf,
  startChanging
} from './changing.js'
import {
  bytesOf,
  cleanUp,
  digest,
  KiB,
  MiB,
  onCleanup,
  rejection,
  type TestCluster,
  type TestNode,
  until
} from './cluster.js'
import { createHost, peerIdOf } from './hosts.js'
import { MODES } from './modes.js'

const text = (words: string) => new TextEncoder().encode(words)
const statusOf = (node: TestNode) => node.consensus.status()

/** Proposes from every member until it is stopped. @returns what was acknowledged */
function load(cluster: TestCluster, bytes: number) {
  const acknowledged = new Map<number, string>()
  let count = 0
  let running = true
  const work = async (lane: number) => {
    while (running) {
      const members = membersOf(cluster)
      const value = bytesOf(bytes)
      value.set(text(`value ${count++} `))
      try {
        acknowledged.set((await members[lane % members.length].consensus.propose(value)).height, digest(value))
      } catch (error) {
        if (!(error instanceof NotAMemberError)) throw error
      }
    }
  }
  const lanes = Promise.all([0, 3].map(work))
  return async () => {
    running = false
    await lanes
    return acknowledged
  }
}

async function outsider() {
  const host = await createHost(200, {})
  onCleanup(() => host.stop())
  await host.start()
  return host.services.probe.components
}

describe('changing the members', () => {
  afterEach(cleanUp)

  for (const [name, mode] of Object.entries(MODES)) {
    it(`in ${name}, goes from 1 member to 4, and to 4 with no founder, under load and under one key`, async () => {
      const cluster = await startChanging({ ...mode, members: 1 })
      const [founder] = cluster.members
      const stop = load(cluster, name === 'dare' ? 20 * KiB : 100)
      const three = [
        await newcomer(cluster, mode),
        await newcomer(cluster, { ...mode, line: 2 }),
        await newcomer(cluster, mode)
      ]
      expect(statusOf(three[0])).to.include({ role: 'joining', member: undefined, committee: 0 })
      const grown = await change(cluster, { add: await Promise.all(three.map(fullAddress)) })
      expect(grown.warnings.join()).to.include('The window stays at 2')
      expect(statusOf(founder)).to.include({ role: 'member', member: 0, members: 4, quorum: 3 })

      const last = await newcomer(cluster, mode)
      await change(cluster, { add: [await fullAddress(last)], remove: [await peerIdOf(0)] })
      await until(() => statusOf(founder).safeToStop)
      const acknowledged = await stop()
      expect(await rejection(founder.consensus.propose(text('late')))).to.be.instanceOf(NotAMemberError)
      expect(await secretsOf(founder)).to.deep.equal([])
      await founder.stop()

      // Every vote is needed now.
      await three[0].stop()
      const { height } = await last.consensus.propose(text('after'))
      const log = await cluster.agreedLog(height)
      expect(new Map(log.slice(0, -1).map((each) => [each.height, each.value]))).to.deep.equal(acknowledged)
      for await (const decision of three[1].consensus.decisions({ to: height })) {
        expect(decision.peerId).to.equal(
          three[1].consensus.committee(decision.height).members[decision.proposer].peerId
        )
      }
      expect(log.at(-1).proposer).to.equal(0)
      for (const node of cluster.running) expect(await secretsOf(node)).to.deep.equal(['share-2'])
      expect(three[1].events.committee.map(({ number }) => number)).to.deep.equal([1, 2])
      expect(cluster.members.flatMap(({ events }) => events.fault)).to.deep.equal([])
      await last.stop()
      expect((await checkStore(cluster.file, last.init.store)).values).to.equal(log.length)
    })
  }

  it('brings in an observer, a client, a newcomer, a wiped member and a sleeper, when no founder is left', async () => {
    const init = { observers: {} }
    const cluster = await startChanging({ init, settings: { window: 2 } })
    const founders = [...cluster.members]
    const early = await cluster.observe({ init: { pollMs: 50 } })
    await founders[3].stop()
    const four = [
      await newcomer(cluster, { init }),
      await newcomer(cluster, { init }),
      await newcomer(cluster, { init }),
      await newcomer(cluster, { init })
    ]
    await change(cluster, {
      add: await Promise.all(four.map(fullAddress)),
      remove: await Promise.all(founders.map(peerIdOfNode))
    })
    await until(
      () => statusOf(early).committee === 1 && founders.slice(0, 3).every((node) => statusOf(node).safeToStop)
    )
    for (const node of founders) await node.stop()
    await change(cluster, { renew: true })
    const peers = [await fullAddress(four[1])]

    const controller = new AbortController()
    onCleanup(() => controller.abort())
    const watch = watchCommittee(await outsider(), { cluster: cluster.file, peers, signal: controller.signal })
    await until(async () => (await watch.refresh(), watch.committee.number === 2))
    expect(watch.committee).to.deep.equal(four[0].consensus.committee())

    founders[3].init.peers = peers
    await founders[3].start()
    await until(() => statusOf(founders[3]).safeToStop)
    expect(statusOf(founders[3])).to.include({ role: 'retired', committee: 2 })
    await founders[3].stop()

    // Nobody tells it where the members are: they call it.
    await four[0].stop()
    four[0].init.store = memoryStore()
    await beginRecovery(cluster.file, four[0].init.store, { keyStore: four[0].init.keyStore })
    await four[0].start()
    await until(() => statusOf(four[0]).role === 'member' && statusOf(four[0]).recovering === undefined)
    expect(await secretsOf(four[0])).to.deep.equal(['share-2'])

    const fifth = await newcomer(cluster)
    await change(cluster, { add: [await fullAddress(fifth)] })
    const late = await cluster.observe({ init: { peers, pollMs: 50 } })
    const { height } = await fifth.consensus.propose(text('from the fifth'))
    expect(await cluster.agreedLog(height, [...cluster.running, early, late])).to.have.length(1)
    expect(late.consensus.committee(height)).to.deep.equal(fifth.consensus.committee())
    expect(late.consensus.committee(1).number).to.equal(0)
    expect(late.consensus.committee(height + 1000)).to.equal(undefined)
    expect([...cluster.members, early, late].flatMap(({ events }) => events.fault)).to.deep.equal([])
  })

  it('retires a copy of the only founder from before the change, once its peer answers', async () => {
    const cluster = await startChanging({ members: 1 })
    const [founder] = cluster.members
    const heir = await newcomer(cluster)
    await change(cluster, { add: [await fullAddress(heir)], remove: [await peerIdOf(0)] })
    await until(() => statusOf(founder).safeToStop)
    await founder.stop()
    // Otherwise the heir would call it for a while.
    await heir.restart()
    Object.assign(founder.init, { store: memoryStore(), keyStore: memoryKeyStore(), peers: [await fullAddress(heir)] })
    await founder.start()
    await until(() => statusOf(founder).role === 'retired')
    expect(await rejection(founder.consensus.propose(text('a second log')))).to.be.instanceOf(NotAMemberError)
  })

  it('tells the only founder, once it has lost its store, that it is retired', async () => {
    const cluster = await startChanging({ members: 1 })
    const [founder] = cluster.members
    const heir = await newcomer(cluster)
    await change(cluster, { add: [await fullAddress(heir)], remove: [await peerIdOfNode(founder)] })
    await until(() => statusOf(founder).safeToStop)
    await founder.stop()
    // The heir calls the founder no more after this.
    await heir.stop()
    await heir.start()
    Object.assign(founder.init, { share: undefined, store: memoryStore(), peers: [await fullAddress(heir)] })
    await founder.start()
    await until(() => statusOf(founder).role === 'retired')
  })

  it('names a newcomer that holds up a change, runs the log meanwhile, and erases the pieces of a replaced plan', async () => {
    const cluster = await startChanging()
    const [first, second] = cluster.members
    const absent = await newcomer(cluster, {}, { start: false })
    const add = [await fullAddress(absent)]
    expect(await first.consensus.approveChange({ add })).to.include({ approvals: 1, needed: 3 })
    await second.consensus.approveChange({ add, deltaMs: 300 })
    const { stage, plans, waitsFor } = second.consensus.pendingChange()
    expect(stage).to.equal('approving')
    expect(plans.map(({ plan, approvers }) => [plan.settings.deltaMs, approvers])).to.deep.equal([
      [500, [0]],
      [300, [1]]
    ])
    expect(waitsFor).to.include('2 different plans')

    await approve(cluster, { add })
    await until(() => first.consensus.pendingChange().adopted?.awaited.length === 1)
    expect(first.consensus.pendingChange().waitsFor).to.include(await peerIdOfNode(absent))
    await until(async () => (await secretsOf(first)).length === 4)
    const pieces = await secretsOf(first)
    expect(await cluster.members[3].consensus.approveChange({ add })).to.include({ approvals: 3 })
    await first.consensus.propose(text('meanwhile'))

    await approve(cluster, { add: [`/p2p/${await peerIdOf(50)}`] })
    await until(async () => !(await secretsOf(first)).some((name) => pieces.includes(name)))
    await change(cluster, { renew: true })
    expect(first.consensus.pendingChange()).to.equal(undefined)
    expect(first.consensus.committee().members.map(({ peerId }) => peerId)).to.deep.equal(
      cluster.file.members.map(({ peerId }) => peerId)
    )
  })

  it('raises and lowers the largest value, and still catches up on the old ones', async () => {
    const cluster = await startChanging({ settings: { maxValueBytes: KiB } })
    const [first] = cluster.members
    const batches = batching(first.consensus)
    await change(cluster, { maxValueBytes: 6 * MiB, window: 3, deltaMs: 700 })
    expect(first.consensus.committee().settings).to.include({ maxValueBytes: 6 * MiB, window: 3, deltaMs: 700 })
    await first.consensus.propose(bytesOf(5 * MiB))
    await batches.submit(bytesOf(2 * KiB))
    const fifth = await newcomer(cluster)
    await change(cluster, { maxValueBytes: 100, add: [await fullAddress(fifth)] })
    expect(await rejection(first.consensus.propose(bytesOf(101)))).to.be.instanceOf(ValueTooLargeError)
    const positions = await Promise.all([1, 2, 3].map(() => batches.submit(bytesOf(60))))
    expect(await cluster.agreedLog(positions[2].height)).to.have.length(5)
  })

  it('gives a member that lost its share a new one, and keeps out one that has no key store', async () => {
    const cluster = await startChanging({
      each: (member) => (member === 3 ? { init: { keyStore: undefined } } : undefined)
    })
    const [first, , third, fourth] = cluster.members
    expect((await rejection(fourth.consensus.approveChange({ renew: true }))).message).to.include('no key store')
    await approve(cluster, { renew: true })
    await until(() => fourth.events.problem.some(({ message }) => message.includes('no key store')))
    expect(statusOf(first).committee).to.equal(0)
    fourth.init.keyStore = memoryKeyStore()
    await fourth.restart()
    await until(() => cluster.members.every((node) => statusOf(node).committee === 1))

    third.init.keyStore = memoryKeyStore()
    await third.restart()
    expect(statusOf(third).problem).to.be.instanceOf(InvalidShareError)
    expect(await rejection(third.consensus.propose(text('no vote')))).to.be.instanceOf(NotAMemberError)
    await Promise.all([0, 1, 3].map((member) => cluster.members[member].consensus.approveChange({ renew: true })))
    await until(() => statusOf(third).committee === 2)
    await first.stop()
    await third.consensus.propose(text('with its vote'))
    expect(statusOf(third).problem).to.equal(undefined)

    first.init.keyStore = third.init.keyStore
    expect(await rejection(first.start())).to.be.instanceOf(StoreMismatchError)
  })

  it('holds up a change, and not the log, while a key store cannot write', async () => {
    const inner = memoryKeyStore()
    let full = true
    const keyStore = {
      ...inner,
      set: (name, secret) => (full ? Promise.reject(new Error('ENOSPC')) : inner.set(name, secret))
    }
    const cluster = await startChanging({
      members: 2,
      each: (member) => (member === 1 ? { init: { keyStore } } : undefined)
    })
    await approve(cluster, { renew: true })
    await until(() => statusOf(cluster.members[1]).problem?.message.includes('ENOSPC'))
    await cluster.members[1].consensus.propose(text('meanwhile'))
    expect(statusOf(cluster.members[0]).committee).to.equal(0)
    full = false
    await until(() => cluster.members.every((node) => statusOf(node).committee === 1))
    await until(async () => (await secretsOf(cluster.members[1])).join() === 'share-1')
    const refused = await rejection(beginRecovery(cluster.file, memoryStore(), { keyStore }))
    expect(refused).to.be.instanceOf(InvalidClusterError)
  })

  it('serves an observer of release 0.1.0 up to the first entry of a change, and no further', async () => {
    const cluster = await startChanging({ members: 1, init: { observers: {} } })
    const [{ consensus }] = cluster.members
    const before = await consensus.propose(new Uint8Array())
    await change(cluster, { renew: true })
    const after = await consensus.propose(new Uint8Array())
    const host = await outsider()
    const heightsOn = async (version: string) => {
      const options = { signal: AbortSignal.timeout(60_000) }
      const protocol = `/dare-consensus/${consensus.status().clusterId}/follow/${version}`
      const stream = messageStream(await openStream(host, cluster.file.members[0], protocol, options), {
        maxMessageBytes: 64 * KiB
      })
      await stream.write(encodeMessage({ kind: 'fetch', height: 1 }))
      await stream.close()
      const heights = []
      for (let bytes = await stream.read(); bytes !== undefined; bytes = await stream.read()) {
        const message = decodeMessage(bytes)
        if (message.kind === 'status' && message.certificate.header.length > 0) await stream.read()
        heights.push(message.height)
      }
      return heights
    }
    expect((await heightsOn('1.0.0')).at(-1)).to.equal(before.height)
    expect(await heightsOn('2.0.0')).to.include(after.height)
  })

  it('refuses a mistake by name, and approves nothing', async () => {
    const cluster = await startChanging({ ...MODES.stark })
    const [{ consensus }] = cluster.members
    const [one, two] = cluster.file.members
    const [stranger, other] = [await peerIdOf(50), await peerIdOf(51)]
    const at = (address: string) => `${address}/p2p/${stranger}`
    const good = at('/ip4/127.0.0.1/tcp/9')
    const mistakes: [object, string][] = [
      [{ add: [`/p2p/${two.peerId}`] }, 'is already member 1'],
      [{ add: [good, good] }, 'named twice'],
      [{ remove: [two.peerId, two.peerId] }, 'named twice'],
      [{ remove: [stranger] }, 'is not a member of committee 0'],
      [{ move: [good] }, 'is not a member'],
      [{ remove: ['nobody'] }, '"nobody" is not a peer id'],
      [{ remove: two.peerId }, 'remove must be a list'],
      [{ add: ['/ip4/127.0.0.1/tcp/9'] }, 'must end in /p2p/ID'],
      [{ add: ['127.0.0.1:9'] }, 'is not a multiaddr'],
      [{ add: [null] }, 'is not a multiaddr'],
      [{ add: [stranger] }, `write /p2p/${stranger}`],
      [{ remove: [`/ip4/127.0.0.1/tcp/9/p2p/${two.peerId}`] }, `Give only the peer id, ${two.peerId}`],
      [{ add: [at('/ip4/127.0.0.1')] }, 'has no port'],
      [{ add: [at('/ip4/127.0.0.1/tcp/0')] }, 'port 0'],
      [{ add: [at('/ip4/0.0.0.0/tcp/9')] }, 'is for listening'],
      [{ add: [at('/tcp/9')] }, 'names no host'],
      [{ add: [at(one.addresses[0])] }, `is ${one.peerId}'s too`],
      [{ add: [{ peerId: other, addresses: [good] }] }, 'names another peer'],
      [{ add: [at(`/ip4/127.0.0.1/tcp/9/p2p/${other}`)] }, 'names two peers'],
      [{ add: [{ peerId: stranger, addresses: [at(`/ip4/127.0.0.1/tcp/9/p2p/${other}`)] }] }, 'names two peers'],
      [{ remove: cluster.file.members.map(({ peerId }) => peerId) }, 'leaves no member'],
      [{ renew: true, committee: 3 }, 'for committee 3, and this is committee 0'],
      [{ deltaMs: 0 }, 'deltaMs must be'],
      [{ window: '4' }, 'window must be'],
      [{ maxValueBytes: 2 ** 29 }, 'could not prove'],
      [{ deltaMs: 500 }, 'changes nothing'],
      [{}, 'changes nothing']
    ]
    for (const [mistake, words] of mistakes) {
      const error = await rejection(consensus.approveChange(mistake))
      expect(error, JSON.stringify(mistake)).to.be.instanceOf(InvalidPlanError)
      expect(error.message).to.include(words)
    }
    expect(consensus.pendingChange()).to.equal(undefined)
    expect(consensus.status().height).to.equal(0)

    const add = [good, `/ip4/127.0.0.1/tcp/8/p2p/${other}`, at('/dns4/example.test/tcp/9')]
    const plan = consensus.planChange({ add, remove: [two.peerId] })
    expect(consensus.planChange({ remove: [` ${two.peerId}\n`], add: add.toReversed() })).to.deep.equal(plan)
    expect(plan.members.map(({ peerId }) => peerId)).to.deep.equal(
      cluster.file.members
        .map(({ peerId }) => peerId)
        .with(1, [stranger, other].sort()[0])
        .concat([stranger, other].sort()[1])
    )
    expect(plan.settings).to.include({ leadersPerView: 3, groupSize: 3, window: 8 })
    expect(consensus.planChange({ remove: [one.peerId] }).warnings).to.deep.equal([
      'It will tolerate 0 faults, where it now tolerates 1 fault.'
    ])
  })
})
