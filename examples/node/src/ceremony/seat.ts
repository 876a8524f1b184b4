// The line that each operator hands to the others, `dare1:PEER@HOST:PORT`, and how it is read back.
import { isIP, SocketAddress } from 'node:net'
import { peerIdFromString } from '@libp2p/peer-id'
import { FileError } from '../errors.js'
import { canonicalHost, hostAndPort } from '../listen.js'

/** Stands in for the host of a member that has no fixed address. */
export const MDNS_HOST = 'mdns'

export interface Seat {
  peerId: string
  host: string
  port: number
}

export const formatLine = ({ peerId, host, port }: Seat): string => `dare1:${peerId}@${hostAndPort(host, port)}`

function canonicalPeerId(text: string): string | undefined {
  try {
    const peerId = peerIdFromString(text)
    return peerId.type === 'Ed25519' ? peerId.toString() : undefined
  } catch {
    return undefined
  }
}

/** One spelling for the several that name one host. */
export function sameHost(host: string): string {
  if (isIP(host) === 6) return new SocketAddress({ address: host, family: 'ipv6' }).address
  return host.replace(/\.$/, '').replace(/^localhost$/, '127.0.0.1')
}

/** Members that mDNS finds may be anywhere. */
export const sameAddress = (a: Seat, b: Seat): boolean =>
  a.port === b.port && a.host !== MDNS_HOST && sameHost(a.host) === sameHost(b.host)

const FORM = 'expected dare1:PEER@HOST:PORT, as `dare ceremony identity` prints it'
/** A host in brackets, a bare IPv6 address, or any other. Then the port, and what follows it. */
const ADDRESS = /^ ?(\[[^\]]*\]|[\da-f]*:[\da-f]*:[\da-f:.]*|[^\s:[\]]+(?: ?\. ?[^\s:.]+)*) ?: ?(\d+)(?![\w:])(.*)/i
/** `41 00`, or `4,100`. */
const SPLIT_PORT = /^\d+ \d+$|^\d{1,2}[ ,.']\d{3}\b/

/** Messages never quote a line, in case the file is a secret that was named by mistake. */
export function parseLine(line: string, where: string): Seat {
  const refuse = (why: string): never => {
    throw new FileError(`${where}: ${why}`)
  }
  const [start, ...others] = [...line.matchAll(/dare ?(\d{1,4}) ?:(?=[^@]{0,200}@)/gi)]
  if (start === undefined) return refuse(FORM)
  if (start[1] !== '1') refuse(`the line has version ${start[1] ?? ''}, and this dare reads only 1`)
  if (others.length > 0) refuse('there is more than one member here. Give each a line of its own.')
  // A name or a number may stand before and after.
  const [, id = '', rest = ''] = /:([^@]*)@(.*)/.exec(line.slice(start.index)) ?? []
  const peerId = canonicalPeerId(id.replaceAll(' ', '')) ?? refuse('the peer id is damaged. Paste the line again.')
  const [, name, digits = '', after = ''] = ADDRESS.exec(rest) ?? []
  if (name === undefined) return refuse(`the address has no port: ${FORM}`)
  const port = Number(digits)
  // 2001:db8::1:5 is an address as it stands, and nobody means port 5.
  if (isIP(`${name}:${digits}`) === 6 && (port < 1024 || isIP(name) === 0)) {
    refuse('the address has no port. Write it as [ADDRESS]:PORT.')
  }
  if (SPLIT_PORT.test(digits + after)) refuse('more digits follow the port. Join them, or put # before them.')
  if (port < 1 || port >= 2 ** 16) refuse('the port must be from 1 to 65535')
  const host = canonicalHost(name.replaceAll(' ', '')) ?? refuse('the host is neither an IP address nor a host name')
  return { peerId, host, port }
}
