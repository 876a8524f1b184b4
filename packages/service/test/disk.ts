// Ways for a disk to go wrong.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { open } from 'node:fs/promises'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Store } from '@dare-consensus/service'
import { onCleanup } from './cluster.js'

export function flip(path: string, offset: number, bit = 0) {
  const bytes = readFileSync(path)
  bytes[offset] ^= 1 << bit
  writeFileSync(path, bytes)
}

/** LevelDB's newest write-ahead log. */
export function logFile(store: string) {
  const names = readdirSync(join(store, 'db')).filter((name) => name.endsWith('.log'))
  return join(store, 'db', names.sort().at(-1))
}

const noSpace = () => Object.assign(new Error('ENOSPC: no space left on device, write'), { code: 'ENOSPC' })

export async function fileHandlePrototype() {
  const file = await open(import.meta.filename)
  await file.close()
  return Object.getPrototypeOf(file)
}

/** Files are synced with `datasync`, so each `sync` is of a folder. */
export async function countFolderSyncs() {
  const prototype = await fileHandlePrototype()
  const { sync } = prototype
  const syncs = { count: 0 }
  prototype.sync = function () {
    syncs.count++
    return sync.call(this)
  }
  onCleanup(() => (prototype.sync = sync))
  return syncs
}

/** A stand-in for a full disk: appending to any file of this process fails. Returns a function that ends that. */
export async function fillDisk({ afterWrites }: { afterWrites: number }) {
  const prototype = await fileHandlePrototype()
  const { appendFile } = prototype
  prototype.appendFile = function (...args) {
    return afterWrites-- > 0 ? appendFile.apply(this, args) : Promise.reject(noSpace())
  }
  const free = () => (prototype.appendFile = appendFile)
  onCleanup(free)
  return free
}

/** A stand-in for a disk with a cache: a write is visible at once, and survives `losePower` only once it has resolved. */
export class CachedStore implements Store {
  readonly synced = new Map<string, Uint8Array | undefined>()
  full = false
  syncMs = 0
  private cache = new Map<string, Uint8Array | undefined>()
  private powered = true

  losePower() {
    this.powered = false
  }

  async open() {
    this.cache = new Map(this.synced)
    this.powered = true
  }

  async get(key) {
    return this.cache.get(key)?.slice()
  }

  async write(changes) {
    if (this.full) throw noSpace()
    for (const [key, record] of changes) this.cache.set(key, record && new Uint8Array(record))
    await sleep(this.syncMs)
    if (!this.powered) throw new Error('The power is off')
    for (const key of changes.keys()) this.synced.set(key, this.cache.get(key))
  }

  async close() {}
}

/** The same store, with another way to write. */
export function withWrite(store: Store, write: Store['write']): Store {
  return { open: () => store.open(), get: (key) => store.get(key), close: () => store.close(), write }
}
