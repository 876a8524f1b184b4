import { statSync } from 'node:fs'
import { join } from 'node:path'
import { checkStore } from '@dare-consensus/service'
import { expect } from 'chai'
import { ClassicLevel } from 'classic-level'
import { bytesOf, cleanUp, digest, MiB, startCluster, until } from './cluster.js'
import { changes, filesUnder, opened, replace } from './stores.js'

const sizeOf = (path) =>
  filesUnder(path).reduce((sum, name) => sum + (statSync(join(path, name), { throwIfNoEntry: false })?.size ?? 0), 0)

const VALUE = bytesOf(60_000)
/** LevelDB's log, and what is too little to compact. */
const SLACK = 6 * MiB

const keyOf = (height) => `value/${String(height).padStart(16, '0')}/00`
const range = (from, to) => Array.from({ length: to - from }, (_, index) => from + index)
const put = (from, to) => new Map(range(from, to).map((height) => [keyOf(height), VALUE]))
const prune = (from, to) =>
  changes({ first: Buffer.from(String(to)), ...Object.fromEntries(range(from, to).map((height) => [keyOf(height)])) })

describe('The room of pruned heights', () => {
  afterEach(cleanUp)

  it('comes back when retainHeights is set on a long log', async () => {
    const { file, members } = await startCluster({ members: 1, store: 'level' })
    const [node] = members
    const decided = await Promise.all(range(0, 180).map((index) => node.consensus.propose(bytesOf(60_000, index))))
    const last = Math.max(...decided.map(({ height }) => height))
    const kept = await node.log(last, last - 5)
    expect(sizeOf(node.path)).to.be.above(10 * MiB)
    node.init.retainHeights = 10
    await node.restart()
    await until(() => node.consensus.status().firstHeight > last - 10 && sizeOf(node.path) < SLACK)
    expect(await node.log(last, last - 5)).to.deep.equal(kept)
    await node.stop()
    expect((await checkStore(file, node.init.store)).values).to.be.within(6, 10)
  })

  it('comes back at the next opening, in slices, if it was never freed', async () => {
    const { store, path } = await opened()
    const restore = replace(ClassicLevel.prototype, 'compactRange', async () => undefined)
    for (let height = 1; height < 700; height += 50) await store.write(put(height, height + 50))
    await store.write(prune(1, 691))
    await store.close()
    restore()
    expect(sizeOf(path)).to.be.above(36 * MiB)
    await store.open()
    await until(() => sizeOf(path) < SLACK)
    for (const height of range(685, 701)) {
      expect(digest(await store.get(keyOf(height)))).to.equal(digest(height < 691 ? undefined : VALUE))
    }
  })

  it('comes back again and again as the log moves on', async () => {
    const { store, path } = await opened()
    await store.write(put(1, 201))
    for (let first = 1; first < 600; first += 200) {
      for (let at = first; at < first + 200; at += 20) await store.write(put(at + 200, at + 220))
      await store.write(prune(first, first + 200))
      await until(() => sizeOf(path) < 200 * VALUE.length + SLACK)
    }
    expect(digest(await store.get(keyOf(601)))).to.equal(digest(VALUE))
  })
})
