import { spawnSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { type Reading, recover, resolveParameters } from '@dare-consensus/core'
import { expect } from 'chai'
import { bytesOf, cleanUp, digest, KiB, startCluster, temporaryFolder, until } from './cluster.js'
import { CachedStore } from './disk.js'
import { forkMember } from './fork.js'
import { MODES } from './modes.js'
import { tapWire } from './wire.js'

/** The part of a height's state that each kind of message is a promise about. */
const PROMISES = {
  ack: (state) => state.acknowledged.length > 0,
  'prepare-share': (state) => state.view > 1 || state.voted !== undefined,
  'prepare-vote': (state, { view }) => state.view > view || state.voted !== undefined,
  'precommit-vote': (state, { view }) => state.prepared?.view >= view,
  'commit-vote': (state, { view }) => state.lock?.view >= view
}

function readSynced<T>({ synced }: CachedStore, reading: Reading<T>) {
  let next = reading.next()
  while (!next.done) next = reading.next(synced.get(next.value))
  return next.value
}

/** Replays a trace of system calls. At each marked send, it lists what a loss of power could still take. */
function replay(trace: string, store: string) {
  const unsynced = new Set<string>()
  const synced = new Set<string>()
  const sends = []
  // The count of commits and LevelDB's diary and lock are not needed after a crash.
  const matters = (path) => path.startsWith(store) && !/\/(commits|LOG|LOCK)$/.test(path)
  for (const line of trace.split('\n')) {
    const [, call, open = '', text = ''] = /^\d+ +(\w+)\((?:\d+<([^>]*)>)?(?:[^"]*"([^"]*)")?/.exec(line) ?? []
    if (text.startsWith('SEND ')) sends.push({ kind: text.slice(5), unsynced: [...unsynced], synced: [...synced] })
    else if (/write/.test(call) && matters(open)) unsynced.add(open)
    else if (/sync/.test(call) && unsynced.delete(open)) synced.add(open)
    else if (/unlink/.test(call)) unsynced.delete(text)
    else if ((/mkdir/.test(call) || line.includes('O_CREAT')) && matters(text)) unsynced.add(dirname(text))
  }
  return sends
}

describe('Power loss', () => {
  afterEach(cleanUp)

  for (const [name, mode] of Object.entries(MODES)) {
    it(`loses no vote and no acknowledged value when it strikes every member, in the mode ${name}`, async () => {
      const cluster = await startCluster({ ...mode, settings: { deltaMs: 100 }, store: () => new CachedStore() })
      const stores = cluster.members.map(({ init }) => init.store as CachedStore)
      for (const store of stores) store.syncMs = 5
      const parameters = resolveParameters({ members: 4, mode: mode.mode })
      const broken = []
      let strikeAt
      tapWire(({ from, message, pass }) => {
        const { head, heights } = readSynced(stores[from], recover(parameters))
        const state = heights.get(message.height)?.state
        const kept = PROMISES[message.kind]
        if (kept && message.height > head.height && !(state && kept(state, message))) broken.push(message)
        if (message.kind === strikeAt) {
          strikeAt = undefined
          for (const store of stores) store.losePower()
        }
        pass()
      })

      const acknowledged = []
      const propose = async (member, value) => {
        const { height } = await cluster.members[member].consensus.propose(value)
        acknowledged.push({ height, proposer: member, value: digest(value) })
      }
      for (const [index, kind] of ['ack', 'prepare-share', 'commit-vote', 'decide'].entries()) {
        await propose(index, bytesOf(100, index))
        strikeAt = kind
        // One value travels in the opening's messages, and the other in a transfer.
        const pending = Promise.allSettled([propose(1, bytesOf(100, 10 + index)), propose(2, bytesOf(20 * KiB, index))])
        await until(() => strikeAt === undefined)
        await Promise.all(cluster.members.map((node) => node.stop()))
        await pending
        for (const node of cluster.members) await node.start()
      }
      await propose(3, bytesOf(100, -1))

      const log = await cluster.agreedLog(acknowledged.at(-1).height)
      expect(log).to.include.deep.members(acknowledged)
      expect(new Set(log.map(({ value }) => value)).size).to.equal(log.length)
      expect(broken).to.be.empty
      expect(cluster.members.flatMap(({ events }) => events.fault)).to.be.empty
    })
  }

  const strace = ['strace', '-f', '-y', '-z', '--seccomp-bpf', '-e', 'trace=/write|sync|mkdir|unlink|^open']
  if (spawnSync(strace[0], [...strace.slice(1), 'true'], { stdio: 'ignore' }).status !== 0) return

  it('finds every file and folder synced before a message leaves, under strace', async () => {
    const cluster = await startCluster({ down: [2, 3] })
    const [first, , , traced] = cluster.members
    const trace = join(temporaryFolder(), 'trace')
    const member = await forkMember(traced, [...strace, '-o', trace])
    await first.consensus.propose(bytesOf(100 * KiB))
    await member.ask({ propose: 'small' })
    await member.stop()

    const sends = replay(readFileSync(trace, 'utf8'), traced.path)
    expect(sends.map(({ kind }) => kind)).to.include.members(['ack', 'prepare-share', 'commit-vote', 'decision'])
    expect([...new Set(sends.flatMap(({ unsynced }) => unsynced))].join()).to.equal('')
    const { synced } = sends.find(({ kind }) => kind === 'ack')
    expect(synced).to.include.members(['..', '.', 'db', 'pending'].map((name) => join(traced.path, name)))
    expect(synced.join())
      .to.match(/pending\/value/)
      .and.match(/db\/\d+\.log/)
  })
})
