// The libp2p node under `dare run` and `dare ceremony`.
import '@dare-consensus/service' // Supplies Promise.withResolvers, which libp2p needs on Node 20.
import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import type { PrivateKey, ServiceMap } from '@libp2p/interface'
import { tcp } from '@libp2p/tcp'
import { createLibp2p, type Libp2p, type ServiceFactoryMap } from 'libp2p'
import { discoverMembers } from './discovery.js'
import { errorCode, toError } from './errors.js'
import type { Tls } from './home/tls.js'
import { checkListenable, ipv6Counterparts } from './listen.js'
import { connectionsFor, Roll } from './roll.js'
import { webSockets } from './websockets/transport.js'

export interface HostInit<Services extends ServiceMap> {
  privateKey: PrivateKey
  /** Multiaddrs of TCP or WebSockets. */
  listen: string[]
  /** For those with `wss`. */
  tls?: Tls | undefined
  /** This node's addresses, as the others dial them. If one is a name, it listens on IPv6 too. */
  reachedAt?: readonly string[] | undefined
  /** The members' peer ids. mDNS ignores everyone else. `services.roll` replaces them. */
  members: readonly string[]
  /** Announces this node on the LAN, and finds the members there. */
  mdns: boolean
  services: ServiceFactoryMap<Services>
}

/** How a machine without IPv6 refuses to listen on it. */
const NO_IPV6 = new Set<unknown>(['EAFNOSUPPORT', 'EADDRNOTAVAIL', 'EPROTONOSUPPORT'])

async function listenAddresses(listen: string[], reachedAt: readonly string[]): Promise<string[]> {
  // libp2p's own error for this is a page of stack traces.
  for (const address of listen) await checkListenable(address)
  const all = [...listen]
  for (const address of ipv6Counterparts(listen, reachedAt)) {
    try {
      await checkListenable(address)
      all.push(address)
    } catch (error) {
      if (!NO_IPV6.has(errorCode(toError(error).cause))) throw error
    }
  }
  return all
}

/** Returns a started node. @throws ListenError, which says why an address cannot be used */
export async function startHost<Services extends ServiceMap>(
  init: HostInit<Services>
): Promise<Libp2p<Services & { roll: Roll }>> {
  const { privateKey, reachedAt = [], members, mdns, services } = init
  const listen = await listenAddresses(init.listen, reachedAt)
  const burst = 10 + 2 * members.length
  const roll = new Roll(members)
  return createLibp2p({
    privateKey,
    addresses: { listen },
    transports: [tcp(), webSockets(init.tls)],
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    peerDiscovery: mdns ? [discoverMembers(roll.has)] : [],
    // Members on one machine share an IP address, and all may dial at once. Past this, the links let members in.
    connectionManager: {
      inboundConnectionThreshold: burst,
      maxIncomingPendingConnections: burst,
      maxConnections: connectionsFor(members.length)
    },
    // Links have their own heartbeat, which outlasts a stall of the event loop.
    connectionMonitor: { enabled: false },
    services: { ...services, roll: roll.service } as ServiceFactoryMap<Services & { roll: Roll }>
  })
}
