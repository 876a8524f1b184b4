import * as service from '@dare-consensus/service'
import { expect } from 'chai'
import { bytesOf, cleanUp, onCleanup, startCluster, TestNode, until } from './cluster.js'
import { addressOf, createHost, LINES, peerIdOf, portOf } from './hosts.js'

/** Makes the members that start from now on look at their links 50 times as often. */
function hastenLinkChecks() {
  const { setInterval } = globalThis
  globalThis.setInterval = (callback, ms, ...rest) => setInterval(callback, ms === 500 ? 10 : ms, ...rest)
  onCleanup(() => (globalThis.setInterval = setInterval))
}

const names = ({ events }) => events.problem.map(({ name }) => name)

describe('a member and its host', () => {
  afterEach(cleanUp)

  it('raises a lasting lack of a quorum once, with the causes, until it has passed', async () => {
    hastenLinkChecks()
    const cluster = await startCluster({ down: [0, 1, 2, 3] })
    const [first, ...others] = cluster.members
    first.init.cluster = structuredClone(cluster.file)
    first.init.cluster.members[2].addresses = ['/ip4/127.0.0.1/tcp/1/ws']
    first.init.cluster.members[3].addresses = []
    await first.start()
    const proposal = first.consensus.propose(bytesOf(8))
    await until(() => /Member 1: Cannot reach/.test(first.consensus.status().problem?.message))
    const { problem, running } = first.consensus.status()
    expect(problem).to.be.instanceOf(service.NoQuorumError)
    expect(problem.message).to.include('1 of the 3 members needed is connected')
    expect(problem.message).to.match(/Member 2: .*no transport for the address\. Member 3: .*no known address/)
    expect(running).to.equal(true)

    for (const other of others) await other.start()
    await proposal
    expect(first.consensus.status().problem).to.equal(undefined)
    expect(names(first)).to.deep.equal(['NoQuorumError'])
    for (const other of others) await other.stop()
    await until(() => names(first).length === 2)
  })

  it('says that a key runs twice, on the other members and on both copies', async () => {
    hastenLinkChecks()
    const cluster = await startCluster()
    const [peer, , , original] = cluster.members
    const copy = await new TestNode(3, {}, { cluster: cluster.file, share: cluster.shares[3] }).start()
    const twins = (node) => node.events.problem.filter(({ name }) => name === 'DuplicateKeyError')
    await until(() => [peer, original, copy].every((node) => twins(node).length > 0))
    expect(twins(peer)[0].message).to.include('The key of member 3 runs twice')
    expect(peer.consensus.status().problem?.name).not.to.equal('DuplicateKeyError')
    for (const { consensus } of [original, copy]) {
      expect(consensus.status().problem).to.be.instanceOf(service.DuplicateKeyError)
    }
  })

  it('is in two clusters at once, on either line of libp2p', async () => {
    const hosts = []
    const roster = await Promise.all(LINES.map(async (_, i) => ({ peerId: await peerIdOf(i), addresses: [] })))
    const [red, blue] = [0, 1].map(() => service.createCluster({ members: roster }))
    for (const [i, line] of LINES.entries()) {
      const member = ({ cluster, shares }) => {
        const own = structuredClone(cluster)
        if (i === 1) own.members[0].addresses = [addressOf(portOf(hosts[0]))]
        return service.dare({ cluster: own, share: shares[i], store: service.memoryStore() })
      }
      const host = await createHost(i, { red: member(red), blue: member(blue) }, { line })
      onCleanup(() => host.stop())
      await host.start()
      hosts.push(host)
    }
    const decide = async (name, { cluster }, value) => {
      const { height, certificate } = await hosts[0].services[name].propose(value)
      service.verifyCertificate(cluster, certificate, value)
      await until(() => hosts[1].services[name].status().height >= height)
    }
    await Promise.all([decide('red', red, bytesOf(8, 1)), decide('blue', blue, bytesOf(8, 2))])
    for (const host of hosts) await host.services.red.stop()
    await decide('blue', blue, bytesOf(8, 3))
  })

  for (const line of LINES) {
    it(`keeps no announcement that a stranger sends it, on libp2p ${line}`, async () => {
      const [member] = (await startCluster({ members: 1, line, gossip: true })).members
      const { pubsub } = member.host.services
      const topic = `/dare-consensus/${member.consensus.status().clusterId}/certificates/1.0.0`
      const stranger = await createHost(50, {}, { line, gossip: true })
      onCleanup(() => stranger.stop())
      await stranger.start()
      await stranger.dial(member.host.getMultiaddrs()[0])
      const theirs = stranger.services.pubsub
      await until(() => theirs.streamsOutbound.size > 0)
      // As if the member had subscribed. The other topic shows what gossipsub does with no validator.
      for (const each of [topic, 'other']) {
        theirs.topics.set(each, new Set([String(member.host.peerId)]))
        await theirs.publish(each, bytesOf(100))
      }
      const kept = () => [...pubsub.mcache.msgs.values()].map(({ message }) => message.topic)
      await until(() => kept().includes('other') && pubsub.seenCache.size === 2)
      expect(kept()).to.deep.equal(['other'])
      await member.consensus.stop()
      expect(pubsub.topicValidators.size).to.equal(0)
    })
  }

  it('tells an observer why each member does not serve it, until one does', async () => {
    const each = (member) => (member === 1 ? { init: { observers: { allow: [] } } } : undefined)
    const cluster = await startCluster({ members: 3, down: [2], each })
    const observer = await cluster.observe({ init: { pollMs: 20 } })
    const causes = /Member 0: It does not serve observers.* Member 1: It hung up.* Member 2: Cannot reach/
    await until(() => causes.test(observer.consensus.status().problem?.message))
    cluster.members[2].init.observers = {}
    await cluster.members[2].start()
    await observer.log((await cluster.members[0].consensus.propose(bytesOf(5000))).height)
    expect(observer.consensus.status().problem).to.equal(undefined)
    expect(observer.consensus.status().bytesReceived).to.be.above(5000)
    expect(names(observer)).to.deep.equal(['NotServedError'])
  })
})
