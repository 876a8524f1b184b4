import { multiaddr } from '@multiformats/multiaddr'
import { hostAndPort } from '../listen.js'

const SHAPE = /^(ip4|ip6|dns|dns4|dns6)( tcp)? (ws|wss|tls ws|tls sni ws)( p2p)?$/

const FAMILIES = new Map([
  ['dns4', 4],
  ['dns6', 6]
])

/** How to dial a multiaddr, or undefined if it is not that of a WebSocket. */
export function webSocketTarget(
  address: string
): { url: string; options: { family?: number; servername?: string } } | undefined {
  const parts = multiaddr(address).getComponents()
  const [host] = parts
  const names = parts.map(({ name }) => name)
  if (host?.value === undefined || !SHAPE.test(names.join(' '))) return undefined
  const valueOf = (wanted: string): string | undefined => parts.find(({ name }) => name === wanted)?.value
  const secure = names.includes('wss') || names.includes('tls')
  const port = Number(valueOf('tcp') ?? (secure ? 443 : 80))
  return {
    url: `${secure ? 'wss' : 'ws'}://${hostAndPort(host.value, port)}`,
    options: { family: FAMILIES.get(host.name), servername: valueOf('sni') }
  }
}
