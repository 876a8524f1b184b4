// A key store with one small file for each secret. docs/formats.md gives their form.
import { chmod, open, readdir, readFile, rename, unlink } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import * as z from 'zod/mini'
import { describe } from '../arguments.js'
import { errorCode, InvalidOptionError, StoreDamagedError, toError } from '../errors.js'
import { fromHex, toHex } from '../hex.js'
import { makeFolder, syncFolder } from '../store/level/folders.js'
import type { KeyStore } from './key-store.js'

const SECRET_FILE = /^([a-z0-9-]+)\.json$/
/** On its way in or out. What a crash leaves of these is erased at the next start. */
const PASSING = '.passing'

const schema = z.strictObject({ version: z.literal(1), secret: z.string().check(z.regex(/^([0-9a-f]{2})+$/i)) })

async function unlessAbsent<Result>(work: Promise<Result>): Promise<Result | undefined> {
  try {
    return await work
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return undefined
    throw error
  }
}

/** No message quotes the file, which is why the parser's error is not its cause. */
async function readSecret(path: string): Promise<Uint8Array> {
  const text = await readFile(path, 'utf8')
  try {
    return fromHex(schema.parse(JSON.parse(text.trim())).secret)
  } catch {
    throw new StoreDamagedError(
      `${path} is damaged, or of a later version. Restore it, or delete it and have the members renew their shares.`
    )
  }
}

async function writeSynced(path: string, flags: string, content: (size: number) => string | Uint8Array): Promise<void> {
  const file = await open(path, flags, 0o600)
  try {
    await file.writeFile(content((await file.stat()).size))
    await file.sync()
  } finally {
    await file.close()
  }
}

async function shred(path: string): Promise<void> {
  await unlessAbsent(chmod(path, 0o600))
  await unlessAbsent(writeSynced(path, 'r+', (size) => new Uint8Array(size)))
  await unlessAbsent(unlink(path))
}

/**
 * Keeps each secret in a file that only its owner can read, in a folder that is made at the first write. An erased file
 * is overwritten first, though a flash drive or a file system that copies on write may keep the old bytes.
 *
 * @throws InvalidOptionError
 */
export function fileKeyStore(path: string): KeyStore {
  if (typeof path !== 'string' || path === '') {
    throw new InvalidOptionError(`fileKeyStore needs the path of a folder, not ${describe(path)}`)
  }
  const folder = resolve(path)
  const fileOf = (name: string): string => {
    if (SECRET_FILE.test(`${name}.json`)) return join(folder, `${name}.json`)
    throw new InvalidOptionError(`A secret's name has lower-case letters, digits and hyphens, unlike ${describe(name)}`)
  }

  async function erase(name: string): Promise<void> {
    const file = fileOf(name)
    await shred(file + PASSING)
    // Half overwritten under its own name, it would pass for damage.
    if ((await unlessAbsent(rename(file, file + PASSING).then(() => true))) === undefined) return
    await syncFolder(folder)
    await shred(file + PASSING)
    await syncFolder(folder)
  }

  return {
    async readAll() {
      const names = await unlessAbsent(readdir(folder)).catch((cause: unknown) => {
        throw new StoreDamagedError(`Cannot read the key store ${folder}: ${toError(cause).message}`, { cause })
      })
      const secrets = new Map<string, Uint8Array>()
      for (const file of names ?? []) {
        const name = SECRET_FILE.exec(file)?.[1]
        if (name !== undefined) secrets.set(name, await readSecret(join(folder, file)))
        else if (file.endsWith(`.json${PASSING}`)) await shred(join(folder, file))
      }
      return secrets
    },
    async set(name, secret) {
      const file = fileOf(name)
      await makeFolder(folder, 0o700)
      await shred(file + PASSING)
      await writeSynced(file + PASSING, 'wx', () => `${JSON.stringify({ version: 1, secret: toHex(secret) })}\n`)
      await rename(file + PASSING, file)
      await syncFolder(folder)
    },
    erase
  }
}
