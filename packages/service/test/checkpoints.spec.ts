import { checkStore, MAX_CHUNK_BYTES, memoryStore, type Store } from '@dare-consensus/service'
import { expect } from 'chai'
import { alike, Application, grow, PERIOD } from './application.js'
import { bytesOf, cleanUp, KiB, rejection, startCluster, type TestNode, until } from './cluster.js'

const application = 'test'

/** A store in memory that shows its keys, and can hold up the writes of chunks. */
function watchedStore() {
  const inner = memoryStore()
  const watched = {
    keys: new Set<string>(),
    gate: Promise.resolve(),
    held: false,
    chunkHeights: () => new Set([...watched.keys].flatMap((key) => /^chunk\/(\d+)/.exec(key)?.[1] ?? []).map(Number)),
    store: {
      ...inner,
      async write(changes) {
        if ([...changes.keys()].some((key) => key.startsWith('chunk/'))) {
          watched.held = true
          await watched.gate
        }
        await inner.write(changes)
        for (const [key, record] of changes) watched.keys[record === undefined ? 'delete' : 'add'](key)
      }
    } satisfies Store
  }
  return watched
}

async function alone(options = {}) {
  const cluster = await startCluster({ members: 1, init: { application }, ...options })
  await grow(cluster, PERIOD)
  const [node] = cluster.members
  return { cluster, node, checkpoints: node.consensus.checkpoints }
}

const heldBy = ({ consensus }: TestNode) => consensus.status().checkpoint?.height
const outcomes = ({ events }: TestNode) => events.checkpoint.map(({ height, outcome }) => `${height} ${outcome}`)

async function all(chunks: AsyncIterable<Uint8Array>) {
  const read = []
  for await (const chunk of chunks) read.push(chunk)
  return read
}

describe('A checkpoint', () => {
  afterEach(cleanUp)

  it('comes back from the disk as it was given, and is checked with the store', async () => {
    const { cluster, node, checkpoints } = await alone({ store: 'level' })
    const given = [bytesOf(100 * KiB, 1), new Uint8Array(), bytesOf(5, 2)]
    const buffer = new Uint8Array(100 * KiB)
    function* reusing() {
      for (const chunk of given) {
        buffer.set(chunk)
        yield buffer.subarray(0, chunk.length)
      }
    }
    await checkpoints.take(PERIOD, reusing())
    expect(node.consensus.status().checkpoint).to.include({ height: PERIOD, chunks: 3, bytes: 100 * KiB + 5 })
    await node.restart()
    const { height, chunks } = await node.consensus.checkpoints.load({ atLeast: 0 })
    expect(height).to.equal(PERIOD)
    expect((await all(chunks)).map((chunk) => Buffer.from(chunk))).to.deep.equal(
      given.map((chunk) => Buffer.from(chunk))
    )
    expect((await rejection(all(chunks))).message).to.include('can be read once')

    await node.consensus.checkpoints.take(PERIOD, given)
    await node.consensus.checkpoints.take(PERIOD, given.slice(1))
    await until(() => node.events.checkpoint.length === 3)
    expect(outcomes(node)).to.deep.equal(['64 certified', '64 certified', '64 diverged'])

    await node.stop()
    const { store } = node.init
    await checkStore(cluster.file, store)
    await store.open()
    await store.write(new Map([['chunk/0000000000000064/1/3', bytesOf(5, 3)]]))
    await store.close()
    expect((await rejection(checkStore(cluster.file, store))).message).to.include('64/1/3 is not the one')
    await node.start()
    const damaged = await node.consensus.checkpoints.load({ atLeast: 0 })
    expect((await rejection(all(damaged.chunks))).name).to.equal('StoreDamagedError')
  })

  it('refuses bad input by name, and keeps nothing of it', async () => {
    const watched = watchedStore()
    const { node, checkpoints } = await alone({ store: () => watched.store })
    let closed = false
    function* endless() {
      try {
        for (;;) yield bytesOf(KiB)
      } finally {
        closed = true
      }
    }
    async function* failing() {
      yield bytesOf(1)
      throw new Error('The database is down')
    }
    for (const [call, text] of [
      [() => checkpoints.take(63, []), 'a multiple of 64, not 63'],
      [() => checkpoints.take(640, []), 'cannot have applied height 640'],
      [() => checkpoints.take(PERIOD, bytesOf(3)), 'chunks must be a list'],
      [() => checkpoints.take(PERIOD, [bytesOf(1), 'text']), 'must be a Uint8Array, not a string'],
      [() => checkpoints.take(PERIOD, [new Uint8Array(MAX_CHUNK_BYTES + 1)]), 'the limit is 4194304'],
      [() => checkpoints.take(PERIOD, failing()), 'The database is down'],
      [async () => checkpoints.skip(PERIOD, bytesOf(1025)), 'at most 1024 bytes'],
      [() => checkpoints.load(), 'load needs { atLeast }'],
      [() => checkpoints.load({ atLeast: 0, signal: AbortSignal.timeout(10) }), 'timeout']
    ]) {
      expect((await rejection(call())).message).to.include(text)
    }
    const controller = new AbortController()
    const taking = rejection(checkpoints.take(PERIOD, endless(), { signal: controller.signal }))
    expect((await rejection(checkpoints.take(PERIOD, []))).message).to.include('Another checkpoint is being taken')
    await until(() => watched.keys.size > 400)
    controller.abort()
    expect(await taking).to.equal(controller.signal.reason)
    await until(() => closed && watched.chunkHeights().size === 0)
    expect(node.consensus.status()).to.include({ running: true, checkpoint: undefined })

    const waiting = rejection(checkpoints.load({ atLeast: 0 }))
    node.init.application = undefined
    await node.restart()
    expect((await waiting).name).to.equal('StoppedError')
    expect((await rejection(node.consensus.checkpoints.take(PERIOD, []))).message).to.include('`application`')
    for (const name of ['', 'x'.repeat(129), '\ud800', 5]) {
      await node.stop()
      node.init.application = name
      expect((await rejection(node.start())).message).to.include('application must be a name')
    }
  })

  it('that a stop interrupted is deleted at the next start', async () => {
    const watched = watchedStore()
    const { node, checkpoints } = await alone({ store: () => watched.store })
    async function* stalling() {
      yield bytesOf(10)
      await new Promise(() => {})
    }
    const taking = rejection(checkpoints.take(PERIOD, stalling()))
    await until(() => watched.chunkHeights().size === 1)
    await node.stop()
    expect((await taking).name).to.equal('StoppedError')
    expect(watched.chunkHeights()).to.have.keys([PERIOD])
    await node.start()
    await until(() => watched.chunkHeights().size === 0)
  })

  it('bounds pruning, replaces the one before, and stays while it is being read', async () => {
    const watched = watchedStore()
    const { cluster, node, checkpoints } = await alone({
      store: () => watched.store,
      init: { application, retainHeights: 2 }
    })
    const first = () => node.consensus.status().firstHeight
    await grow(cluster, 2 * PERIOD + 5)
    expect(first()).to.equal(1)
    await checkpoints.take(PERIOD, [bytesOf(10, 1)])
    await until(() => first() === PERIOD + 1)

    const { chunks } = await checkpoints.load({ atLeast: 0 })
    await checkpoints.take(2 * PERIOD, [bytesOf(10, 2)])
    await grow(cluster, 2 * PERIOD + 10)
    expect([heldBy(node), first()]).to.deep.equal([2 * PERIOD, PERIOD + 1])
    expect(Buffer.concat(await all(chunks))).to.deep.equal(Buffer.from(bytesOf(10, 1)))
    await until(() => !watched.keys.has('entry/0000000000000128') && !watched.chunkHeights().has(PERIOD))
    expect(first()).to.equal(2 * PERIOD + 1)
    expect([...watched.keys].filter((key) => /^(chunk|mark)/.test(key))).to.have.length(2)
  })

  it('is signed only once its chunks are durable', async () => {
    const watched = watchedStore()
    let open
    watched.gate = new Promise((resolve) => (open = resolve))
    const each = (member) => (member === 1 ? { store: () => watched.store } : undefined)
    const cluster = await startCluster({ members: 2, init: { application }, each })
    await grow(cluster, PERIOD)
    const [first, second] = cluster.members
    await first.consensus.checkpoints.take(PERIOD, [bytesOf(10)])
    const taking = second.consensus.checkpoints.take(PERIOD, [bytesOf(10)])
    await until(() => watched.held)
    await new Promise((resolve) => setTimeout(resolve, 200))
    expect([heldBy(first), ...outcomes(first), ...outcomes(second)]).to.deep.equal([undefined])
    open()
    await taking
    await until(() => heldBy(first) === PERIOD && heldBy(second) === PERIOD)
  })

  it('shows a member and an observer that they have diverged, and mends them with no log lost', async () => {
    const cluster = await startCluster({ init: { application, observers: {} }, settings: { deltaMs: 100 } })
    const observer = await cluster.observe({ init: { application, pollMs: 50 } })
    const applications = [...cluster.members, observer].map((node) => new Application(node))
    applications[3].noise = applications[4].noise = 'noise'
    const last = await grow(cluster, PERIOD)
    await until(() => applications[3].loaded.length + applications[4].loaded.length === 2)
    await alike(applications, last)
    expect(outcomes(cluster.members[0])).to.deep.equal(['64 certified'])
    for (const node of [cluster.members[3], observer]) {
      expect(node.events.checkpoint).to.deep.equal([{ height: PERIOD, outcome: 'diverged', since: 0 }])
      expect(node.consensus.status()).to.deep.include({
        firstHeight: 1,
        checkpoint: cluster.members[0].consensus.status().checkpoint
      })
    }
  })

  it('that no quorum agrees on is reported by all, in a quiet log, and nothing is pruned', async () => {
    const cluster = await startCluster({ init: { application, retainHeights: 1 } })
    await grow(cluster, PERIOD)
    const [a, b, c, d] = cluster.members.map(({ consensus }) => consensus.checkpoints)
    await Promise.all([a.take(PERIOD, [bytesOf(1, 1)]), b.take(PERIOD, [bytesOf(1, 1)])])
    for (const each of [c, d]) each.skip(PERIOD, bytesOf(8))
    await until(() => cluster.members.every(({ events }) => events.checkpoint.length > 0))
    for (const { events, consensus } of cluster.members) {
      expect(events.checkpoint).to.deep.equal([{ height: PERIOD, outcome: 'split', since: 0 }])
      expect(consensus.status()).to.include({ firstHeight: 1, checkpoint: undefined })
    }
  })

  it('of another application is refused by name', async () => {
    const each = (member) => (member === 3 ? { init: { application: 'other' } } : undefined)
    const cluster = await startCluster({ init: { application }, each })
    for (const node of cluster.members) new Application(node)
    await grow(cluster, PERIOD)
    const { consensus, events } = cluster.members[3]
    const { name, message } = await rejection(consensus.checkpoints.load({ atLeast: 0 }))
    expect(name).to.equal('ApplicationMismatchError')
    expect(message).to.match(/"test", and this node has the application "other"/)
    expect(events.problem.map((each) => each.name)).to.deep.equal([name])
    expect(events.checkpoint).to.deep.equal([])
  })
})
