import { readdir, stat } from 'node:fs/promises'
import { dirname, join, resolve } from 'node:path'
import { type Cluster, InvalidShareError, parseCluster, type Share } from '@dare-consensus/service'
import type { PrivateKey } from '@libp2p/interface'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import { FileError } from '../errors.js'
import { loadMachine, type MachineModule } from '../machine/module.js'
import { warnOfForeignAddresses } from './addresses.js'
import { checkPorts, type Config, readConfig, readToken } from './config.js'
import { readKey } from './key-file.js'
import { homePaths } from './layout.js'
import { address, duration, fields, flag, keyword, list, number, size } from './spelling.js'
import { readJson } from './text.js'

export interface Home {
  paths: ReturnType<typeof homePaths>
  cluster: Cluster
  config: Config
  /** A founder has it until the first change of members. Later shares are in the key store. */
  share: Share | undefined
  /** False if the node is, was or may become a member. */
  observes: boolean
  privateKey: PrivateKey
  token: string
}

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
  const { share, privateKey, keyStore } = await readKey(home)
  const observes = share === undefined && keyStore === undefined
  const peerId = peerIdFromPrivateKey(privateKey).toString()
  const member = cluster.members.findIndex((each) => each.peerId === peerId)
  if (observes) {
    // It must not come up as an observer, and be missed only when the quorum is.
    if (member >= 0) throw new FileError(`${paths.key} has the identity of member ${member}, and its share is missing`)
    const served = (['observers', 'clients'] as const).find((field) => config[field] !== undefined)
    if (served !== undefined) {
      throw new FileError(`${paths.config}: field ${served}: only a member serves them, and this is an observer's home`)
    }
  } else if (share !== undefined && share.member !== member) {
    throw foreignKey(paths, `The share and identity are not those of its member ${share.member}`)
  }
  if (config.clients !== undefined && config.machine === undefined) {
    throw new FileError(`${paths.config}: field clients: they call a machine, and this home has none`)
  }
  return { paths, cluster, config, share, observes, privateKey, token: await readToken(home) }
}

export async function readHomeMachine({ paths, config: { machine } }: Home): Promise<MachineModule | undefined> {
  return machine === undefined ? undefined : loadMachine(resolve(dirname(paths.config), machine))
}

/** The secret files that a copy has left open to other users. */
export async function exposedSecrets({ paths }: Home): Promise<string[]> {
  if (process.platform === 'win32') return []
  const exposed = []
  const shares = (await readdir(paths.keyStore).catch(() => [])).filter((name) => name.endsWith('.json'))
  for (const path of [paths.key, paths.token, ...shares.map((name) => join(paths.keyStore, name))]) {
    // A change may erase one meanwhile.
    const { mode } = await stat(path).catch(() => ({ mode: 0 }))
    if ((mode & 0o077) !== 0) exposed.push(path)
  }
  return exposed
}
