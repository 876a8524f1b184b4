import type { PeerDiscovery, PeerInfo } from '@libp2p/interface'
import { mdns, type MulticastDNSComponents } from '@libp2p/mdns'
import { isLoopback, listenTarget } from './listen.js'

/** A query is one small packet, and this is how long a member that moved can stay lost. */
const QUERY_INTERVAL_MS = 5000

/** mDNS that reports members only. Anyone on the LAN can announce peers, and the peer store would keep them all. */
export function discoverMembers(
  isMember: (peerId: string) => boolean
): (components: MulticastDNSComponents) => PeerDiscovery {
  return (components) => {
    const discovery = mdns({ serviceTag: '_dare._udp.local', interval: QUERY_INTERVAL_MS })(components)
    // This listener comes before libp2p's.
    discovery.addEventListener('peer', (event: CustomEvent<PeerInfo>) => {
      const peer = event.detail
      if (!isMember(peer.id.toString())) event.stopImmediatePropagation()
      // A member that listens on every interface announces its loopback too, which from here is our own.
      const remote = peer.multiaddrs.filter((address) => !isLoopback(listenTarget(address.toString())?.host ?? ''))
      if (remote.length > 0) peer.multiaddrs = remote
    })
    return discovery
  }
}
