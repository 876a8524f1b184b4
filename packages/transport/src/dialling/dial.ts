// One attempt at one address, for links and for `openStream` alike.
import { dialTarget } from './addresses.js'
import { PeerUnreachableError, toError } from '../errors.js'
import type { HostConnection, HostPeerId, HostStream, LinksComponents } from '../host/host.js'
import type { Timing } from '../timing.js'

type Host = Pick<LinksComponents, 'connectionManager'>

const LIMITED = 'the relay limits the connection in bytes or time, so it cannot be used'

export function isUsable({ status, limits }: HostConnection): boolean {
  return status === 'open' && limits == null
}

/** Any connection will do, whoever made it: the peer may be the only one of us who can dial. */
export function usableConnection(host: Host, peerId: HostPeerId): HostConnection | undefined {
  return host.connectionManager.getConnections(peerId).findLast(isUsable)
}

export const dialTimeoutMs = (address: string, timing: Timing): number =>
  address.includes('/p2p-circuit/webrtc') ? timing.webRtcDialTimeoutMs : timing.dialTimeoutMs

/** A limited connection is a failure, but it is left open: the host may turn it into a direct one by hole punching. */
export async function dial(
  host: Host,
  peerId: HostPeerId,
  address: string,
  signal: AbortSignal
): Promise<HostConnection> {
  const knownLimited = host.connectionManager
    .getConnections(peerId)
    .some(({ status, limits, remoteAddr }) => status === 'open' && limits != null && String(remoteAddr) === address)
  if (knownLimited) throw new PeerUnreachableError(LIMITED)
  const connection = await host.connectionManager.openConnection(dialTarget(address, peerId.toString()), { signal })
  // libp2p may have joined our dial to another one for the same address, which expected somebody else.
  if (connection.remotePeer.toString() !== peerId.toString()) {
    throw new PeerUnreachableError(`${connection.remotePeer.toString()} answered instead`)
  }
  if (connection.limits != null) throw new PeerUnreachableError(LIMITED)
  return connection
}

/** With the first protocol that the peer has. */
export async function newStream(
  connection: HostConnection,
  protocols: readonly string[],
  signal: AbortSignal
): Promise<HostStream> {
  let refusal: unknown
  for (const protocol of protocols) {
    try {
      return await connection.newStream(protocol, { signal })
    } catch (error) {
      if (toError(error).name !== 'UnsupportedProtocolError') throw error
      refusal ??= error
    }
  }
  throw refusal
}

/** Why a dial failed, in words that point at the remedy where libp2p's do not. */
export function dialFailure(thrown: unknown): string {
  const error = toError(thrown)
  // A name with several addresses fails with one error for each, and no message of its own.
  if (error instanceof AggregateError && error.errors.length > 0) return error.errors.map(dialFailure).join(', ')
  if (error.name === 'NoValidAddressesError') return 'this host has no transport for the address'
  if (error.message.includes('WebSocket is not defined')) {
    return `${error.message}. To dial WebSockets, use Node 22, or run Node 20 with --experimental-websocket`
  }
  return error.message
}
