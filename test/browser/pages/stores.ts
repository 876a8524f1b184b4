import { indexedDbKeyStore, indexedDbStore, levelStore, type Store } from '@dare-consensus/service'
import { STORE_CONTRACT } from '../../../packages/service/test/store-contract.js'

export const contract = (title: string) =>
  STORE_CONTRACT[title]((name, init) => indexedDbStore(`${title}/${name}`, init))

let store: Store

export async function open(name: string, init?: { create: boolean }) {
  const opening = indexedDbStore(name, init)
  await opening.open()
  store = opening
}

export const close = () => store.close()
export const openFolder = () => levelStore('folder')
export const lengthOf = async (key: string) => (await store.get(key))?.length ?? null

/** Random bytes, since a browser compresses. Null deletes. */
export function write(lengths: Record<string, number | null>) {
  const noise = (length: number) => new Uint8Array(length).map(() => Math.random() * 256)
  return store.write(new Map(Object.entries(lengths).map(([key, n]) => [key, n === null ? undefined : noise(n)])))
}

export const setSecret = (name: string, secret: number[]) =>
  indexedDbKeyStore('keys').set(name, Uint8Array.from(secret))
export const eraseSecret = (name: string) => indexedDbKeyStore('keys').erase(name)
export const secrets = async () =>
  Array.from(await indexedDbKeyStore('keys').readAll(), ([name, secret]) => [name, ...secret])

/** The durability that the browser reports for each transaction of one write. */
export async function durabilities() {
  const { transaction } = IDBDatabase.prototype
  const seen: string[] = []
  IDBDatabase.prototype.transaction = function (...args) {
    const made = transaction.apply(this, args)
    seen.push(made.durability)
    return made
  }
  await write({ one: 1, two: 100_000 }).finally(() => (IDBDatabase.prototype.transaction = transaction))
  return seen
}

const result = <T>(request: IDBRequest<T>) => new Promise<T>((done) => (request.onsuccess = () => done(request.result)))

/** Behind the store's back: flips a bit of one record, and files another under a wrong key. */
export async function spoil(name: string, flipped: string, from: string, to: string) {
  const database = await result(indexedDB.open(name))
  const records = database.transaction('records', 'readwrite').objectStore('records')
  const record = await result(records.get(flipped))
  record.bytes[record.bytes.length - 1] ^= 1
  records.put(record, flipped)
  await result(records.put(await result(records.get(from)), to))
  database.close()
}

export async function makeForeign(name: string, version: number) {
  const database = await result(indexedDB.open(`dare-store/${name}`, version))
  database.close()
}
