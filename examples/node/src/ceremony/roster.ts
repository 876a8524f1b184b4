// The file in which an operator pastes every member's line, with whatever stood around them.
import { FileError } from '../errors.js'
import { readText } from '../home/text.js'
import { hostAndPort } from '../listen.js'
import { formatLine, parseLine, sameAddress, type Seat } from './seat.js'

export { formatLine }

/** Bounds the work of matching. A member's part of a line is under 400 characters. */
const MAX_LINE_LENGTH = 4096
const COMMENT = /#.*|^\s*(?:\/\/|;|~~|--\s|rem\s).*|\s\/\/.*/i
/** What is left of a member's line, however it was damaged. */
const TRACE_OF_MEMBER = /dare\s*\d+\s*:|12D3Koo|@[^\s@]{1,255}:\d+\W*$/i

/** Undoes what mail, chat programs and word processors do. No space belongs within a member's part of a line. */
const tidy = (text: string): string =>
  text
    .normalize('NFKC')
    .replace(/\p{Cf}/gu, '')
    .replace(/\s+/g, ' ')

interface Reading {
  remark?: (line: string) => void
  /** Whether a cluster was already made from this list, and so may be running whatever is wrong with it. */
  inUse?: boolean
}

/** The members, sorted by peer id, so that everyone numbers them alike whatever the order of pasting. */
export async function readRoster(path: string, { remark, inUse = false }: Reading = {}): Promise<Seat[]> {
  const seats = new Map<string, { seat: Seat; number: number }>()
  const skipped: number[] = []
  let endsInPort = false
  for (const [index, text] of (await readText(path)).split(/[\n\u2028\u2029]/).entries()) {
    const line = tidy(text).replace(COMMENT, '').trim()
    const where = `${path}, line ${index + 1}`
    if (line.length > MAX_LINE_LENGTH) throw new FileError(`${where}: the line is too long. Give each member its own.`)
    if (endsInPort && /^\d+$/.test(line))
      throw new FileError(`${where}: this may be the end of the port above. Join them.`)
    endsInPort = false
    if (!TRACE_OF_MEMBER.test(line)) {
      if (/[\p{L}\d]/u.test(line)) skipped.push(index + 1)
      continue
    }
    const seat = parseLine(line, where)
    endsInPort = line.endsWith(`:${seat.port}`)
    const earlier = seats.get(seat.peerId)
    if (earlier !== undefined) {
      if (formatLine(earlier.seat) === formatLine(seat)) continue
      throw new FileError(`${where}: line ${earlier.number} has the same member at another address. Keep one of them.`)
    }
    const rival = [...seats.values()].find((other) => sameAddress(other.seat, seat))
    if (rival !== undefined) {
      const clash = `${where}: line ${rival.number} has another member at ${hostAndPort(seat.host, seat.port)}`
      if (!inUse) throw new FileError(`${clash}. One of them must run \`dare ceremony identity\` with another --port.`)
      remark?.(`Warning: ${clash}.`)
    }
    seats.set(seat.peerId, { seat, number: index + 1 })
    if (seats.size > 256) throw new FileError(`${path} lists more than 256 members`)
  }
  if (seats.size === 0) throw new FileError(`${path} lists no members. Paste every member's line into it.`)
  if (skipped.length > 0)
    remark?.(
      `${path} names no member on line ${skipped.slice(0, 10).join(', ')}${skipped.length > 10 ? ' and more' : ''}.`
    )
  return [...seats.values()].map(({ seat }) => seat).sort((a, b) => (a.peerId < b.peerId ? -1 : 1))
}
