// From the list and the options to everything in a home but the keys.
import type { GeneratedKeys } from '@dare-consensus/crypto'
import { type Cluster, parseCluster } from '@dare-consensus/service'
import { UsageError } from '../errors.js'
import { tcpAddress } from '../listen.js'
import { ruleNamed, type ValidityOptions } from '../validity.js'
import { toHex } from './messages.js'
import { MDNS_HOST, type Seat } from './roster.js'

export interface ClusterOptions extends ValidityOptions {
  maxValue?: number
  delta?: number
}

/** A checked cluster with every setting filled in, and zeros where `withKeys` will put the keys. */
export function draftCluster(seats: readonly Seat[], options: ClusterOptions): Cluster {
  const blank = toHex(new Uint8Array(48))
  const { name, id } = ruleNamed(options.rule)
  return parseCluster({
    version: 1,
    epoch: 0,
    mode: options.mode,
    rule: { name, id },
    groupKey: blank,
    members: seats.map(({ peerId, host, port }) => ({
      peerId,
      addresses: host === MDNS_HOST ? [] : [tcpAddress(host, port)],
      publicShare: blank
    })),
    settings: { maxValueBytes: options.maxValue, deltaMs: options.delta }
  })
}

export function withKeys(draft: Cluster, { groupKey, publicShares }: GeneratedKeys): Cluster {
  const members = publicShares.map((share, index) => ({ ...draft.members[index], publicShare: toHex(share) }))
  return parseCluster({ ...draft, groupKey: toHex(groupKey), members })
}

/** The next port up. Members that share a host take the ports after all of theirs, so that none collide. */
export function defaultApiPort(seats: readonly Seat[], own: Seat): number {
  const ports = [...new Set(seats.filter(({ host }) => host === own.host).map(({ port }) => port))]
  const port = Math.max(...ports) + 1 + ports.filter((other) => other < own.port).length
  if (port >= 2 ** 16) throw new UsageError('There is no port for the API above those in the list. Give --api-port.')
  return port
}
