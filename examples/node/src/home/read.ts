import { stat } from 'node:fs/promises'
import { type Cluster, InvalidShareError, parseCluster, parseShare, type Share } from '@dare-consensus/service'
import { privateKeyFromProtobuf } from '@libp2p/crypto/keys'
import type { PrivateKey } from '@libp2p/interface'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import * as z from 'zod'
import { FileError } from '../errors.js'
import { type Config, readConfig, readToken } from './config.js'
import { homePaths } from './layout.js'
import { readJson } from './text.js'
import { parseVersioned } from './versioned.js'

export interface Home {
  paths: ReturnType<typeof homePaths>
  cluster: Cluster
  config: Config
  share: Share
  privateKey: PrivateKey
  token: string
}

const keySchema = z.strictObject({ version: z.literal(1), identity: z.string(), share: z.unknown() })

function parseIdentity(text: string): PrivateKey {
  const hex = text.replace(/\s/g, '').replace(/^0x/i, '')
  try {
    if (/^([0-9a-f]{2})+$/i.test(hex)) return privateKeyFromProtobuf(Buffer.from(hex, 'hex'))
  } catch {
    // The library's message might quote the secret.
  }
  throw new FileError('field identity: expected a libp2p private key in hex')
}

function parseKey(json: unknown): Pick<Home, 'share' | 'privateKey'> {
  const { identity, share } = parseVersioned(keySchema, json)
  return { share: parseShare(share), privateKey: parseIdentity(identity) }
}

export const readCluster = (path: string): Promise<Cluster> => readJson(path, parseCluster)

export const foreignKey = ({ key, cluster }: Home['paths'], why: string): InvalidShareError =>
  new InvalidShareError(`${key} does not belong to ${cluster}. ${why}. Use the files that were made together.`)

export async function readHome(home: string): Promise<Home> {
  const paths = homePaths(home)
  const config = await readConfig(home)
  const cluster = await readCluster(paths.cluster)
  const { share, privateKey } = await readJson(paths.key, parseKey)
  if (cluster.members[share.member]?.peerId !== peerIdFromPrivateKey(privateKey).toString()) {
    throw foreignKey(paths, `The share and identity are not those of its member ${share.member}`)
  }
  return { paths, cluster, config, share, privateKey, token: await readToken(home) }
}

/** The secret files that a copy has left open to other users. */
export async function exposedSecrets({ paths }: Home): Promise<string[]> {
  if (process.platform === 'win32') return []
  const exposed = []
  for (const path of [paths.key, paths.token]) if (((await stat(path)).mode & 0o077) !== 0) exposed.push(path)
  return exposed
}
