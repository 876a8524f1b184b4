// key.json: a node's identity, and a founder's share until the first change of members.
import { existsSync } from 'node:fs'
import { rm } from 'node:fs/promises'
import { parseShare, type Share } from '@dare-consensus/service'
import { privateKeyFromProtobuf, privateKeyToProtobuf } from '@libp2p/crypto/keys'
import type { PrivateKey } from '@libp2p/interface'
import * as z from 'zod'
import { FileError } from '../errors.js'
import { jsonText, overwrite, syncFolder, writeNewFile } from './durable.js'
import { homePaths } from './layout.js'
import { fields, flag, number } from './spelling.js'
import { readJson } from './text.js'
import { parseVersioned } from './versioned.js'

export interface Key {
  privateKey: PrivateKey
  /** Of the founding committee. */
  share?: Share | undefined
  /** Tells the home of a member with no founding share from an observer's. */
  keyStore?: true | undefined
}

const schema = z.strictObject({
  version: z.literal(1),
  identity: z.string(),
  share: z.unknown().optional(),
  keyStore: z.literal(true).optional()
})

const spelling = fields({ version: number, share: fields({ version: number, member: number }), keyStore: flag })

function parseIdentity(text: string): PrivateKey {
  const hex = text.replace(/\s/g, '').replace(/^0x/i, '')
  try {
    if (/^([0-9a-f]{2})+$/i.test(hex)) return privateKeyFromProtobuf(Buffer.from(hex, 'hex'))
  } catch {
    // The library's message might quote the secret.
  }
  throw new FileError('field identity: expected a libp2p private key in hex')
}

function parseKey(json: unknown): Key {
  const { identity, share, keyStore } = parseVersioned(schema, spelling(json, ''))
  return { share: share === undefined ? undefined : parseShare(share), privateKey: parseIdentity(identity), keyStore }
}

export const identityHex = (privateKey: PrivateKey): string =>
  Buffer.from(privateKeyToProtobuf(privateKey)).toString('hex')

export const keyText = ({ privateKey, share, keyStore }: Key): string =>
  jsonText({ version: 1, identity: identityHex(privateKey), share, keyStore })

/** If the power failed in the middle of `eraseShare`, the spare has the identity. */
export function readKey(home: string): Promise<Key> {
  const { key, spareKey } = homePaths(home)
  return readJson(key, parseKey).catch((error: unknown) =>
    readJson(spareKey, parseKey).catch(() => Promise.reject(error as Error))
  )
}

/** Writes over the file where it is. A new file in its place would leave the old bytes on the disk, or behind a link. */
export async function eraseShare(home: string, privateKey: PrivateKey): Promise<void> {
  const { key, spareKey } = homePaths(home)
  const text = keyText({ privateKey, keyStore: true })
  const held = await readJson(key, parseKey).catch(() => undefined)
  if (held === undefined || held.share !== undefined) {
    if (held !== undefined || !existsSync(spareKey)) {
      await rm(spareKey, { force: true })
      await writeNewFile(spareKey, text, { secret: true })
      await syncFolder(home)
    }
    await overwrite(key, text)
  }
  await rm(spareKey, { force: true })
}
