import type { Addresses } from './addresses.js'
import { dial, dialFailure, dialTimeoutMs, newStream, usableConnection } from './dial.js'
import { LinksStoppedError, LinkTimeoutError, PeerUnreachableError, toError } from '../errors.js'
import type { HostConnection, HostPeerId, HostStream, LinksComponents } from '../host/host.js'
import { carriesLink } from '../host/monitor.js'
import type { Timing } from '../timing.js'

export interface DialerListener {
  /** Settles when the handshake on this stream is over, either way. */
  onStream(stream: HostStream, connection: HostConnection): Promise<void>
  onFailure(reason: Error): void
  /** Whether another service of this host has links to the peer, under the same protocol. */
  isShared(): boolean
}

/** Doubles up to the cap. The upper half is random, so that members who lost a peer together do not return together. */
function backoffMs(failures: number, timing: Timing): number {
  const ceilingMs = Math.min(timing.redialMinMs * 2 ** failures, timing.redialMaxMs)
  return (ceilingMs * (1 + Math.random())) / 2
}

/** Opens streams to one member for as long as there is no link. It serves from one `start` to the next `stop`. */
export class Dialer {
  /** The connection that carries the link, while there is one. */
  private linked: { connection: HostConnection; sinceMs: number } | undefined
  /** The last connection that we made, and so may close. */
  private dialled: HostConnection | undefined
  private failures = 0
  private timer: ReturnType<typeof setTimeout> | undefined
  private dueAtMs = Infinity
  private attempting = false
  /** News that came during an attempt, and so may have been too late for it. */
  private hurried = false
  /** The address that is being dialled. */
  private dialling: string | undefined
  private step: AbortController | undefined
  private stopped = false

  constructor(
    private readonly host: LinksComponents,
    private readonly target: { peerId: HostPeerId; addresses: Addresses; protocols: readonly string[] },
    private readonly timing: Timing,
    private readonly listener: DialerListener
  ) {
    this.schedule(0)
  }

  /** There is a new address or connection, so the next attempt should not wait out a long backoff. */
  hurry(): void {
    this.hurried = true
    this.schedule(backoffMs(0, this.timing))
  }

  /** Dials at once, and waits no longer for an address that was withdrawn. */
  onReaddressed(): void {
    this.failures = 0
    this.hurried = true
    this.schedule(0)
    if (this.dialling !== undefined && !this.target.addresses.list().includes(this.dialling)) {
      this.step?.abort(new PeerUnreachableError('the address was withdrawn'))
    }
  }

  onLinkUp(connection: HostConnection): void {
    this.linked = { connection, sinceMs: performance.now() }
    this.cancelTimer()
    this.closeDuplicate()
  }

  onLinkDown(): void {
    if (this.linked !== undefined && performance.now() - this.linked.sinceMs >= this.timing.stableLinkMs) {
      this.failures = 0
    }
    this.linked = undefined
    this.schedule(backoffMs(this.failures++, this.timing))
  }

  stop(): void {
    this.stopped = true
    this.cancelTimer()
    this.step?.abort(new LinksStoppedError())
  }

  private wanted(): boolean {
    return !this.stopped && this.linked === undefined
  }

  private cancelTimer(): void {
    clearTimeout(this.timer)
    this.dueAtMs = Infinity
  }

  /** Only ever brings the next attempt forward. */
  private schedule(delayMs: number): void {
    const dueAtMs = performance.now() + delayMs
    if (!this.wanted() || this.attempting || dueAtMs >= this.dueAtMs) return
    this.cancelTimer()
    this.dueAtMs = dueAtMs
    this.timer = setTimeout(() => void this.attempt(), delayMs)
  }

  private async attempt(): Promise<void> {
    this.cancelTimer()
    this.attempting = true
    this.hurried = false
    try {
      const connection = await this.connect()
      // Our own connection is no news. A host that hangs up on a stranger would otherwise be dialled with no backoff.
      this.hurried = false
      if (connection !== undefined && this.wanted()) await this.openStream(connection)
    } catch (error) {
      if (this.wanted()) this.listener.onFailure(toError(error))
    }
    this.finishAttempt()
  }

  private finishAttempt(): void {
    this.attempting = false
    this.closeDuplicate()
    if (this.wanted()) this.schedule(backoffMs(this.hurried ? 0 : this.failures++, this.timing))
  }

  private existing(): HostConnection | undefined {
    return usableConnection(this.host, this.target.peerId)
  }

  /** Tries one address at a time, since libp2p merges concurrent dials to a peer into one. */
  private async connect(): Promise<HostConnection | undefined> {
    const failures: string[] = []
    for (const address of this.target.addresses.list()) {
      if (!this.wanted() || this.existing() !== undefined) break
      if (!this.target.addresses.list().includes(address)) continue
      this.dialling = address
      try {
        return await this.dial(address)
      } catch (error) {
        failures.push(`${address}: ${dialFailure(error)}`)
      } finally {
        this.dialling = undefined
      }
    }
    const connection = this.existing()
    if (connection !== undefined || !this.wanted()) return connection
    throw new PeerUnreachableError(`Cannot reach the peer: ${failures.join('; ') || 'it has no known address'}`)
  }

  private async dial(address: string): Promise<HostConnection> {
    const { peerId } = this.target
    const connection = await this.within(dialTimeoutMs(address, this.timing), (signal) =>
      dial(this.host, peerId, address, signal)
    )
    this.dialled = connection
    this.target.addresses.worked(address)
    return connection
  }

  private async openStream(connection: HostConnection): Promise<void> {
    try {
      const stream = await this.within(this.timing.handshakeTimeoutMs, (signal) =>
        newStream(connection, this.target.protocols, signal)
      )
      if (this.wanted()) await this.listener.onStream(stream, connection)
      else stream.abort(new PeerUnreachableError('The stream is no longer needed'))
    } catch (error) {
      // A dead connection still looks open, and every later attempt would pick it again.
      if (error instanceof LinkTimeoutError && !carriesLink(connection)) connection.abort(error)
      throw error
    }
  }

  private async within<T>(timeoutMs: number, action: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const step = new AbortController()
    const timer = setTimeout(() => step.abort(new LinkTimeoutError(`No answer in ${timeoutMs} ms`)), timeoutMs)
    this.step = step
    try {
      return await action(step.signal)
    } catch (error) {
      throw toError(step.signal.aborted ? step.signal.reason : error)
    } finally {
      clearTimeout(timer)
      this.step = undefined
    }
  }

  /** Simultaneous dials leave two connections. Whoever made the spare one closes it, unless the host has a use for it. */
  private closeDuplicate(): void {
    const spare = this.dialled
    if (spare === undefined || this.linked === undefined || spare === this.linked.connection) return
    this.dialled = undefined
    if (this.listener.isShared()) return
    const inUse = spare.streams.some(
      ({ protocol = '' }) =>
        protocol !== '' && !this.target.protocols.includes(protocol) && !protocol.startsWith('/ipfs/id/')
    )
    if (!inUse) spare.close().catch((error: unknown) => spare.abort(toError(error)))
  }
}
