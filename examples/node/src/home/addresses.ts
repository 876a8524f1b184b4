// The service takes any transport's addresses. This command's host has only TCP and WebSockets.
import type { Cluster } from '@dare-consensus/service'
import { peerIdFromString } from '@libp2p/peer-id'
import { multiaddr } from '@multiformats/multiaddr'
import { UsageError } from '../errors.js'
import { webSocketTarget } from '../websockets/target.js'

const MAX_NAMED = 4

export const DIALS_ONLY =
  'It listens on and dials only plain TCP and WebSockets, as in /ip4/192.0.2.1/tcp/4100, with or without /ws.'

/**
 * The service warns of an address with no port, and `dnsaddr` may resolve to anything. A member in a browser has its
 * WebRTC address for other browsers, and dials this node itself.
 */
export const isForeign = (address: string): boolean =>
  !address.includes('/p2p-circuit/webrtc') &&
  webSocketTarget(address) === undefined &&
  multiaddr(address)
    .getComponents()
    .some(({ name }) => !/^(ip4|ip6|ip6zone|dns|dns4|dns6|dnsaddr|tcp|p2p)$/.test(name))

export function warnOfForeignAddresses({ members }: Cluster): void {
  const foreign = members.flatMap(({ addresses }, member) =>
    addresses.filter(isForeign).map((address) => `${address} (member ${member})`)
  )
  if (foreign.length === 0) return
  const more = foreign.length > MAX_NAMED ? ` and ${foreign.length - MAX_NAMED} more` : ''
  process.emitWarning(
    `In the cluster, dare cannot use ${foreign.slice(0, MAX_NAMED).join(', ')}${more}. ${DIALS_ONLY}`,
    { code: 'DARE_UNUSABLE_ADDRESS' }
  )
}

/** The peer id at the end of a multiaddr. Undefined if there is none, or if this is no multiaddr. */
export function peerOf(address: string): string | undefined {
  try {
    const last = multiaddr(address.trim()).getComponents().at(-1)
    return last?.name === 'p2p' ? peerIdFromString(last.value ?? '').toString() : undefined
  } catch {
    return undefined
  }
}

export function checkPeerFlags(given: string[] | undefined): string[] | undefined {
  return given?.map((address) => {
    if (peerOf(address) === undefined) {
      throw new UsageError(
        `--peer takes an address such as /ip4/192.0.2.1/tcp/4100/p2p/ID, not ${JSON.stringify(address)}. dare members lists them.`
      )
    }
    if (isForeign(address.trim())) throw new UsageError(`In --peer, dare cannot use ${address}. ${DIALS_ONLY}`)
    return address.trim()
  })
}
