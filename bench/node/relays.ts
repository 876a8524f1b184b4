// Makes this process's member a faulty relay. It does all else as a correct member does.
import { decodeMessage, encodeMessage, type Message } from '@dare-consensus/core'
import type { Links } from '@dare-consensus/transport'

type Piece = Extract<Message, { kind: 'piece' }>

/** A correct relay at 20 Mbit/s passes on one piece in under half a second. */
const SLOW_PIECE_MS = 2000
const dueAtMs = new Map<number, number>()

const RELAY_FAULTS = {
  silent: () => undefined,
  slow(piece, to, pass) {
    const atMs = Math.max(dueAtMs.get(to) ?? 0, performance.now()) + SLOW_PIECE_MS
    dueAtMs.set(to, atMs)
    setTimeout(() => pass(piece), atMs - performance.now())
  },
  lying(piece, _, pass) {
    const payload = Uint8Array.from(piece.payload)
    payload[0] = ~(payload[0] ?? 0)
    pass({ ...piece, payload })
  }
} satisfies Record<string, (piece: Piece, to: number, pass: (piece: Piece) => void) => void>

export type RelayFault = keyof typeof RELAY_FAULTS

/** The service makes its own links, so this changes their class. */
export async function spoilRelay(fault: RelayFault): Promise<void> {
  const file = new URL('service.js', import.meta.resolve('@dare-consensus/transport'))
  const { LinksService } = (await import(file.href)) as { LinksService: { prototype: Links } }
  const send = Reflect.get(LinksService.prototype, 'send')
  LinksService.prototype.send = function (to, pieces, options) {
    const message = decodeMessage(Buffer.concat([pieces].flat()))
    if (message.kind !== 'piece' || message.member === this.self) return send.call(this, to, pieces, options)
    RELAY_FAULTS[fault](message, to, (piece) => void send.call(this, to, encodeMessage(piece)))
    return true
  }
}
