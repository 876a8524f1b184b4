import assert from 'node:assert/strict'
import { test } from 'node:test'
import * as service from '@dare-consensus/service'
import { payments, stark } from '@dare-consensus/stark'
import { clusterIdOf, verify } from '../verifier.mjs'
import { bytesOf, collect, digestOf, has, hasFigures, hexOf, named, noiseOf, textOf, until } from './support/common.mjs'
import { newPeers, rosterOf, startHost } from './support/host.mjs'

const { batchEntries, batching, beginRecovery, checkStore, createCluster, dare, levelStore, memoryStore } = service
const { parseCluster, parseShare, verifyCertificate } = service

const EVENTS = ['decision', 'fault', 'link', 'phase', 'problem', 'slow', 'timeout']
const error = (name) => named(service[name], name)
const asFile = (json) => JSON.parse(JSON.stringify(json))

/** An application's own store, with the four methods that 0.1.0 asked for. */
function ownStore() {
  const store = {
    records: new Map(),
    failures: 0,
    location: 'a Map',
    open: async () => {},
    close: async () => {},
    get: async (key) => store.records.get(key)?.slice(),
    async write(changes) {
      if (store.failures > 0 && store.failures--) throw new Error('The disk is full')
      for (const [key, record] of changes) {
        assert.match(key, /^[ -~]{1,127}$/)
        if (record === undefined) store.records.delete(key)
        else store.records.set(key, new Uint8Array(record))
      }
    }
  }
  return store
}

/** Deals a cluster, and gives a function that starts one of its nodes. A number past the members' is an observer. */
async function deal(t, members, settings = {}) {
  const peers = await newPeers(members + 1)
  const dealt = createCluster({ members: rosterOf(peers.slice(0, members)), ...settings })
  const cluster = parseCluster(asFile(dealt.cluster))
  const shares = dealt.shares.map((share) => parseShare(asFile(share)))
  async function start(number, init = {}, metrics = undefined) {
    const events = Object.fromEntries(EVENTS.map((name) => [name, []]))
    function prepare({ consensus }) {
      for (const name of EVENTS) consensus.addEventListener(name, ({ detail }) => events[name].push(detail))
    }
    const make = dare({ cluster, share: shares[number], store: memoryStore(), ...init })
    const metered = (components) => make(Object.create(components, { metrics: { value: metrics } }))
    const host = await startHost(t, peers[number], { consensus: metrics === undefined ? make : metered }, prepare)
    return { host, events, consensus: host.services.consensus }
  }
  return { cluster, shares, peers, start }
}

/** The values up to a height, each checked against its certificate. */
async function logOf({ consensus }, to, from) {
  const decisions = await collect(consensus.decisions({ from, to }))
  for (const { height, proposer, value, certificate } of decisions) {
    has(certificate, { height, proposer })
    assert.equal(verifyCertificate(consensus.cluster, certificate, value), true)
    verify(asFile(consensus.cluster), asFile(certificate), value)
  }
  return decisions.map(({ height, proposer, value }) => [height, proposer, digestOf(value)])
}

/** Proposes a value, and gives the line that it must have in `logOf`. */
async function decide({ consensus }, value) {
  const { height, certificate } = await consensus.propose(value, { signal: new AbortController().signal })
  verify(consensus.cluster, certificate, value)
  assert.equal(certificate.height, height)
  return [height, consensus.status().member, digestOf(value)]
}

test('each error is a class that bears its name', () => {
  const names = `ClusterMismatch InvalidCertificate InvalidCluster InvalidOption InvalidShare InvalidValue NotAMember
    NotServed Proving Pruned QueueFull Stopped StoreDamaged StoreLocked StoreMismatch StoreMissing StoreWrite ValueTooLarge`
  for (const name of names.split(/\s+/))
    has(new service[`${name}Error`]('why'), { name: `${name}Error`, message: 'why' })
})

test('four members keep one log through a stop, a catch-up and a lost store, and an observer follows it', async (t) => {
  const { cluster, start } = await deal(t, 4, { deltaMs: 100, window: 2, maxValueBytes: 300_000 })
  const contexts = []
  async function validate(value, context) {
    contexts.push(context)
    if (textOf(value) === 'thrown out') throw new Error('Our own reason')
    return textOf(value) !== 'refused'
  }
  const stores = [levelStore('member-0'), levelStore('member-1', { create: true }), memoryStore(), ownStore()]
  const startMember = (member) => start(member, { store: stores[member], validate, observers: {} })
  const nodes = await Promise.all([0, 1, 2, 3].map(startMember))
  await until(() => nodes.every(({ consensus }) => consensus.status().connected === 4))

  const values = [bytesOf('small'), noiseOf(300_000), new Uint8Array(), bytesOf('small')]
  const log = (await Promise.all(nodes.map((node, member) => decide(node, values[member])))).sort(([a], [b]) => a - b)
  const last = () => log.at(-1)[0]
  for (const node of nodes) assert.deepEqual(await logOf(node, last()), log)

  const [{ consensus, events }] = nodes
  const certificates = await collect(consensus.certificates({ from: 1, to: last() }))
  await until(() => events.decision.length === 4)
  assert.deepEqual(events.decision, certificates)
  assert.ok(events.link.some(({ member, connected }) => member === 3 && connected))
  assert.ok(
    events.phase.length > 0 && events.phase.every(({ height, phase, view }) => height > 0 && phase && view >= 0)
  )
  assert.ok(contexts.length > 0)
  for (const { height, previous, proposer, signal } of contexts) {
    assert.ok(previous < height && proposer in nodes && signal instanceof AbortSignal)
  }
  const status = consensus.status()
  has(status, { running: true, member: 0, members: 4, quorum: 3, firstHeight: 1, decidedBytes: 300_010 })
  has(status, { clusterId: hexOf(clusterIdOf(cluster)), pendingProposals: 0, pendingBytes: 0, recovering: undefined })
  hasFigures(status, 'height latestHeight connected bytesSent bytesReceived repairBytes')
  assert.ok(status.height >= last() && Array.isArray(status.phases) && status.problem === undefined)
  assert.ok(['native', 'portable'].includes(status.backends.bls) && status.backends.reedSolomon === 'simd')
  assert.deepEqual(
    status.links.map(({ member }) => member),
    [1, 2, 3]
  )

  await assert.rejects(consensus.propose(bytesOf('refused')), error('InvalidValueError'))
  await assert.rejects(consensus.propose(bytesOf('thrown out')), {
    name: 'InvalidValueError',
    message: /Our own reason/
  })
  await assert.rejects(consensus.propose(new Uint8Array(300_001)), error('ValueTooLargeError'))

  await nodes[1].host.stop()
  log.push(await decide(nodes[2], bytesOf('while 1 is down')))
  await until(() => events.link.some(({ member, connected }) => member === 1 && !connected))
  const checked = await checkStore(cluster, levelStore('member-1'))
  has(checked, { firstHeight: 1, values: 4, bytes: 300_010 })
  stores[1] = levelStore('member-1', { create: false })
  nodes[1] = await startMember(1)
  assert.deepEqual(await logOf(nodes[1], last()), log)

  await nodes[3].host.stop()
  stores[3] = ownStore()
  await beginRecovery(cluster, stores[3])
  nodes[3] = await startMember(3)
  await until(() => nodes[3].consensus.status().recovering === undefined)
  const observer = await start(4, { pollMs: 50 })
  const following = observer.consensus.decisions({ from: last() + 1 }).next()
  log.push(await decide(nodes[3], bytesOf('after the recovery')))
  assert.equal(textOf((await following).value.value), 'after the recovery')
  for (const node of [...nodes, observer]) assert.deepEqual(await logOf(node, last()), log)
  has(observer.consensus.status(), { running: true, member: undefined })
  await assert.rejects(observer.consensus.propose(bytesOf('mine')), error('NotAMemberError'))
  assert.deepEqual(
    nodes.flatMap((node) => node.events.fault),
    []
  )
})

for (const [mode, init] of [
  ['dare', { rule: payments }],
  ['stark', { stark: stark(payments) }]
]) {
  test(`${mode}: a rule says what is valid`, async (t) => {
    const { cluster, start } = await deal(t, 4, { mode, rule: payments, epoch: 7 })
    has(cluster, { version: 1, epoch: 7, mode, rule: { name: 'payments', id: payments.id } })
    const nodes = await Promise.all([0, 1, 2, 3].map((member) => start(member, init)))
    await assert.rejects(nodes[0].consensus.propose(new Uint8Array(128)), error('InvalidValueError'))
    const line = await decide(
      nodes[1],
      payments.encode([{ id: 1, from: 7, to: 9, amount: 250, memo: bytesOf('rent') }])
    )
    for (const node of nodes) assert.deepEqual(await logOf(node, line[0]), [line])
  })
}

test('batched entries keep their order and their places, and an invalid one fails alone', async (t) => {
  const { start } = await deal(t, 1)
  const validate = (value) => (batchEntries(value) ?? []).every((entry) => textOf(entry) !== 'bad')
  const { consensus } = await start(0, { validate })
  const log = batching(consensus, { maxBatchBytes: 64, maxPendingBytes: 2 ** 20 })
  await consensus.propose(bytesOf('not a batch'))
  const texts = Array.from({ length: 12 }, (_, index) => (index === 5 ? 'bad' : `entry ${index}`))
  const outcomes = await Promise.allSettled(texts.map((text) => log.submit(bytesOf(text))))
  error('InvalidValueError')(outcomes[5].reason)
  const placed = outcomes.flatMap(({ value }, at) => (at === 5 ? [] : [[value.height, value.index, 0, texts[at]]]))
  const entries = await collect(batching(consensus).entries({ from: 1, to: placed.at(-1)[0] }))
  assert.deepEqual(
    entries.map(({ height, index, proposer, entry }) => [height, index, proposer, textOf(entry)]),
    placed
  )
  await assert.rejects(log.submit(new Uint8Array(65)), error('ValueTooLargeError'))
  assert.deepEqual(batchEntries(bytesOf('DAREB\x01\0\0\0\x02hi\0\0\0\0')).map(textOf), ['hi', ''])
  assert.equal(batchEntries(bytesOf('not a batch')), undefined)
})

test('a node prunes, reports its figures, outlasts a failing disk, and starts again after a stop', async (t) => {
  const { cluster, start } = await deal(t, 1)
  const [store, gauges] = [ownStore(), new Map()]
  const metrics = { registerMetricGroup: (name, options) => void gauges.set(name, options) }
  const node = await start(0, { store, retainHeights: 2 }, metrics)
  const { consensus, events } = node

  const [first] = await decide(node, bytesOf('first'))
  store.failures = 1
  for (const text of ['second', 'third']) await decide(node, bytesOf(text))
  assert.ok(events.problem.some((problem) => problem instanceof service.StoreWriteError))
  await until(() => consensus.status().firstHeight > first)
  await assert.rejects(logOf(node, first, first), error('PrunedError'))
  const figures = gauges.get('libp2p_dare_status').calculate()
  has(figures, { connected_members: 1, decided_bytes: 16, healthy: 1 })
  hasFigures(figures, 'height latest_height pending_proposals pending_bytes sent_bytes received_bytes repair_bytes')

  const [controller, reason] = [new AbortController(), new Error('Enough')]
  const reading = consensus.decisions({ from: 1e9, signal: controller.signal }).next()
  controller.abort(reason)
  await assert.rejects(reading, (thrown) => thrown === reason)
  await consensus.stop()
  assert.equal(consensus.status().running, false)
  await assert.rejects(consensus.propose(bytesOf('late')), error('StoppedError'))
  await consensus.start()
  const [height] = await decide(node, bytesOf('fourth'))
  await node.host.stop()

  const progress = []
  const checked = await checkStore(cluster, store, { onProgress: (each) => progress.push(each) })
  assert.ok(checked.height >= height && progress.at(-1).lastHeight === checked.height)
  await assert.rejects(checkStore(cluster, store, { signal: AbortSignal.abort(reason) }), (thrown) => thrown === reason)
  for (const key of store.records.keys()) store.records.set(key, new Uint8Array(9).fill(255))
  await assert.rejects(checkStore(cluster, store), error('StoreDamagedError'))
})

test('without a quorum a proposal waits, until it is aborted or the node stops', async (t) => {
  const { cluster, start } = await deal(t, 4)
  const { host, consensus, events } = await start(0, { maxPendingBytes: 10 })
  const [controller, reason] = [new AbortController(), new Error('Enough')]
  const aborted = consensus.propose(bytesOf('four'), { signal: controller.signal })
  const stopped = assert.rejects(consensus.propose(bytesOf('four')), error('StoppedError'))
  await assert.rejects(consensus.propose(bytesOf('four')), error('QueueFullError'))
  has(consensus.status(), { pendingProposals: 2, pendingBytes: 8, connected: 1, height: 0 })
  controller.abort(reason)
  await assert.rejects(aborted, (thrown) => thrown === reason)

  const store = memoryStore()
  await beginRecovery(cluster, store)
  has((await start(2, { store })).consensus.status().recovering, { untilHeight: undefined })
  const other = await start(1, { cluster: { ...cluster, epoch: 1 } })
  await until(() => [...events.problem, ...other.events.problem].some(({ name }) => name === 'ClusterMismatchError'))
  await host.stop()
  await stopped
})

test('cluster files, shares, stores and certificates are checked', async (t) => {
  const settings = { deltaMs: 250, adaptiveDelta: false, window: 1, maxValueBytes: 99, leadersPerView: 1, groupSize: 1 }
  const { cluster, shares, peers, start } = await deal(t, 1, { ...settings, opening: true, retrievalOnDemand: false })
  has(cluster.settings, { ...settings, opening: true, retrievalOnDemand: false })
  has(cluster.members[0], rosterOf(peers)[0])
  has(shares[0], { version: 1, member: 0 })
  has(parseCluster({ ...cluster, settings: {} }).settings, { deltaMs: 500, window: 2, maxValueBytes: 32 * 2 ** 20 })
  assert.throws(() => parseCluster({ ...cluster, groupKey: 'none' }), error('InvalidClusterError'))
  assert.throws(() => createCluster({ members: [] }), error('InvalidClusterError'))
  assert.throws(() => parseShare({ ...shares[0], secret: 'none' }), error('InvalidShareError'))
  await assert.rejects(beginRecovery(cluster, memoryStore()), error('InvalidClusterError'))

  const other = await deal(t, 1)
  await assert.rejects(start(0, { share: other.shares[0] }), error('InvalidShareError'))
  await assert.rejects(start(0, { retainHeights: -1 }), error('InvalidOptionError'))
  await assert.rejects(start(0, { store: levelStore('absent', { create: false }) }), error('StoreMissingError'))
  const observers = { allow: [peers[1].peerId], max: 2, bytesPerSecond: 2 ** 20 }
  const node = await start(0, { store: levelStore('single'), observers })
  await assert.rejects(levelStore('single').open(), error('StoreLockedError'))
  const value = bytesOf('signed')
  const { height, certificate } = await node.consensus.propose(value)
  assert.deepEqual(await logOf(await start(1, { pollMs: 50 }), height), [[height, 0, digestOf(value)]])
  await node.host.stop()
  await assert.rejects(other.start(0, { store: levelStore('single') }), error('StoreMismatchError'))

  const invalid = error('InvalidCertificateError')
  assert.throws(() => verifyCertificate(cluster, certificate, bytesOf('forged')), invalid)
  assert.throws(() => verifyCertificate(cluster, { ...certificate, height: height + 1 }, value), invalid)
  assert.throws(() => verifyCertificate(other.cluster, certificate, value), invalid)
})
