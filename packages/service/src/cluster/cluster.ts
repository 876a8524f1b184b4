// The cluster file, and the identity that follows from it. docs/formats.md and docs/certificates.md give them.
import { canonicalPeerId } from '#platform'
import { type Parameters, resolveParameters, type Settings } from '@dare-consensus/core'
import { sha256 } from '@dare-consensus/crypto'
import { multiaddr } from '@multiformats/multiaddr'
import * as z from 'zod/mini'
import { InvalidClusterError, toError } from '../errors.js'
import { hexField, intField, readVersioned, textField } from '../fields.js'
import { warnOfAddresses } from './addresses.js'

export type ClusterSettings = Required<Omit<Settings, 'members' | 'mode'>>

/** Public, plain JSON, and the same on every node. Only the addresses may differ or change. */
export interface Cluster {
  version: 1
  /** Tells apart clusters that have the same keys and members. */
  epoch: number
  mode: 'dare' | 'stark'
  /** The validity rule, if there is one. */
  rule?: { name: string; id: string }
  /** Hex. Every certificate verifies under this BLS12-381 key. */
  groupKey: string
  /** A member's number is its index. */
  members: { peerId: string; addresses: string[]; publicShare: string }[]
  settings: ClusterSettings
}

/** A checked cluster, with what follows from it. */
export interface Membership {
  readonly cluster: Cluster
  readonly parameters: Parameters
  readonly clusterId: Uint8Array
}

function address(text: string): string {
  if (text === '') throw new Error('An empty multiaddr is well formed, and leads nowhere')
  return multiaddr(text).toString()
}

/** A name or an IP address alone. */
const BARE_HOST = /^([\w.-]+:?|\[[\da-f:.]+\]:?|[\da-f]*:[\da-f]*:[\da-f:.]*)$/i
const addressFlaw = (text: string): string | undefined => (BARE_HOST.test(text) ? 'has no port' : undefined)

const member = z.strictObject({
  peerId: textField('a libp2p peer id', canonicalPeerId),
  addresses: z
    .array(textField('a multiaddr such as /ip4/192.0.2.1/tcp/4001', address, addressFlaw))
    .check(z.maxLength(64)),
  publicShare: hexField(48)
})

const schema = z.strictObject({
  version: z.literal(1),
  epoch: intField(0),
  mode: z.enum(['dare', 'stark']),
  rule: z.optional(z.strictObject({ name: z.string().check(z.trim(), z.minLength(1)), id: hexField(32) })),
  groupKey: hexField(48),
  members: z.array(member).check(z.minLength(1), z.maxLength(256)),
  settings: z.partial(
    z.strictObject({
      deltaMs: z.number(),
      adaptiveDelta: z.boolean(),
      window: z.number(),
      maxValueBytes: z.number(),
      leadersPerView: z.number(),
      groupSize: z.number(),
      opening: z.boolean(),
      retrievalOnDemand: z.boolean()
    })
  )
})

function checkMembers(members: Cluster['members']): void {
  members.forEach(({ peerId, addresses }, index) => {
    const where = `In the cluster, field members[${index}]`
    const first = members.findIndex((other) => other.peerId === peerId)
    if (first < index) throw new InvalidClusterError(`${where}.peerId: member ${first} has the same peer id`)
    const foreign = addresses.find((each) => /\/p2p\/[^/]+$/.test(each) && !each.endsWith(`/p2p/${peerId}`))
    if (foreign !== undefined) throw new InvalidClusterError(`${where}.addresses: ${foreign} names another peer`)
  })
}

function checkSettings(settings: Settings): Parameters {
  try {
    return resolveParameters(settings)
  } catch (cause) {
    throw new InvalidClusterError(`In the cluster, field settings.${toError(cause).message}`, { cause })
  }
}

/** @throws InvalidClusterError */
export function readMembership(input: unknown): Membership {
  const read = readVersioned('cluster', schema, input, InvalidClusterError)
  checkMembers(read.members)
  if (read.mode === 'stark' && read.rule === undefined) {
    throw new InvalidClusterError('In the cluster, field rule: the mode "stark" needs a rule')
  }
  const parameters = checkSettings({ ...read.settings, members: read.members.length, mode: read.mode })
  const { deltaMs, adaptiveDelta, window, maxValueBytes, leadersPerView, groupSize, opening, retrievalOnDemand } =
    parameters
  // The order of these fields is part of the identity.
  const settings = {
    deltaMs,
    adaptiveDelta,
    window,
    maxValueBytes,
    leadersPerView,
    groupSize,
    opening,
    retrievalOnDemand
  }
  const identity = [
    'DARE cluster v1',
    read.epoch,
    read.mode,
    read.rule?.id ?? null,
    read.groupKey,
    read.members.map(({ peerId, publicShare }) => [peerId, publicShare]),
    Object.values(settings)
  ]
  const clusterId = sha256(new TextEncoder().encode(JSON.stringify(identity)))
  return { cluster: { ...read, settings }, parameters, clusterId }
}

/**
 * Checks the parsed JSON of a cluster file, and returns it in canonical form with every setting filled in. An
 * address that nobody could dial gets a process warning.
 *
 * @throws InvalidClusterError
 */
export function parseCluster(json: unknown): Cluster {
  const { cluster } = readMembership(json)
  warnOfAddresses(cluster)
  return cluster
}
