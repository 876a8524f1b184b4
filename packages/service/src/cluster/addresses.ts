// Addresses that are well formed, and at which nobody could reach their member. A cluster can run with some, as long as
// that member dials the others or is found in another way, so one that exists is never refused for them.
import { multiaddr } from '@multiformats/multiaddr'
import { InvalidClusterError } from '../errors.js'
import { warn } from '../warn.js'
import type { Cluster } from './cluster.js'

const HOSTS = ['ip4', 'ip6', 'dns', 'dns4', 'dns6']
const PORTS = ['tcp', 'udp', 'dccp', 'sctp']
/** Web addresses have a default port. */
const WEB = ['http', 'https', 'ws', 'wss']

const partOf = (address: string, names: string[]): { value?: string } | undefined =>
  multiaddr(address)
    .getComponents()
    .find(({ name }) => names.includes(name))

const lacksPort = (address: string): boolean =>
  partOf(address, HOSTS) !== undefined && partOf(address, [...PORTS, ...WEB]) === undefined

/** Many members may be behind one relay, and each machine has a loopback of its own. */
const isShareable = (address: string, others: string[]): boolean =>
  partOf(address, ['p2p-circuit', 'dnsaddr', 'webrtc']) !== undefined ||
  (others.length > 1 && /^(127\.|::1$|localhost$)/.test(partOf(address, HOSTS)?.value ?? ''))

const where = (member: number, address: string): string =>
  `In the cluster, field members[${member}].addresses: ${address}`

const NO_PORT = 'has no port. Add one, as in /ip4/192.0.2.1/tcp/4001'

export interface AddressFlaw {
  member: number
  address: string
  what: string
}

export function addressFlaws(members: readonly { addresses: string[] }[]): AddressFlaw[] {
  const owners = new Map<string, number>()
  return members.flatMap(({ addresses }, member) =>
    addresses.flatMap((address) => {
      const flaw = (what: string): AddressFlaw => ({ member, address, what })
      if (lacksPort(address)) return flaw(NO_PORT)
      if (partOf(address, PORTS)?.value === '0') return flaw('has port 0, which cannot be dialled')
      if (/^(0\.0\.0\.0|::)$/.test(partOf(address, HOSTS)?.value ?? '')) {
        return flaw('is for listening. Give the address at which the others reach this member')
      }
      if (isShareable(address, addresses)) return []
      const place = address.replace(/\/p2p\/[^/]+$/, '').toLowerCase()
      const owner = owners.get(place) ?? member
      owners.set(place, owner)
      return owner === member ? [] : flaw(`is member ${owner}'s too, and only one of them can listen there`)
    })
  )
}

/** Whether an address says where to dial at all, as `/tcp/4001` does not. */
export const namesPlace = (address: string): boolean =>
  partOf(address, [...HOSTS, 'dnsaddr', 'unix', 'memory', 'p2p-circuit', 'webrtc', 'onion', 'onion3']) !== undefined

const MAX_NAMED = 4

export function warnOfAddresses(cluster: Cluster): void {
  const flaws = addressFlaws(cluster.members).map(({ member, address, what }) => `${where(member, address)} ${what}`)
  const more = flaws.length > MAX_NAMED ? [`There are ${flaws.length - MAX_NAMED} more`] : []
  if (flaws.length > 0) warn(`${[...flaws.slice(0, MAX_NAMED), ...more].join('. ')}.`, 'DARE_UNUSABLE_ADDRESS')
}

/**
 * For a cluster that is being made. The other flaws stay warnings, since a program that makes its own connections may
 * pass port 0, or one address for all, as a placeholder.
 *
 * @throws InvalidClusterError if a member has addresses, and none with a port
 */
export function requirePorts({ members }: Cluster): void {
  for (const [member, { addresses }] of members.entries()) {
    const [first] = addresses
    if (first === undefined || !addresses.every(lacksPort)) continue
    throw new InvalidClusterError(`${where(member, first)} ${NO_PORT}, or give this member no addresses.`)
  }
}
