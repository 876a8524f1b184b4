// A member's secrets from before its home exists. They wait beside the home, which appears whole or not at all. If
// the home is a volume, they wait inside it: what lies around a container's volume is read-only, or is soon gone.
//
// The seed and the identity share one file, so that no accident leaves an identity dealing from a second seed, which
// the others would take for cheating.
import { randomBytes } from 'node:crypto'
import { existsSync } from 'node:fs'
import { lstat, mkdir, rm, stat } from 'node:fs/promises'
import { dirname, join, resolve } from 'node:path'
import { generateKeyPair, privateKeyFromProtobuf, privateKeyToProtobuf } from '@libp2p/crypto/keys'
import type { PrivateKey } from '@libp2p/interface'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import * as z from 'zod'
import { errorCode, FileError, toError } from '../errors.js'
import { fileError } from '../files.js'
import { checkVacant, jsonText, shred, syncFolder, writeNewFile } from '../home/durable.js'
import { readJson } from '../home/text.js'
import { fromHex, toHex } from './messages.js'

export interface Identity {
  privateKey: PrivateKey
  peerId: string
  seed: Uint8Array
}

const beside = (home: string): string => `${resolve(home)}.ceremony.json`
const inside = (home: string): string => join(resolve(home), '.ceremony.json')

export const identityPaths = (home: string): string[] => [inside(home), beside(home)]

export const identityPath = (home: string): string => (existsSync(inside(home)) ? inside(home) : beside(home))

const UNWRITABLE = new Set<unknown>(['EROFS', 'EACCES', 'EPERM'])

const hex = (bytes: number): z.ZodString =>
  z
    .string()
    .trim()
    .regex(new RegExp(`^[0-9a-f]{${2 * bytes}}$`, 'i'))

const schema = z.strictObject({ version: z.literal(1), identity: hex(68), seed: hex(32) })

function parseIdentity(json: unknown): Identity {
  const { data, error } = schema.safeParse(json)
  if (data === undefined) {
    const field = error.issues[0]?.path[0]
    if (field === 'version') throw new FileError('this dare reads only version 1 of a ceremony file')
    throw new FileError(field === undefined ? 'this is not a ceremony file' : `the field ${String(field)} is damaged`)
  }
  const privateKey = privateKeyFromProtobuf(fromHex(data.identity))
  return { privateKey, peerId: peerIdFromPrivateKey(privateKey).toString(), seed: fromHex(data.seed) }
}

export async function readIdentity(home: string): Promise<Identity> {
  const path = identityPath(home)
  if (existsSync(path)) return readJson(path, parseIdentity)
  throw new FileError(`There is no ${path}. Run \`dare ceremony identity\` with this --home first.`)
}

async function writeIdentity(path: string): Promise<void> {
  const identity = toHex(privateKeyToProtobuf(await generateKeyPair('Ed25519')))
  await mkdir(dirname(path), { recursive: true }).catch((cause: unknown) => {
    throw fileError('write', path, cause)
  })
  try {
    await writeNewFile(path, jsonText({ version: 1, identity, seed: toHex(randomBytes(32)) }), { secret: true })
  } catch (error) {
    if (errorCode(toError(error).cause) === 'ENOSPC') await rm(path, { force: true })
    throw error
  }
  await syncFolder(dirname(path))
}

async function isMountPoint(home: string): Promise<boolean> {
  return existsSync(home) && (await lstat(resolve(home))).dev !== (await stat(dirname(resolve(home)))).dev
}

/** Makes the identity, unless it is there already. */
export async function ensureIdentity(home: string): Promise<Identity> {
  await checkVacant(home)
  if (!existsSync(identityPath(home))) {
    await writeIdentity((await isMountPoint(home)) ? inside(home) : beside(home)).catch(async (error: unknown) => {
      if (!existsSync(home) || !UNWRITABLE.has(errorCode(toError(error).cause))) throw error
      await writeIdentity(inside(home))
    })
  }
  return readIdentity(home)
}

export async function eraseIdentity(home: string): Promise<void> {
  const path = identityPath(home)
  if (existsSync(path)) await shred(path)
}
