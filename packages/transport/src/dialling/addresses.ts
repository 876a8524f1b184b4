import { CODE_P2P, CODE_P2P_CIRCUIT, multiaddr } from '@multiformats/multiaddr'
import { InvalidLinksInitError } from '../errors.js'
import type { HostMultiaddr, HostPeer } from '../host/host.js'

/** Ample for a machine with many interfaces. Anyone on the LAN can announce more, and each may cost a dial timeout. */
const MAX_LEARNT_ADDRESSES = 16

/** Ends an address with the peer id, so that libp2p hangs up on anyone else who answers there. */
export function dialAddress(address: string, peerId: string): string {
  const parsed = multiaddr(address)
  const last = parsed.getComponents().at(-1)
  if (last === undefined) throw new InvalidLinksInitError('the address is empty')
  if (last.code !== CODE_P2P) return parsed.encapsulate(`/p2p/${peerId}`).toString()
  if (last.value !== peerId) throw new InvalidLinksInitError('the address names another peer')
  return parsed.toString()
}

/** A dial address as either line takes it: libp2p 2 calls `getPeerId`, which later versions of multiaddr dropped. */
export function dialTarget(address: string, peerId: string): HostMultiaddr {
  return Object.assign(multiaddr(address), { getPeerId: () => peerId })
}

/** One member's addresses. We keep them ourselves, since the peer store forgets an address after an hour. */
export class Addresses {
  private learnt: string[] = []
  private lastGood: string | undefined

  constructor(private configured: readonly string[]) {}

  /** Replaces the configured addresses, and says whether they changed. */
  configure(addresses: readonly string[]): boolean {
    if (addresses.join(' ') === this.configured.join(' ')) return false
    // The host records an address that worked, so one that is withdrawn may have been learnt too.
    const withdrawn = this.configured.filter((address) => !addresses.includes(address))
    this.learnt = this.learnt.filter((address) => !withdrawn.includes(address))
    if (!addresses.some((address) => address === this.lastGood)) this.lastGood = undefined
    this.configured = addresses
    return true
  }

  /** In the order in which to try them. */
  list(): string[] {
    return [...new Set([...(this.lastGood === undefined ? [] : [this.lastGood]), ...this.configured, ...this.learnt])]
  }

  /** A relay keeps its place, or a direct address that was down for a moment would never be tried again. */
  worked(address: string): void {
    const relayed = multiaddr(address)
      .getComponents()
      .some(({ code }) => code === CODE_P2P_CIRCUIT)
    this.lastGood = relayed ? undefined : address
  }

  /** Takes in the peer store's record, and says whether it held a new address. */
  learn(record: HostPeer): boolean {
    const current = record.addresses.slice(0, MAX_LEARNT_ADDRESSES).flatMap((address) => {
      try {
        return dialAddress(address.multiaddr.toString(), record.id.toString())
      } catch {
        return []
      }
    })
    const known = this.list()
    this.learnt = [...new Set([...current, ...this.learnt])].slice(0, MAX_LEARNT_ADDRESSES)
    return current.some((address) => !known.includes(address))
  }
}
