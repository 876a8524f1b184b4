import type { DareComponents } from '@dare-consensus/service'
import { type HostStream, messageStream, type MessageStream, openStream } from '@dare-consensus/transport'
import { STEP_TIMEOUT_MS } from './format/wire.js'
import type { Member } from './roster.js'
import { within } from './time.js'

/** How many streams of one protocol a peer may have open. */
export const MAX_STREAMS = 4

/** Serves a protocol on a host of either line of libp2p. */
export function handle(
  host: DareComponents,
  protocol: string,
  onStream: (stream: HostStream, peerId: string) => void
): Promise<void> {
  return host.registrar.handle(
    protocol,
    (incoming, connection) => {
      if ('connection' in incoming) onStream(incoming.stream, incoming.connection.remotePeer.toString())
      else onStream(incoming, String(connection?.remotePeer.toString()))
    },
    { maxInboundStreams: MAX_STREAMS }
  )
}

export async function open(
  host: DareComponents,
  member: Member,
  protocol: string,
  { maxMessageBytes, signal }: { maxMessageBytes: number; signal: AbortSignal }
): Promise<MessageStream> {
  // Each address that never answers costs the next one some seconds.
  const ms = STEP_TIMEOUT_MS * Math.max(member.addresses.length, 1)
  const stream = await within(ms, signal, (options) => openStream(host, member, protocol, options))
  return messageStream(stream, { maxMessageBytes })
}
