import { once } from 'node:events'
import { createServer, isIP, type Server } from 'node:net'
import { multiaddr } from '@multiformats/multiaddr'
import { errorCode, toError } from './errors.js'

/** A port or an address cannot be listened on. */
export class ListenError extends Error {
  override readonly name = 'ListenError'
}

const REASONS = new Map<unknown, string>([
  ['EADDRINUSE', 'the port is in use. Is this node already running?'],
  ['EADDRNOTAVAIL', 'this machine does not have that address. Is this home meant for another machine?'],
  ['EACCES', 'permission is denied. Choose a port above 1023.']
])

export const hostAndPort = (host: string, port: number): string => `${isIP(host) === 6 ? `[${host}]` : host}:${port}`

/** The TCP multiaddr of an IP address or a host name. */
export const tcpAddress = (host: string, port: number): string =>
  `/${isIP(host) === 0 ? 'dns' : `ip${isIP(host)}`}/${host}/tcp/${port}`

type Kind = 'tcp' | 'ws' | 'wss'

const KINDS = new Map<string, Kind>([
  ['', 'tcp'],
  ['ws', 'ws'],
  ['wss', 'wss'],
  ['tls/ws', 'wss']
])

/** Splits `/ip4/HOST/tcp/PORT` or `/ip6/HOST/tcp/PORT`, with or without WebSockets. Anything else gives undefined. */
export function listenTarget(address: string): { host: string; port: number; kind: Kind } | undefined {
  try {
    const [ip, tcp, ...rest] = multiaddr(address).getComponents()
    const kind = KINDS.get(rest.map(({ name }) => name).join('/'))
    if (!['ip4', 'ip6'].includes(ip?.name ?? '') || tcp?.name !== 'tcp' || kind === undefined) return undefined
    return { host: ip?.value ?? '', port: Number(tcp.value), kind }
  } catch {
    return undefined
  }
}

export async function listen(server: Server, host: string, port: number, { ipv6Only = false } = {}): Promise<void> {
  try {
    await once(server.listen({ port, host, ipv6Only }), 'listening')
  } catch (cause) {
    const reason = REASONS.get(errorCode(cause)) ?? toError(cause).message
    throw new ListenError(`Cannot listen on ${hostAndPort(host, port)}: ${reason}`, { cause })
  }
}

const IPV6_OF = new Map([
  ['0.0.0.0', '::'],
  ['127.0.0.1', '::1']
])

/**
 * Where else a member should listen if the others dial it by a name. They may resolve the name to IPv6 alone, and what
 * it resolves to on this machine says nothing about that.
 */
export function ipv6Counterparts(addresses: readonly string[], reachedAt: readonly string[]): string[] {
  if (!reachedAt.some((address) => /^\/dns6?\//.test(address))) return []
  const targets = addresses.flatMap((address) => listenTarget(address) ?? [])
  return targets.flatMap(({ host: ipv4, port, kind }) => {
    const host = IPV6_OF.get(ipv4)
    if (host === undefined || targets.some((each) => each.port === port && isIP(each.host) === 6)) return []
    return tcpAddress(host, port) + (kind === 'tcp' ? '' : `/${kind}`)
  })
}

export async function checkListenable(address: string): Promise<void> {
  const target = listenTarget(address)
  if (target === undefined) throw new ListenError(`Cannot listen on ${address}: expected /ip4/0.0.0.0/tcp/PORT or like`)
  const server = createServer((socket) => socket.destroy())
  // As libp2p does. Otherwise `::` would claim the IPv4 port too.
  await listen(server, target.host, target.port, { ipv6Only: true })
  await once(server.close(), 'close')
}

export const isLoopback = (host: string): boolean =>
  host === 'localhost' || host === '::1' || (isIP(host) === 4 && host.startsWith('127.'))

/** Where a client on this machine finds an API that listens on `host`. */
export function apiUrl({ host, port }: { host: string; port: number }): string {
  return `http://${hostAndPort(host === '0.0.0.0' ? '127.0.0.1' : host === '::' ? '::1' : host, port)}`
}

/** An IP address or a host name in canonical form, or undefined for anything else. */
export function canonicalHost(text: string): string | undefined {
  const host = text.toLowerCase().replace(/^\[(.*)\]$/, '$1')
  if (isIP(host) !== 0) return /^[0.:]+$|%/.test(host) ? undefined : host
  const isName = host.length <= 253 && /^[\w-]+(\.[\w-]+)*\.?$/.test(host) && !/^[\d.]+$/.test(host)
  return isName ? host : undefined
}

/** A LAN address may change, and a name has none to bind, so a member listens on every interface unless it is on loopback. */
export function listenHost(host: string, mdns = false): string {
  if (mdns || !isLoopback(host)) return isIP(host) === 6 ? '::' : '0.0.0.0'
  return isIP(host) === 0 ? '127.0.0.1' : host
}
