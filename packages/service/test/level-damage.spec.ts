import { appendFileSync, cpSync, readFileSync, rmSync, statSync, truncateSync } from 'node:fs'
import { join } from 'node:path'
import { levelStore, StoreDamagedError, StoreMissingError } from '@dare-consensus/service'
import { expect } from 'chai'
import { bytesOf, cleanUp, digest, KiB, rejection, temporaryFolder } from './cluster.js'
import { fileHandlePrototype, flip, logFile } from './disk.js'
import { changes, filesUnder, opened, replace, written } from './stores.js'

const run = (index) => ({
  head: bytesOf(2, index),
  [`entry/${index}`]: bytesOf(3, index),
  'state/1': bytesOf(2, -index)
})
const LARGE = { 'value/1': bytesOf(65 * KiB) }
const LATEST = { ...LARGE, ...run(1), ...run(2), ...run(3), ...run(4) }
const named = (path, pattern) =>
  filesUnder(path)
    .filter((name) => pattern.test(name))
    .sort()
    .map((name) => join(path, name))

function copyOf(original, path = join(temporaryFolder(), 'copy')) {
  rmSync(path, { recursive: true, force: true })
  cpSync(original, path, { recursive: true })
  return path
}

/** A store as a kill leaves it in its fourth run. The next opening makes a fourth table, and so compacts. */
async function crashedInFourthRun() {
  const { store, path } = await opened(await written({ ...LARGE, ...run(1) }, run(2), run(3)))
  await store.write(changes(run(4)))
  return copyOf(path)
}

/** The error, or undefined if every record is right. */
async function readAll(path) {
  const store = levelStore(path, { create: false })
  try {
    await store.open()
    for (const [key, bytes] of Object.entries(LATEST)) expect(digest(await store.get(key)), key).to.equal(digest(bytes))
  } catch (error) {
    return error
  } finally {
    await store.close()
  }
}

describe('A damaged level store', () => {
  afterEach(cleanUp)

  it('names a table with a changed key before LevelDB compacts it, and changes no file', async () => {
    const path = await written(run(1), run(2), run(3), run(4))
    const [table] = named(path, /\.ldb$/)
    // This puts the keys out of order.
    flip(table, readFileSync(table).indexOf('entry/1'), 4)
    const contents = () => named(path, /^(?!db.LOG)/).map((file) => [file, digest(readFileSync(file))])
    const before = contents()
    const error = await rejection(opened(path))
    expect(error).to.be.instanceOf(StoreDamagedError)
    expect(error.message).to.include(table)
    expect(contents()).to.deep.equal(before)
  })

  it('names the file or answers rightly, whichever bit of whichever file changes', async function () {
    // A stride of 1 tries every bit of LevelDB's files, which takes some minutes.
    const stride = Number(process.env.STRIDE ?? 211)
    if (stride < 211) this.timeout(0)
    const original = await crashedInFourthRun()
    const path = join(temporaryFolder(), 'copy')
    const refused = new Set()
    for (const name of filesUnder(original)) {
      const step = /^values|LOG/.test(name) ? 100_003 : stride
      for (let bit = 0; bit < 8 * statSync(join(original, name)).size; bit += step) {
        flip(join(copyOf(original, path), name), bit >> 3, bit & 7)
        const error = await readAll(path)
        if (error === undefined) continue
        expect(String(error), `bit ${bit} of ${name}`).to.include(`StoreDamagedError: ${join(path, name)} is damaged`)
        refused.add(name)
      }
    }
    expect([...refused]).to.have.members(filesUnder(original).filter((name) => !/commits|LO(G|CK)/.test(name)))
  })

  for (const [what, pattern] of Object.entries({ 'vote in the log': /\.log$/, 'change to the manifest': /MANIFEST/ })) {
    it(`does not take a changed length for a torn write, and drop the last ${what}`, async () => {
      const path = await crashedInFourthRun()
      const [file] = named(path, pattern)
      const bytes = readFileSync(file)
      let last = 0
      for (let at = 0; at < bytes.length; at += 7 + bytes.readUInt16LE(at + 4)) last = at
      flip(file, last + 5, 4)
      expect(String(await readAll(path))).to.include(
        `${file} is damaged: the record at byte ${last} has a wrong length`
      )
    })
  }

  it('names a table or a manifest that was cut short', async () => {
    const original = await crashedInFourthRun()
    for (const pattern of [/\.ldb$/, /MANIFEST/]) {
      const path = copyOf(original)
      const [file] = named(path, pattern)
      truncateSync(file, statSync(file).size - 1)
      expect(String(await readAll(path))).to.include(`${file} is damaged`)
    }
  })

  it('misses a log, though there is a later one', async () => {
    const path = await crashedInFourthRun()
    const lost = logFile(path)
    rmSync(lost)
    appendFileSync(join(path, 'db', '000099.log'), '')
    expect(await readAll(path))
      .to.be.instanceOf(StoreMissingError)
      .and.have.property('message')
      .that.includes(lost)
  })

  it('takes what a crash leaves for no damage: half a table, and zeros after the log', async () => {
    const path = await crashedInFourthRun()
    appendFileSync(join(path, 'db', '000099.ldb'), bytesOf(500))
    appendFileSync(logFile(path), Buffer.alloc(40 * KiB))
    expect(await readAll(path)).to.be.undefined
  })

  it('names a file with a bad sector', async () => {
    const { store, path } = await opened(await written(LARGE))
    const failure = Object.assign(new Error('EIO: i/o error, read'), { code: 'EIO' })
    replace(await fileHandlePrototype(), 'read', () => Promise.reject(failure))
    expect(String(await rejection(store.get('value/1')))).to.include(`${named(path, /^values/)[0]} is damaged`)
  })
})
