import { peerIdFromString } from '@libp2p/peer-id'
import { dialAddress, dialTarget } from './addresses.js'
import { PeerUnreachableError, toError } from './errors.js'
import type { HostConnection, HostStream, LinksComponents } from './host.js'

interface Target {
  peerId: string
  addresses: readonly string[]
}

async function connect(
  { connectionManager }: Pick<LinksComponents, 'connectionManager'>,
  { peerId, addresses }: Target,
  signal: AbortSignal
): Promise<HostConnection> {
  const existing = connectionManager
    .getConnections(peerIdFromString(peerId))
    .findLast(({ status, limits }) => status === 'open' && limits == null)
  if (existing !== undefined) return existing
  const failures: string[] = []
  for (const address of addresses) {
    try {
      const target = dialTarget(dialAddress(address, peerId), peerId)
      const connection = await connectionManager.openConnection(target, { signal })
      if (connection.remotePeer.toString() === peerId) return connection
      failures.push(`${address}: ${connection.remotePeer.toString()} answered instead`)
    } catch (error) {
      signal.throwIfAborted()
      failures.push(`${address}: ${toError(error).message}`)
    }
  }
  throw new PeerUnreachableError(`Cannot reach ${peerId}: ${failures.join('; ') || 'it has no known address'}`)
}

/**
 * Opens a stream to any peer from a host of either line, over a connection that exists or the first address that works.
 * It has no timeout of its own.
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
