// Members hand out their cards, one to a stream.
import { messageStream } from '@dare-consensus/transport'
import { toError } from '../errors.js'
import { type Card, cardProtocol, decodeCard, encodeCard, MAX_CARD_BYTES, STEP_TIMEOUT_MS } from '../format/wire.js'
import type { Member } from '../roster.js'
import { handle, open } from '../streams.js'
import { within } from '../time.js'
import type { Node } from './node.js'

export function serveCard({ host, roster, machine, signal }: Node, stateNow: () => Card['state']): Promise<void> {
  return handle(host, cardProtocol(roster.clusterId), (incoming, peerId) => {
    const stream = messageStream(incoming, { maxMessageBytes: MAX_CARD_BYTES })
    const state = roster.has(peerId) ? stateNow() : undefined
    within(STEP_TIMEOUT_MS, signal, async (options) => {
      await stream.write(encodeCard({ name: machine.name, state }), options)
      await stream.close(options)
      if ((await stream.read(options)) !== undefined) throw new Error('The asker has nothing to say')
    }).catch((error: unknown) => stream.abort(toError(error)))
  })
}

/** Undefined if the member gives none. */
export async function askCard({ host, roster }: Node, member: Member, signal: AbortSignal): Promise<Card | undefined> {
  try {
    const stream = await open(host, member, cardProtocol(roster.clusterId), { maxMessageBytes: MAX_CARD_BYTES, signal })
    return await within(STEP_TIMEOUT_MS, signal, async (options) => {
      await stream.close(options)
      const card = await stream.read(options)
      if (card !== undefined && (await stream.read(options)) === undefined) return decodeCard(card)
      stream.abort(new Error('A member sends one card, and closes'))
      return undefined
    })
  } catch {
    signal.throwIfAborted()
    return undefined
  }
}

/** A member leaves the dialling to its links. Other nodes may have none. */
export function mayAsk({ consensus }: Node, index: number): boolean {
  const { member: self, links } = consensus.status()
  return self === undefined || links.some(({ member, connected }) => member === index && connected)
}
