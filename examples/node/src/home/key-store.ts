// A home's key store: the folder keys/, with the founding share of key.json as one more secret.
import { existsSync } from 'node:fs'
import { readdir } from 'node:fs/promises'
import { dirname, join, resolve } from 'node:path'
import { fileKeyStore, type KeyStore } from '@dare-consensus/service'
import { identityPaths } from '../ceremony/identity.js'
import { FileError, toError } from '../errors.js'
import { shred } from './durable.js'
import { eraseShare, identityHex } from './key-file.js'
import { homePaths } from './layout.js'
import type { Home } from './read.js'
import { readText } from './text.js'
import { DRAFT_PREFIX } from './vacancy.js'

/** The service's name for it. */
const FOUNDING = 'share-0'

/** A ceremony's seed gives its dealing again, and a draft that a crash left has the share itself. */
async function leftovers(home: string): Promise<string[]> {
  const found = identityPaths(home)
  for (const folder of [home, dirname(resolve(home))]) {
    const names = await readdir(folder).catch(() => [])
    for (const name of names) if (name.startsWith(DRAFT_PREFIX)) found.push(homePaths(join(folder, name)).key)
  }
  return found
}

/** Only those with this node's identity, since other homes may be made nearby. One that resists holds nothing up. */
async function eraseLeftovers(home: string, identity: string): Promise<void> {
  for (const path of await leftovers(home)) {
    if (!(await readText(path).catch(() => '')).toLowerCase().includes(identity)) continue
    await shred(path).catch((error: unknown) =>
      process.emitWarning(`${toError(error).message}. It holds a secret of the founding committee, so delete it.`, {
        code: 'DARE_OLD_SECRET'
      })
    )
  }
}

/** Undefined for an observer. */
export function homeKeyStore({ paths, share, privateKey, observes }: Home): KeyStore | undefined {
  if (observes) return undefined
  const home = dirname(paths.key)
  const files = fileKeyStore(paths.keyStore)
  let founding = share && Buffer.from(share.secret, 'hex')

  async function eraseFounding(): Promise<void> {
    await eraseLeftovers(home, identityHex(privateKey))
    await eraseShare(home, privateKey).catch((cause: unknown) => {
      const remedy = `Let dare write it, or replace the "share" in ${paths.key} with "keyStore": true.`
      throw new FileError(`The founding share cannot be erased. ${toError(cause).message}. ${remedy}`, { cause })
    })
    founding?.fill(0)
    founding = undefined
  }

  return {
    async readAll() {
      // As damage to the log's store, it would be given a remedy that does not touch it.
      const secrets = await files.readAll().catch((cause: unknown) => {
        throw new FileError(toError(cause).message, { cause })
      })
      if (founding !== undefined) return secrets.set(FOUNDING, Uint8Array.from(founding))
      // A crash may have cut the erasure short.
      await (existsSync(paths.spareKey) ? eraseFounding() : eraseLeftovers(home, identityHex(privateKey)))
      return secrets
    },
    set: (name, secret) => files.set(name, secret),
    erase: (name) => (name === FOUNDING ? eraseFounding() : files.erase(name))
  }
}
