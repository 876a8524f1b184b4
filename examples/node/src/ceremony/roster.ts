// The line that each operator hands to the others, `dare1:PEER@HOST:PORT`, and the file in which they are pasted.
import { peerIdFromString } from '@libp2p/peer-id'
import { FileError } from '../errors.js'
import { readText } from '../home/text.js'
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

/** Messages never quote a line, in case the file is a secret that was named by mistake. */
function parseLine(line: string, where: string): Seat {
  const refuse = (why: string): never => {
    throw new FileError(`${where}: ${why}`)
  }
  const version = /^dare(\d{1,4}):/i.exec(line)?.[1]
  if (version !== undefined && version !== '1') refuse(`the line has version ${version}, and this dare reads only 1`)
  if (line.split('@').length > 2) refuse('there is more than one member here. Give each a line of its own.')
  const [, id, name = '', digits] = /^dare1:(\w{1,100})@(.+):(\d+)$/i.exec(line) ?? []
  if (id === undefined) return refuse('expected dare1:PEER@HOST:PORT, as `dare ceremony identity` prints it')
  const port = Number(digits)
  return {
    peerId: canonicalPeerId(id) ?? refuse('the peer id is damaged. Paste the line again.'),
    host: canonicalHost(name) ?? refuse('the host is neither an IP address nor a host name'),
    port: port >= 1 && port < 2 ** 16 ? port : refuse('the port must be from 1 to 65535')
  }
}

/** The members, sorted by peer id, so that everyone numbers them alike whatever the order of pasting. */
export async function readRoster(path: string): Promise<Seat[]> {
  const seats = new Map<string, { seat: Seat; number: number }>()
  for (const [index, text] of (await readText(path)).split(/[\n\u2028\u2029]/).entries()) {
    // No space belongs in a line, and mail and chat programs add invisible ones.
    const line = text.replace(/#.*|[\s\p{Cf}]/gu, '')
    if (line === '') continue
    const where = `${path}, line ${index + 1}`
    const seat = parseLine(line, where)
    const earlier = seats.get(seat.peerId)
    if (earlier === undefined) seats.set(seat.peerId, { seat, number: index + 1 })
    else if (formatLine(earlier.seat) !== formatLine(seat)) {
      throw new FileError(`${where}: line ${earlier.number} has the same member at another address. Keep one of them.`)
    }
    if (seats.size > 256) throw new FileError(`${path} lists more than 256 members`)
  }
  if (seats.size === 0) throw new FileError(`${path} lists no members. Paste every member's line into it.`)
  return [...seats.values()].map(({ seat }) => seat).sort((a, b) => (a.peerId < b.peerId ? -1 : 1))
}
