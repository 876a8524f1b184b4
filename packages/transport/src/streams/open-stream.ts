import { peerIdFromString } from '@libp2p/peer-id'
import { Addresses, dialAddress } from '../dialling/addresses.js'
import { dial, dialFailure, dialTimeoutMs, newStream, usableConnection } from '../dialling/dial.js'
import { InvalidLinksInitError, LinkTimeoutError, PeerUnreachableError } from '../errors.js'
import type { HostConnection, HostPeerId, HostStream, LinksComponents } from '../host/host.js'
import { onAbort } from '../on-abort.js'
import { checkKeys } from '../options.js'
import { DEFAULT_TIMING } from '../timing.js'

type Host = Pick<LinksComponents, 'connectionManager'> & Partial<Pick<LinksComponents, 'peerStore'>>

interface Target {
  peerId: string
  addresses: readonly string[]
}

/** The given addresses, and then any others that the host has discovered. */
async function* candidates(host: Host, peerId: HostPeerId, given: readonly string[]): AsyncGenerator<string> {
  yield* given
  const record = await host.peerStore?.get(peerId).catch(() => undefined)
  if (record === undefined) return
  const discovered = new Addresses([])
  discovered.learn(record)
  yield* discovered.list().filter((address) => !given.some((each) => `${address}/`.startsWith(`${each}/`)))
}

async function connect(host: Host, target: Target, signal: AbortSignal): Promise<HostConnection> {
  signal.throwIfAborted()
  const peerId = peerIdFromString(target.peerId)
  const existing = usableConnection(host, peerId)
  if (existing !== undefined) return existing
  const failures: string[] = []
  for await (const address of candidates(host, peerId, target.addresses)) {
    signal.throwIfAborted()
    // Given a signal, libp2p drops its own timeout, and an address that never answers would hide the rest.
    const step = new AbortController()
    const timeoutMs = dialTimeoutMs(address, DEFAULT_TIMING)
    const timer = setTimeout(() => step.abort(new LinkTimeoutError(`No answer in ${timeoutMs} ms`)), timeoutMs)
    const unwatch = onAbort(signal, () => step.abort(signal.reason))
    try {
      return await dial(host, peerId, dialAddress(address, peerId.toString()), step.signal)
    } catch (error) {
      signal.throwIfAborted()
      failures.push(`${address}: ${dialFailure(step.signal.aborted ? step.signal.reason : error)}`)
    } finally {
      clearTimeout(timer)
      unwatch()
    }
  }
  throw new PeerUnreachableError(`Cannot reach ${target.peerId}: ${failures.join('; ') || 'it has no known address'}`)
}

/**
 * Opens a stream to any peer from a host of either line, over a connection that exists or the first address that works.
 * Addresses that the host has discovered come after the given ones. Each gets 5 s, or 30 s for WebRTC. Any other
 * timeout is the signal's.
 * Of a list of protocols it takes the first that the peer has, and the stream's `protocol` says which.
 *
 * @throws PeerUnreachableError
 */
export async function openStream(
  host: Pick<LinksComponents, 'connectionManager'>,
  peer: Target,
  protocol: string | readonly string[],
  { signal, ...rest }: { signal: AbortSignal }
): Promise<HostStream> {
  checkKeys('openStream()', { signal, ...rest }, { signal: true })
  const protocols = [protocol].flat()
  if (protocols.length === 0) throw new InvalidLinksInitError('openStream() needs at least one protocol')
  return newStream(await connect(host, peer, signal), protocols, signal)
}
