// What this package needs of a libp2p host, as structural types that libp2p 2 and 3 both satisfy.

export interface HostPeerId {
  toString(): string
}

export interface HostMultiaddr {
  toString(): string
}

export interface HostPeer {
  id: HostPeerId
  addresses: ReadonlyArray<{ multiaddr: HostMultiaddr }>
}

/** A stream of either line. `pipe.ts` knows the rest of its shape. */
export interface HostStream {
  readonly protocol?: string
  readonly status: string
  abort(reason: Error): void
}

export interface HostConnection {
  readonly remotePeer: HostPeerId
  readonly remoteAddr?: HostMultiaddr
  readonly status: string
  /** Set on a relayed connection that is capped in bytes or time. */
  readonly limits?: unknown
  readonly streams: readonly HostStream[]
  newStream(protocol: string, options: { signal: AbortSignal }): Promise<HostStream>
  close(): Promise<void>
  abort(reason: Error): void
}

export interface HostLogger {
  (format: string, ...values: unknown[]): void
  error(format: string, ...values: unknown[]): void
}

/** libp2p 3 passes a stream and its connection. libp2p 2 passes one object that holds both. */
export type HostStreamHandler = (
  incoming: HostStream | { stream: HostStream; connection: HostConnection },
  connection?: HostConnection
) => void

export interface LinksComponents {
  peerId: HostPeerId
  logger: { forComponent(name: string): HostLogger }
  events: {
    addEventListener(type: 'peer:update' | 'connection:open', listener: (event: Event) => void): void
    removeEventListener(type: 'peer:update' | 'connection:open', listener: (event: Event) => void): void
  }
  registrar: {
    handle(protocol: string, handler: HostStreamHandler, options: { maxInboundStreams: number }): Promise<void>
    unhandle(protocol: string): Promise<void>
  }
  connectionManager: {
    getConnections(peerId?: HostPeerId): HostConnection[]
    openConnection(address: HostMultiaddr, options: { signal?: AbortSignal }): Promise<HostConnection>
  }
  peerStore: {
    get(peerId: HostPeerId): Promise<HostPeer>
    merge(peerId: HostPeerId, data: { tags?: unknown }): Promise<unknown>
  }
}
