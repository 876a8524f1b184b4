// From the list and the options to everything in a home but the keys.
import type { GeneratedKeys } from '@dare-consensus/crypto'
import { type Cluster, parseCluster } from '@dare-consensus/service'
import { UsageError } from '../errors.js'
import { isLoopback, tcpAddress } from '../listen.js'
import { ruleNamed, type ValidityOptions } from '../validity.js'
import { toHex } from './messages.js'
import { MDNS_HOST, sameAddress, sameHost, type Seat } from './seat.js'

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

/** The next port up, after those of all that have the same host. */
function portAfter(seats: readonly Seat[], own: Seat): number {
  const ports = [...new Set(seats.filter(({ host }) => host === own.host).map(({ port }) => port))]
  return Math.max(...ports) + 1 + ports.filter((other) => other < own.port).length
}

/** The seats that are known to be on the same machine as `own`, which is one of them. */
function neighbours(seats: readonly Seat[], own: Seat): Seat[] {
  const machine = ({ host }: Seat): string => (isLoopback(host) ? 'localhost' : sameHost(host))
  return own.host === MDNS_HOST ? [own] : seats.filter((seat) => machine(seat) === machine(own))
}

/** Members that share a machine take the ports after all of theirs, so that none collide. */
export function defaultApiPort(seats: readonly Seat[], own: Seat): number {
  const near = neighbours(seats, own)
  const ports = near.map(({ port }) => port)
  const apiPorts = near.map((seat) => portAfter(seats, seat))
  // A machine under several names, such as localhost and 127.0.0.1, may need one count for all of them.
  const collide = new Set(apiPorts).size < near.length || apiPorts.some((port) => ports.includes(port))
  const port = collide ? Math.max(...ports) + 1 + near.indexOf(own) : portAfter(seats, own)
  if (port >= 2 ** 16) throw new UsageError('There is no port for the API above those in the list. Give --api-port.')
  return port
}

export function apiPortFor(seats: readonly Seat[], own: Seat, given: number | undefined): number {
  if (given === undefined) return defaultApiPort(seats, own)
  const taken = seats.find(
    (seat) => seat.port === given && (seat === own || sameAddress(seat, { ...own, port: given }))
  )
  if (taken === undefined) return given
  throw new UsageError(
    `--api-port is ${given}, the port on which ${taken === own ? 'this member' : taken.peerId} listens`
  )
}
