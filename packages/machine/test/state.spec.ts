import { expect } from 'chai'
import fc from 'fast-check'
import { MemoryLevel } from 'memory-level'
import { temporaryFolder } from '../../service/test/cluster.js'
import { bytesOf, cleanUp, KiB, rejection, until } from '../../transport/test/support.js'
import { encodeChunks } from '../src/format/chunk.js'
import { Access, Turn } from '../src/state/access.js'
import { Database } from '../src/state/database.js'
import { HEAD_KEY, REPLICATED } from '../src/state/keys.js'
import { restore } from '../src/state/restore.js'
import { CLUSTER_ID, command, Log } from './log.js'

async function all<T>(items: AsyncIterable<T>) {
  const list: T[] = []
  for await (const item of items) list.push(item)
  return list
}

const map = {
  name: 'map',
  apply(state, { writes, list }) {
    for (const [key, value] of writes) value === null ? state.delete(key) : state.put(key, value)
    return list && all(state.list(list))
  }
}

const order = (a: string, b: string) => Buffer.compare(Buffer.from(a), Buffer.from(b))

function listed(model: Map<string, unknown>, { prefix = '', gt, gte, lt, lte, limit }) {
  const holds = (key, bound, test) => bound === undefined || test(order(key, bound))
  return [...model]
    .filter(([key]) => key.startsWith(prefix) && holds(key, gt, (o) => o > 0) && holds(key, gte, (o) => o >= 0))
    .filter(([key]) => holds(key, lt, (o) => o < 0) && holds(key, lte, (o) => o <= 0))
    .sort(([a], [b]) => order(a, b))
    .slice(0, limit)
}

/** As a browser's: it reads only by promises, and an iterator sees what is written under it. */
function plainLevel() {
  const level = new MemoryLevel()
  Object.assign(level.supports, { getSync: false })
  const iterator = level.iterator.bind(level)
  level.iterator = (options) => {
    let bound = { gte: options.gte }
    const nextv = async () => {
      const { lt, keyEncoding, valueEncoding } = options
      const rows = await iterator({ ...bound, lt, keyEncoding, valueEncoding, limit: 1 }).all()
      if (rows.length > 0) bound = { gt: rows[0][0] }
      return rows
    }
    return options.gte === undefined ? iterator(options) : { nextv, close: async () => undefined }
  }
  return level
}

const onDisk = async (log: Log) => log.database.decode((await log.database.get(HEAD_KEY)) ?? Uint8Array.of(0))

async function reach(log: Log, height: number) {
  while ((await onDisk(log)).height !== height) await new Promise((resolve) => setTimeout(resolve, 10))
}

describe('the state', () => {
  afterEach(cleanUp)

  const key = fc.string({
    unit: fc.constantFrom('a', 'b', '\0', 'é', '\ud7ff', '\uffff', '😀', '\u{10ffff}'),
    maxLength: 3
  })
  const writes = fc.array(fc.tuple(key, fc.option(fc.nat(), { freq: 3 })), { maxLength: 60, size: 'max' })
  const list = fc.record({ prefix: key, gt: key, gte: key, lt: key, lte: key, limit: fc.nat(9) }, { requiredKeys: [] })
  const commands = fc.array(fc.record({ writes, list: fc.oneof(list, fc.constant({})) }), { maxLength: 4 })
  const heights = fc.sample(commands, { numRuns: 40, seed: 1 })

  it('is an ordered map, whose old heights stay readable, with the same checkpoint in every kind of database', async () => {
    const digests = new Set()
    for (const state of [undefined, temporaryFolder(), plainLevel()]) {
      const log = await Log.start(map, state)
      const model = new Map()
      const views = []
      for (const [index, batch] of heights.entries()) {
        const expected = batch.map(({ writes, list }) => {
          for (const [key, value] of writes) value === null ? model.delete(key) : model.set(key, value)
          return listed(model, list)
        })
        expect(await log.apply(batch.map((each) => command(each)))).to.eql(expected)
        if (index % 10 === 5) views.push({ view: log.versions.view(), entries: listed(model, {}) })
        if (index % 20 < 19) continue
        // The database moves up to the oldest view, and no further.
        await reach(log, views[0].view.height)
        for (const { view, entries } of views.splice(0)) {
          const access = new Access(new Turn({ ...log.setting, rows: view, maxWriteBytes: 0 }))
          expect(await all(access.list())).to.eql(entries)
          for (const [key, value] of entries) expect(await access.get(key)).to.equal(value)
          view.release()
        }
      }
      digests.add(await log.digest())
    }
    expect(digests.size).to.equal(1)
  })

  it('gives the checkpoint of one height while later ones are applied, and on LevelDB lets them reach the disk', async () => {
    const fill = (seed: number) =>
      [0, 1, 2, 3, 4].map((key) => command({ writes: [[`${key}`, bytesOf(600 * KiB, seed)]] }))
    for (const state of [temporaryFolder(), plainLevel()]) {
      const log = await Log.start(map, state)
      await log.apply(fill(1))
      const before = Buffer.concat(await all(log.chunks(log.versions.view())))
      const chunks = log.chunks()
      await log.apply(fill(2))
      const first = await chunks.next()
      await log.apply([command({ writes: [['4', null]] })])
      await reach(log, typeof state === 'string' ? 3 : 1)
      expect(Buffer.concat([first.value, ...(await all(chunks))]).equals(before)).to.equal(true)
    }
  })

  it('writes the applied height in the same batch as its effects', async () => {
    const level = new MemoryLevel()
    const log = await Log.start(map, level)
    const batches = []
    level.on('write', (operations) => batches.push(operations.map(({ key }) => key).sort()))
    await log.apply([command({ writes: [['a', 1]] })])
    await until(() => batches.flat().includes('ua'))
    expect(batches.at(-1)).to.eql([HEAD_KEY, 'ua'])
    expect((await onDisk(log)).height).to.equal(1)
  })

  it('is replaced by a checkpoint of several chunks, and is no state at all if that breaks off', async () => {
    const [source, target] = [await Log.start(map), await Log.start(map, temporaryFolder())]
    await source.apply([0, 1, 2, 3, 4].map((key) => command({ writes: [[`${key}`, bytesOf(600 * KiB, key)]] })))
    await target.apply([command({ writes: [['old', 1]] })])
    await target.versions.close({ save: true })
    const chunks = await all(source.chunks())
    expect(chunks).to.have.length(3)
    const { signal } = target.setting
    const broken = await rejection(restore(target.database, [chunks[0], chunks[1].subarray(0, 99)], signal))
    expect([broken.name, await target.database.get(HEAD_KEY)]).to.eql(['MalformedError', undefined])
    await restore(target.database, chunks, signal)
    expect(
      Buffer.concat(await all(encodeChunks(target.database.scan(REPLICATED)))).equals(Buffer.concat(chunks))
    ).to.equal(true)
  })

  it("refuses a database that is in use, or is another cluster's, machine's or program's", async () => {
    const folder = temporaryFolder()
    const open = (state, owner = {}) => Database.open(state, { cluster: CLUSTER_ID, name: 'map', ...owner }, () => {})
    const database = await open(folder)
    await database.claim()
    expect((await rejection(open(folder))).name).to.equal('StoreLockedError')
    await database.close()
    expect(String(await rejection(open(folder, { cluster: '00' })))).to.match(/^StoreMismatchError.*another cluster/)
    expect(String(await rejection(open(folder, { name: 'bank' })))).to.match(/^MachineMismatchError.*"map".*"bank"/)
    const level = new MemoryLevel()
    await level.put('a', 'b')
    expect(String(await rejection(open(level)))).to.match(/^StoreMismatchError.*other data/)
  })
})
