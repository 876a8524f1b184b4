import { resolveParameters } from '@dare-consensus/core'
import { describe } from '../arguments.js'
import { bls } from '../bls.js'
import { InvalidClusterError } from '../errors.js'
import { toHex } from '../hex.js'
import { warnOfUnknownOptions } from '../unknown-options.js'
import { warn } from '../warn.js'
import { requirePorts, warnOfAddresses } from './addresses.js'
import { type Cluster, type ClusterSettings, readMembership } from './cluster.js'
import type { Share } from './share.js'

export interface ClusterInit extends Partial<ClusterSettings> {
  /** From 1 to 256. Fewer than 4 tolerate no fault. Peer ids and addresses may be strings or libp2p's objects. */
  members: readonly { peerId: { toString(): string }; addresses: readonly { toString(): string }[] }[]
  /** Default: `dare`. */
  mode?: Cluster['mode']
  /** A rule from `@dare-consensus/stark`. The mode `stark` needs one. */
  rule?: { name: string; id: string }
  /** Default: 0. */
  epoch?: number
}

const SETTINGS: Record<keyof ClusterSettings, true> = {
  deltaMs: true,
  adaptiveDelta: true,
  window: true,
  maxValueBytes: true,
  leadersPerView: true,
  groupSize: true,
  opening: true,
  retrievalOnDemand: true
}

/** Picks out the settings, and warns of every key that is no option. */
function settingsOf({ settings, ...init }: ClusterInit & { settings?: unknown }): Partial<ClusterSettings> {
  warnOfUnknownOptions('createCluster()', init, { members: true, mode: true, rule: true, epoch: true, ...SETTINGS })
  // That is where a cluster file has them.
  if (settings !== undefined) {
    warn(
      'createCluster() ignores the option "settings". Put each setting beside members, as in { members, window: 1 }.',
      'DARE_UNKNOWN_OPTION'
    )
    if (settings instanceof Object) warnOfUnknownOptions('createCluster()', settings as ClusterSettings, SETTINGS)
  }
  return Object.fromEntries(Object.entries(init).filter(([key]) => Object.hasOwn(SETTINGS, key)))
}

const isList = (value: unknown): boolean => Array.isArray(value)

function refuse(field: string, expected: string, value: unknown): never {
  throw new InvalidClusterError(`In the cluster, field ${field}: expected ${expected}, not ${describe(value)}`)
}

function checkForm(members: ClusterInit['members']): void {
  if (!isList(members)) refuse('members', 'an array', members)
  for (const [index, member] of members.entries()) {
    if (Object(member) !== member) refuse(`members[${index}]`, 'an object with peerId and addresses', member)
    warnOfUnknownOptions('A member of createCluster()', member, { peerId: true, addresses: true })
    const peerId: unknown = member.peerId
    if (peerId === undefined || peerId === null) refuse(`members[${index}].peerId`, 'a libp2p peer id', peerId)
    if (!isList(member.addresses)) refuse(`members[${index}].addresses`, 'an array of multiaddrs', member.addresses)
  }
}

/**
 * Deals fresh keys. The caller sees every share, and so could sign alone.
 *
 * @throws InvalidClusterError, also for a member that has addresses and none with a port
 */
export function createCluster(init: ClusterInit): { cluster: Cluster; shares: Share[] } {
  const { members, mode = 'dare', rule, epoch = 0 } = init
  const settings = settingsOf(init)
  checkForm(members)
  if (members.length < 1 || members.length > 256) {
    throw new InvalidClusterError(`A cluster has 1 to 256 members, not ${members.length}`)
  }
  const { quorum } = resolveParameters({ members: members.length })
  const { groupKey, publicShares, secretShares } = bls.deal({ members: members.length, threshold: quorum })
  const { cluster } = readMembership({
    version: 1,
    epoch,
    mode,
    ...(rule === undefined ? {} : { rule: { name: rule.name, id: rule.id } }),
    groupKey: toHex(groupKey),
    members: publicShares.map((share, index) => ({
      peerId: members[index]?.peerId.toString(),
      addresses: members[index]?.addresses.map(String),
      publicShare: toHex(share)
    })),
    settings
  })
  requirePorts(cluster)
  warnOfAddresses(cluster)
  return { cluster, shares: secretShares.map((secret, member) => ({ version: 1, member, secret: toHex(secret) })) }
}
