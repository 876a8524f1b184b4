import { cpSync, existsSync, readdirSync, rmSync, statSync, symlinkSync, truncateSync } from 'node:fs'
import files from 'node:fs/promises'
import { syncBuiltinESMExports } from 'node:module'
import { join } from 'node:path'
import { levelStore, StoreDamagedError, StoreLockedError, StoreMissingError } from '@dare-consensus/service'
import { expect } from 'chai'
import { ClassicLevel } from 'classic-level'
import { ValueFiles } from '../dist/store/level/value-files.js'
import { bytesOf, cleanUp, digest, KiB, onCleanup, rejection, temporaryFolder } from './cluster.js'
import { countFolderSyncs, fileHandlePrototype, fillDisk, flip, logFile } from './disk.js'
import { STORE_CONTRACT } from './store-contract.js'
import { changes, opened, openInAnotherProcess, replace, written } from './stores.js'

const LARGE = bytesOf(100 * KiB)

describe('levelStore', () => {
  afterEach(cleanUp)

  for (const [title, check] of Object.entries(STORE_CONTRACT)) {
    it(title, () => {
      const folder = temporaryFolder()
      return check((name, init) => levelStore(join(folder, name), init))
    })
  }

  it('finds a file that two commits in a row move away from where a reader looks', async () => {
    const values = new ValueFiles(temporaryFolder())
    await values.open()
    const file = await values.stage('head', LARGE)
    const moves = [() => values.keep(file.name), () => values.unstage(file.name)]
    const { open } = files
    onCleanup(syncBuiltinESMExports)
    const restore = replace(files, 'open', (...args) => open(...args).finally(moves.shift()))
    syncBuiltinESMExports()
    const read = await values.read(file)
    restore()
    expect(moves).to.be.empty
    expect(digest(read)).to.equal(digest(LARGE))
  })

  it('leaves no file behind when records are replaced or deleted in a later opening', async () => {
    const other = bytesOf(5000 * KiB, 1)
    const path = await written(
      { empty: new Uint8Array(), grown: bytesOf(9), replaced: LARGE, deleted: LARGE, shrunk: LARGE },
      { grown: LARGE, replaced: other, deleted: undefined, shrunk: bytesOf(9) }
    )
    await opened(path)
    expect(readdirSync(join(path, 'values'))).to.have.length(2)
    expect(readdirSync(join(path, 'pending'))).to.be.empty
  })

  it('leaves no file behind when records change their size within one opening', async () => {
    const { store, path } = await opened()
    for (const record of [bytesOf(9), LARGE, bytesOf(9), undefined, LARGE, LARGE, undefined]) {
      await store.write(changes({ head: record, 'value/1': record }))
      expect(readdirSync(join(path, 'values'))).to.have.length(record === LARGE ? 2 : 0)
    }
  })

  it("syncs LevelDB's folder with the first write to each of its logs, and with no other", async () => {
    const { store, path } = await opened()
    const syncs = await countFolderSyncs()
    const logs = new Set()
    for (let index = 0; index < 200; index++) {
      await store.write(changes({ head: bytesOf(60 * KiB, index % 2) }))
      expect(syncs.count, `write ${index}`).to.equal(logs.add(logFile(path)).size)
    }
    expect(logs.size).to.be.above(2)
  })

  it("flushes each write with Node's own sync on macOS, where LevelDB's stops at the drive's cache", async () => {
    const { store, path } = await opened()
    const prototype = await fileHandlePrototype()
    const { sync } = prototype
    const flushed = new Map()
    replace(prototype, 'sync', async function () {
      const { ino, size } = await this.stat()
      await sync.call(this)
      flushed.set(ino, size)
    })
    replace(process, 'platform', 'darwin')
    const logs = new Set()
    for (let index = 0; index < 80; index++) {
      await store.write(changes({ head: bytesOf(60 * KiB, index % 2) }))
      logs.add(logFile(path))
      const { ino, size } = statSync(logFile(path))
      expect(flushed.get(ino), `write ${index}`).to.equal(size)
    }
    expect(logs.size).to.be.above(1)
  })

  it('is locked against a second process, even after a second opening in this one', async () => {
    const { store, path } = await opened()
    const alias = join(temporaryFolder(), 'alias')
    symlinkSync(path, alias)
    for (const each of [path, alias]) expect(await rejection(opened(each))).to.be.instanceOf(StoreLockedError)
    expect(await openInAnotherProcess(path)).to.equal('StoreLockedError')
    await store.close()
    expect(await openInAnotherProcess(path)).to.equal('opened')
  })

  describe('with create: false', () => {
    it('refuses a store that is absent, and makes nothing', async () => {
      const folder = temporaryFolder()
      for (const path of [folder, join(folder, 'store')]) {
        const error = await rejection(opened(path, { create: false }))
        expect(error).to.be.instanceOf(StoreMissingError)
        expect(error.message).to.include(path)
      }
      expect(readdirSync(folder)).to.be.empty
    })
  })

  for (const lost of ['^db$', 'values$', 'commits', 'values/', 'db/', 'CURRENT', 'MANIFEST', '\\.log', '\\.ldb']) {
    it(`refuses a store that has lost /${lost}/, whatever \`create\` says`, async () => {
      const path = await written({ 'value/1': LARGE }, { head: bytesOf(9) })
      const names = readdirSync(path, { recursive: true }).filter((name) => new RegExp(lost).test(name))
      for (const name of names) rmSync(join(path, name), { recursive: true })
      for (const create of [false, true]) {
        expect(await rejection(opened(path, { create }))).to.be.instanceOf(StoreMissingError)
      }
    })
  }

  it('finishes a first opening that was cut short', async () => {
    const { store, path } = await opened()
    await store.close()
    for (const name of ['commits', 'values']) rmSync(join(path, name), { recursive: true })
    await opened(path)
    expect(existsSync(join(path, 'commits'))).to.be.true
  })

  it('never answers wrongly, or ends the process, whichever byte of the database changes', async () => {
    const latest = { head: bytesOf(2, 1), 'state/1': undefined, 'state/2': bytesOf(2, 2), 'entry/1': bytesOf(2, 3) }
    const original = await written({ head: bytesOf(2), 'state/1': bytesOf(2) }, latest, { 'state/3': bytesOf(2) })
    const files = readdirSync(join(original, 'db')).filter((name) => !name.startsWith('LO'))
    const path = join(temporaryFolder(), 'copy')
    // A stride of 1 tries every byte, which takes about a minute.
    const stride = Number(process.env.STRIDE ?? 17)
    const refused = new Set()
    for (const name of files) {
      for (let offset = 0; offset < statSync(join(original, 'db', name)).size; offset += stride) {
        rmSync(path, { recursive: true, force: true })
        cpSync(original, path, { recursive: true })
        flip(join(path, 'db', name), offset)
        const store = levelStore(path)
        try {
          await store.open()
          for (const [key, bytes] of Object.entries({ ...latest, 'state/3': bytesOf(2) })) {
            expect(await store.get(key), `${key} after byte ${offset} of ${name}`).to.deep.equal(bytes)
          }
        } catch (error) {
          if (!(error instanceof StoreDamagedError)) throw error
          expect(error.message)
            .to.include(name.endsWith('.log') ? path : name.split('-')[0])
            .and.include('recovery')
          refused.add(name)
        } finally {
          await store.close()
        }
      }
    }
    expect([...refused]).to.have.members(files)
  })

  it('loses only the unfinished write, wherever a crash cuts it', async () => {
    const { store, path: running } = await opened()
    await store.write(changes({ head: bytesOf(2) }))
    const startBytes = statSync(logFile(running)).size
    await store.write(changes({ head: bytesOf(2, 1) }))
    const path = join(temporaryFolder(), 'image')
    for (let length = startBytes; length < statSync(logFile(running)).size; length++) {
      rmSync(path, { recursive: true, force: true })
      cpSync(running, path, { recursive: true })
      truncateSync(logFile(path), length)
      const { store: torn } = await opened(path, { create: false })
      expect(await torn.get('head')).to.deep.equal(bytesOf(2))
      await torn.close()
    }
  })

  it('notices a vote that LevelDB has lost without a trace', async () => {
    const path = await written({ 'state/1': bytesOf(9), 'state/2': bytesOf(9) })
    const level = new ClassicLevel(join(path, 'db'))
    await level.del('state/1')
    await level.close()
    const { store } = await opened(path)
    expect((await rejection(store.get('state/1'))).message).to.include('the record state/1 is missing')
    await store.write(changes({ 'state/1': undefined }))
    expect(await store.get('state/1')).to.be.undefined
  })

  it('refuses a log that has lost a finished write, at this start and the next', async () => {
    const path = await written({ head: bytesOf(1000) })
    truncateSync(logFile(path), 500)
    for (let start = 0; start < 2; start++) expect(await rejection(opened(path))).to.be.instanceOf(StoreDamagedError)
  })

  for (const applied of [false, true]) {
    it(`takes a write again after LevelDB failed ${applied ? 'to sync it' : 'to append it'}`, async () => {
      const { store, path } = await opened()
      await store.write(changes({ old: LARGE }))
      const write = () => store.write(changes({ old: undefined, head: LARGE }))
      onCleanup(() => delete ClassicLevel.prototype.batch)
      ClassicLevel.prototype.batch = async function (...args) {
        delete ClassicLevel.prototype.batch
        if (applied) await this.batch(...args)
        throw new Error('IO error')
      }
      await rejection(write())
      // Reading goes on while the database is closed and opened again.
      let done = false
      const writing = write().finally(() => (done = true))
      while (!done) await store.get('old')
      await writing
      expect([await store.get('old'), digest(await store.get('head'))]).to.deep.equal([undefined, digest(LARGE)])
      expect(readdirSync(join(path, 'values'))).to.have.length(1)
      expect(readdirSync(join(path, 'pending'))).to.be.empty
    })
  }

  it('frees what a failed write had staged, stays readable, and takes the write again', async () => {
    const { store, path } = await opened()
    await store.write(changes({ old: LARGE }))
    const write = () => store.write(changes({ old: undefined, a: LARGE, b: LARGE }))
    const free = await fillDisk({ afterWrites: 1 })
    expect(await rejection(write())).to.have.property('code', 'ENOSPC')
    expect(readdirSync(join(path, 'pending'))).to.be.empty
    expect(digest(await store.get('old'))).to.equal(digest(LARGE))
    expect(await store.get('a')).to.be.undefined
    free()
    await write()
    expect(readdirSync(join(path, 'values')).map((name) => name[0])).to.have.members(['a', 'b'])
  })
})
