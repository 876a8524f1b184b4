import { describe } from '../arguments.js'
import { InvalidOptionError, StoreDamagedError } from '../errors.js'
import { Database, requireIndexedDb } from '../store/indexed-db/database.js'
import { seal, unseal } from '../store/indexed-db/seal.js'
import type { KeyStore } from './key-store.js'

/**
 * Keeps the secrets in IndexedDB, with strict durability. Every script of the origin can read them, and the bytes of an
 * erased one can stay in the browser's files until it compacts them.
 *
 * @throws InvalidOptionError
 */
export function indexedDbKeyStore(name: string): KeyStore {
  if (typeof name !== 'string' || name === '') {
    throw new InvalidOptionError(`indexedDbKeyStore needs a name, not ${describe(name)}`)
  }
  const location = `IndexedDB ${JSON.stringify(name)}`

  /** Calls are rare, and nothing would close a connection that was kept. */
  async function using<Result>(work: (database: Database) => Promise<Result>): Promise<Result> {
    requireIndexedDb('indexedDbKeyStore', 'fileKeyStore')
    const database = await Database.open(`dare-keys/${name}`, location, true)
    return work(database).finally(() => database.close())
  }

  async function readAll(database: Database): Promise<Map<string, Uint8Array>> {
    const secrets = new Map<string, Uint8Array>()
    for (const key of await database.keys()) {
      const secret = await unseal(key, await database.get(key))
      if (secret === undefined) {
        const remedy = 'Erase it, and have the members renew their shares.'
        throw new StoreDamagedError(`The secret ${key} in the key store at ${location} is damaged. ${remedy}`)
      }
      secrets.set(key, secret)
    }
    return secrets
  }

  return {
    readAll: () => using(readAll),
    async set(key, secret) {
      const sealed = await seal(key, Uint8Array.from(secret))
      await using((database) => database.write([[key, sealed]]))
    },
    erase: (key) => using((database) => database.write([[key, undefined]]))
  }
}
