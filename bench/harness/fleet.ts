// Starts the processes of one system at a site.
import { randomBytes } from 'node:crypto'
import { join } from 'node:path'
import { type ClusterInit, createCluster } from '@dare-consensus/service'
import { generateKeyPairFromSeed } from '@libp2p/crypto/keys'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import type { Place } from '../node/host.js'
import type { RoleInit, RoleMethods, RoleName } from '../node/main.js'
import type { MemberInit } from '../node/member.js'
import { nodeProgram } from './bundle.js'
import { Remote } from './remote.js'
import type { Site } from './site.js'

export type System = 'member' | 'broadcast' | 'durable' | 'gossip'
export type Process<Name extends RoleName = System> = Remote<RoleMethods<Name>>
export type MemberOptions = Omit<ClusterInit, 'members'> & Pick<MemberInit, 'retainHeights' | 'changes'>

/** More options for the `node` of every process. */
export const nodeOptions: string[] = []

export function at<T>(items: readonly T[], index: number): T {
  const item = items.at(index)
  if (item === undefined) throw new RangeError(`There is nothing at ${index}`)
  return item
}

export async function planPlaces(site: Site, count: number): Promise<Place[]> {
  const seeds = Array.from({ length: count }, () => randomBytes(32))
  const endpoints = await site.endpoints(count)
  const peers = await Promise.all(
    endpoints.map(async ({ ip, port }, index) => ({
      peerId: peerIdFromPrivateKey(await generateKeyPairFromSeed('Ed25519', at(seeds, index))).toString(),
      addresses: [`/ip4/${ip}/tcp/${port}`]
    }))
  )
  return endpoints.map(({ ip, innerPort }, self) => ({
    self,
    seed: at(seeds, self).toString('hex'),
    peers,
    listen: innerPort === undefined ? undefined : [`/ip4/${ip}/tcp/${innerPort}`]
  }))
}

export async function planMembers(site: Site, count: number, options: MemberOptions = {}): Promise<MemberInit[]> {
  const { retainHeights, changes, ...settings } = options
  const places = await planPlaces(site, count)
  const { cluster, shares } = createCluster({ ...settings, members: at(places, 0).peers })
  return places.map((place) => ({
    ...place,
    cluster,
    share: at(shares, place.self),
    folder: join(site.folder, `member-${place.self}`),
    retainHeights,
    changes
  }))
}

export async function startOne<Name extends RoleName>(
  site: Site,
  role: Name,
  init: RoleInit<Name>
): Promise<Process<Name>> {
  const child = site.spawn(init.self, process.execPath, ...nodeOptions, ...site.nodeOptions, nodeProgram())
  const remote = new Remote<{ become(role: Name, init: unknown): void }>(child)
  await remote.call('become', role, init)
  return remote as unknown as Process<Name>
}

/** Resolves when all are linked to each other. */
export async function startMembers(site: Site, inits: MemberInit[]): Promise<Process<'member'>[]> {
  const members = await Promise.all(inits.map((init) => startOne(site, 'member', init)))
  await Promise.all(members.map((member) => member.call('link', inits.length)))
  return members
}

/** Resolves when all are linked to each other. */
export async function startFleet(site: Site, system: System, count: number): Promise<Process[]> {
  if (system === 'member') return startMembers(site, await planMembers(site, count))
  const inits = (await planPlaces(site, count)).map((place) => ({ ...place, folder: site.folder }))
  const fleet = await Promise.all(inits.map((init) => startOne(site, system, init)))
  await Promise.all(fleet.map((each) => each.call('link', count)))
  return fleet
}
