import { peerIdFromString } from '@libp2p/peer-id'
import { dialAddress, dialTarget } from './addresses.js'
import { LinkTimeoutError, PeerUnreachableError, toError } from './errors.js'
import type { HostConnection, HostStream, LinksComponents } from './host.js'
import { onAbort } from './on-abort.js'
import { DEFAULT_TIMING } from './timing.js'

interface Target {
  peerId: string
  addresses: readonly string[]
}

async function connect(
  { connectionManager }: Pick<LinksComponents, 'connectionManager'>,
  { peerId, addresses }: Target,
  signal: AbortSignal
): Promise<HostConnection> {
  signal.throwIfAborted()
  const existing = connectionManager
    .getConnections(peerIdFromString(peerId))
    .findLast(({ status, limits }) => status === 'open' && limits == null)
  if (existing !== undefined) return existing
  const failures: string[] = []
  for (const address of addresses) {
    // Given a signal, libp2p drops its own timeout, and an address that never answers would hide the rest.
    const dial = new AbortController()
    const { dialTimeoutMs } = DEFAULT_TIMING
    const timer = setTimeout(() => dial.abort(new LinkTimeoutError(`No answer in ${dialTimeoutMs} ms`)), dialTimeoutMs)
    const unwatch = onAbort(signal, () => dial.abort(signal.reason))
    try {
      const target = dialTarget(dialAddress(address, peerId), peerId)
      const connection = await connectionManager.openConnection(target, { signal: dial.signal })
      if (connection.remotePeer.toString() === peerId) return connection
      failures.push(`${address}: ${connection.remotePeer.toString()} answered instead`)
    } catch (error) {
      signal.throwIfAborted()
      failures.push(`${address}: ${toError(dial.signal.aborted ? dial.signal.reason : error).message}`)
    } finally {
      clearTimeout(timer)
      unwatch()
    }
  }
  throw new PeerUnreachableError(`Cannot reach ${peerId}: ${failures.join('; ') || 'it has no known address'}`)
}

/**
 * Opens a stream to any peer from a host of either line, over a connection that exists or the first address that works.
 * Each address gets 5 s. Any other timeout is the signal's.
 *
 * @throws PeerUnreachableError
 */
export async function openStream(
  host: Pick<LinksComponents, 'connectionManager'>,
  peer: Target,
  protocol: string,
  { signal }: { signal: AbortSignal }
): Promise<HostStream> {
  return (await connect(host, peer, signal)).newStream(protocol, { signal })
}
