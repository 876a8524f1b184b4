import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { constants, readFileSync, rmSync, writeFileSync } from 'node:fs'
import fs from 'node:fs/promises'
import { syncBuiltinESMExports } from 'node:module'
import { join } from 'node:path'
import { Worker } from 'node:worker_threads'
import { beginRecovery, checkStore, createCluster, memoryStore } from '@dare-consensus/service'
import { expect } from 'chai'
import { ClassicLevel } from 'classic-level'
import { bytesOf, cleanUp, onCleanup, rejection, temporaryFolder } from './cluster.js'
import { fileHandlePrototype } from './disk.js'
import { peerIdOf } from './hosts.js'
import {
  changes,
  LEVEL_MODULE,
  OPEN_SCRIPT,
  opened,
  openInAnotherProcess,
  replace,
  runScript,
  written
} from './stores.js'

/** Version 0.1.0 has no lock but LevelDB's, so a bare LevelDB stands in for it. */
const BARE_SCRIPT = `import { ClassicLevel } from 'classic-level'
  await new ClassicLevel(process.argv[1] + '/db').open().then(() => console.log('opened'), (error) => console.log(error.cause.code))`

const rivals = (path) => Promise.all([openInAnotherProcess(path), runScript(BARE_SCRIPT, path)])
const KEPT_OUT = ['StoreLockedError', 'LEVEL_LOCKED']

/** Runs a script that opens a store, and stays. */
async function holder(script, path) {
  const args = ['--input-type=module', '--eval', `${script}\nprocess.stdin.resume()`, path]
  const child = spawn(process.execPath, args, { cwd: import.meta.dirname, stdio: ['pipe', 'pipe', 'inherit'] })
  const exited = once(child, 'exit')
  const kill = () => (child.kill('SIGKILL'), exited)
  onCleanup(kill)
  expect(String((await once(child.stdout, 'data'))[0])).to.equal('opened\n')
  return kill
}

async function openInWorker(path) {
  const script = `const { parentPort, workerData } = require('node:worker_threads')
    parentPort.on('message', () => undefined)
    import('${LEVEL_MODULE}').then(({ levelStore }) => (globalThis.store = levelStore(workerData)).open())
      .then(() => 'opened', (error) => error.name).then((answer) => parentPort.postMessage(answer))`
  const worker = new Worker(script, { eval: true, workerData: path, execArgv: [] })
  onCleanup(() => worker.terminate())
  return { worker, answer: (await once(worker, 'message'))[0] }
}

describe("A level store's lock", () => {
  afterEach(cleanUp)

  it('holds after the process copies the store, and the copy is free', async () => {
    const { store, path } = await opened()
    await store.write(changes({ head: bytesOf(2) }))
    const copy = join(temporaryFolder(), 'copy')
    await fs.cp(path, copy, { recursive: true })
    expect(await rivals(path)).to.deep.equal(KEPT_OUT)
    expect(await (await opened(copy)).store.get('head')).to.deep.equal(bytesOf(2))
    await store.close()
    expect(await runScript(BARE_SCRIPT, path)).to.equal('opened')
  })

  it('holds after a worker and a bare LevelDB in this process fail to open the store', async () => {
    const { path } = await opened()
    expect((await openInWorker(path)).answer).to.equal('StoreLockedError')
    await rejection(new ClassicLevel(join(path, 'db')).open())
    expect(await rivals(path)).to.deep.equal(KEPT_OUT)
  })

  it('holds after db/LOCK is deleted, and comes before a lost part', async () => {
    const { path } = await opened()
    rmSync(join(path, 'db', 'LOCK'))
    expect(await openInAnotherProcess(path)).to.equal('StoreLockedError')
    rmSync(join(path, 'values'), { recursive: true })
    expect(await openInAnotherProcess(path)).to.equal('StoreLockedError')
  })

  it('holds while a full disk keeps the database closed, and after that', async () => {
    const { store, path } = await opened()
    const write = () => store.write(changes({ head: bytesOf(2) }))
    const fail = () => Promise.reject(new Error('IO error: No space left on device'))
    const repairs = ['_batch', '_open'].map((name) => replace(ClassicLevel.prototype, name, fail))
    for (let attempt = 0; attempt < 2; attempt++) await rejection(write())
    expect(await rivals(path)).to.deep.equal(KEPT_OUT)
    for (const repair of repairs) repair()
    await write()
    readFileSync(join(path, 'db', 'LOCK'))
    expect(await runScript(BARE_SCRIPT, path)).to.equal('LEVEL_LOCKED')
  })

  it('ends with the worker that holds it', async () => {
    const path = await written({})
    const { worker, answer } = await openInWorker(path)
    expect(answer).to.equal('opened')
    expect(await rejection(opened(path))).to.have.property('name', 'StoreLockedError')
    await worker.terminate()
    await opened(path)
  })

  it('yields to version 0.1.0, even if its store looks damaged, until that is killed', async () => {
    const path = await written({ head: bytesOf(2) })
    const kill = await holder(BARE_SCRIPT, path)
    expect(await rejection(opened(path))).to.have.property('name', 'StoreLockedError')
    const current = readFileSync(join(path, 'db', 'CURRENT'))
    rmSync(join(path, 'db', 'CURRENT'))
    expect(await rejection(opened(path))).to.have.property('name', 'StoreLockedError')
    writeFileSync(join(path, 'db', 'CURRENT'), current)
    await kill()
    await opened(path)
  })

  it('holds after a copy where the addon cannot be loaded, as on Alpine, until its process is killed', async () => {
    const noAddon = `const { dlopen } = process
      process.dlopen = (...args) => { if (args[1].includes('fs-native')) throw new Error('No build'); dlopen(...args) }
      ${OPEN_SCRIPT}`
    const path = await written({})
    const copying = noAddon.replace(
      "() => console.log('opened')",
      "async () => { (await import('node:fs')).readFileSync(process.argv[1] + '/db/LOCK'); console.log('opened') }"
    )
    const kill = await holder(copying, path)
    expect(await runScript(noAddon, path)).to.equal('StoreLockedError')
    await kill()
    expect(await runScript(noAddon, path)).to.equal('opened')
  })

  it('asks macOS for O_EXLOCK, and takes EAGAIN for a rival', async () => {
    const path = await written({})
    const { open } = fs
    const asked = []
    let taken = false
    const restore = replace(fs, 'open', (file, flags, ...rest) => {
      if (flags !== (constants.O_RDWR | constants.O_NONBLOCK | 0x20)) return open(file, flags, ...rest)
      asked.push(file)
      return taken ? Promise.reject(Object.assign(new Error('EAGAIN'), { code: 'EAGAIN' })) : open(file, flags)
    })
    syncBuiltinESMExports()
    onCleanup(() => (restore(), syncBuiltinESMExports()))
    replace(process, 'platform', 'darwin')
    await (await opened(path)).store.close()
    expect(asked).to.deep.equal([join(path, 'commits'), join(path, 'db', 'LOCK.next')])
    taken = true
    expect(await rejection(opened(path))).to.have.property('name', 'StoreLockedError')
  })
})

describe('A store that fails to close', () => {
  afterEach(cleanUp)

  it('says which store and why, keeps its lock while LevelDB is open, and opens again', async () => {
    const { store, path } = await opened()
    await store.write(changes({ head: bytesOf(2) }))
    const repair = replace(ClassicLevel.prototype, '_close', () => Promise.reject(new Error('IO error: the cable')))
    expect((await rejection(store.close())).message)
      .to.include(path)
      .and.include('the cable')
    expect(await rejection(opened(path))).to.have.property('name', 'StoreLockedError')
    repair()
    await store.open()
    expect(await store.get('head')).to.deep.equal(bytesOf(2))
  })

  it('is free for the next user if only a file of its own failed', async () => {
    const { store, path } = await opened()
    const prototype = await fileHandlePrototype()
    const { write } = prototype
    // `close` belongs to each handle, and the one that is written to is that of the count of commits.
    const restore = replace(prototype, 'write', function (...args) {
      const { close } = this
      this.close = () => close().then(() => Promise.reject(new Error('EIO: i/o error, close')))
      restore()
      return write.apply(this, args)
    })
    await store.write(changes({ head: bytesOf(2) }))
    expect((await rejection(store.close())).message)
      .to.include(path)
      .and.include('EIO')
    expect(await (await opened(path)).store.get('head')).to.deep.equal(bytesOf(2))
  })

  it('does not hide why a check or a recovery failed', async () => {
    const members = await Promise.all([0, 1, 2, 3].map(async (at) => ({ peerId: await peerIdOf(at), addresses: [] })))
    const { cluster } = createCluster({ members })
    const fail = (message) => () => Promise.reject(new Error(message))
    const broken = () => ({ ...memoryStore(), get: fail('first'), write: fail('first'), close: fail('second') })
    for (const use of [checkStore, beginRecovery]) {
      expect((await rejection(use(cluster, broken()))).message).to.equal('first')
      expect((await rejection(use(cluster, { ...memoryStore(), close: fail('second') }))).message).to.equal('second')
    }
  })
})
