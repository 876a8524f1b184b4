import { stat } from 'node:fs/promises'
import { dirname, resolve } from 'node:path'
import { type Cluster, InvalidShareError, parseCluster, parseShare, type Share } from '@dare-consensus/service'
import { privateKeyFromProtobuf } from '@libp2p/crypto/keys'
import type { PrivateKey } from '@libp2p/interface'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import * as z from 'zod'
import { FileError } from '../errors.js'
import { loadMachine, type MachineModule } from '../machine/module.js'
import { warnOfForeignAddresses } from './addresses.js'
import { checkPorts, type Config, readConfig, readToken } from './config.js'
import { homePaths } from './layout.js'
import { address, duration, fields, flag, keyword, list, number, size } from './spelling.js'
import { readJson } from './text.js'
import { parseVersioned } from './versioned.js'

export interface Home {
  paths: ReturnType<typeof homePaths>
  cluster: Cluster
  config: Config
  /** Undefined in an observer's home. */
  share: Share | undefined
  privateKey: PrivateKey
  token: string
}

const keySchema = z.strictObject({ version: z.literal(1), identity: z.string(), share: z.unknown().optional() })

const keySpelling = fields({ version: number, share: fields({ version: number, member: number }) })

const clusterSpelling = fields({
  version: number,
  epoch: number,
  mode: keyword,
  members: list(fields({ addresses: list(address) })),
  settings: fields({
    deltaMs: duration,
    adaptiveDelta: flag,
    window: number,
    maxValueBytes: size,
    leadersPerView: number,
    groupSize: number,
    opening: flag,
    retrievalOnDemand: flag
  })
})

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
  const { identity, share } = parseVersioned(keySchema, keySpelling(json, ''))
  return { share: share === undefined ? undefined : parseShare(share), privateKey: parseIdentity(identity) }
}

export const readCluster = (path: string): Promise<Cluster> =>
  readJson(path, (json) => parseCluster(clusterSpelling(json, '')))

export const foreignKey = ({ key, cluster }: Home['paths'], why: string): InvalidShareError =>
  new InvalidShareError(`${key} does not belong to ${cluster}. ${why}. Use the files that were made together.`)

export async function readHome(home: string): Promise<Home> {
  const paths = homePaths(home)
  const config = await readConfig(home)
  checkPorts(paths.config, config)
  const cluster = await readCluster(paths.cluster)
  warnOfForeignAddresses(cluster)
  const { share, privateKey } = await readJson(paths.key, parseKey)
  const peerId = peerIdFromPrivateKey(privateKey).toString()
  const member = cluster.members.findIndex((each) => each.peerId === peerId)
  if (share === undefined) {
    // It must not come up as an observer, and be missed only when the quorum is.
    if (member >= 0) throw new FileError(`${paths.key} has the identity of member ${member}, and its share is missing`)
    const served = (['observers', 'clients'] as const).find((field) => config[field] !== undefined)
    if (served !== undefined) {
      throw new FileError(`${paths.config}: field ${served}: only a member serves them, and this is an observer's home`)
    }
  } else if (share.member !== member) {
    throw foreignKey(paths, `The share and identity are not those of its member ${share.member}`)
  }
  if (config.clients !== undefined && config.machine === undefined) {
    throw new FileError(`${paths.config}: field clients: they call a machine, and this home has none`)
  }
  return { paths, cluster, config, share, privateKey, token: await readToken(home) }
}

export async function readHomeMachine({ paths, config: { machine } }: Home): Promise<MachineModule | undefined> {
  return machine === undefined ? undefined : loadMachine(resolve(dirname(paths.config), machine))
}

/** The secret files that a copy has left open to other users. */
export async function exposedSecrets({ paths }: Home): Promise<string[]> {
  if (process.platform === 'win32') return []
  const exposed = []
  for (const path of [paths.key, paths.token]) if (((await stat(path)).mode & 0o077) !== 0) exposed.push(path)
  return exposed
}
