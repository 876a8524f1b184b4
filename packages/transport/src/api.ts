/** A message of up to 16 KiB is small, and any other is large. The two kinds never share a queue or an allowance. */
export interface LinksInit {
  /**
   * This node and its first peers. The index is the member's number, which means nothing to other nodes. Without
   * `versions`, give every member the same order: it settles dials that cross, which otherwise have to try again.
   */
  members: ReadonlyArray<{ peerId: string; addresses: readonly string[] }>
  /** A versioned libp2p protocol id. Default: `/dare-consensus/links/1.0.0`. */
  protocol?: string
  /**
   * The versions of its own messages that the caller can speak, from 1 to 65,535. Each link takes the highest that both
   * ends have. A peer with none in common, or without this option, is refused with a `LinkVersionError`. With this option,
   * the default protocol is `/dare-consensus/links/2.0.0`.
   */
  versions?: { min: number; max: number }
  /** Up to 64 bytes that both ends must share. Services that differ in it can run on one host, under one protocol. */
  network?: Uint8Array
  /** The longest message. Both ends must agree on it, unless both have `unequalLimits`. Default: 32 MiB + 64 KiB. */
  maxMessageBytes?: number
  /** Lets `maxMessageBytes` differ between the ends of a link, and rise with `raiseLimits`. Needs `versions`. */
  unequalLimits?: boolean
  /** Large messages waiting to be sent to one peer. At least `maxMessageBytes`, and twice that by default. */
  maxQueuedBytes?: number
  /** Large messages from one peer, arriving or held. At least `maxMessageBytes`, and twice that by default. */
  maxUnprocessedBytes?: number
  /**
   * Takes a message, and owns its bytes. Until the returned promise settles, the message counts against the sender's
   * allowance. Later messages are delivered meanwhile, as long as there is room.
   */
  onMessage(from: number, message: Uint8Array): void | Promise<void>
  /** Supplies exactly `bytes` bytes in which to assemble a large message, such as a view of a SharedArrayBuffer. */
  allocate?(bytes: number): Uint8Array
  /** The link can take messages: for the first time, or after some may have been lost. */
  onReady?(peer: number): void
  /** A link that was up has gone down. Stopping this node, or removing the peer, does not count. */
  onDown?(peer: number, reason: Error): void
  /** More of a large message has arrived. `head` is a copy of its first KiB. */
  onProgress?(from: number, progress: { head: Uint8Array; receivedBytes: number; totalBytes: number }): void
}

export interface LinkStatus {
  member: number
  connected: boolean
  /** Configured and learnt addresses, in the order in which they would be dialled. */
  addresses: string[]
  /** Includes this package's framing, but not that of yamux, noise or TCP. So does `bytesReceived`. */
  bytesSent: number
  bytesReceived: number
  /** The length of all messages that are queued or part-sent. */
  queuedBytes: number
  /** The version that the link agreed on. Present while it is up, if `versions` is set. */
  version?: number
  /** The peer's `maxMessageBytes`. Present while the link is up and that is less than this node's. */
  peerMaxMessageBytes?: number
  /** Why the link is down. Absent while it is up. */
  lastError?: Error
  /** Set while two processes with this member's key take the link from each other. `addresses` are their two ends. */
  runsTwice?: { addresses: string[] }
  /** Set while this member says the same of this node's key. A faulty member can say so falsely. */
  seesUsTwice?: true
}

export interface Links {
  /** This node's member number. */
  readonly self: number
  start(): Promise<void>
  /** Drops whatever is still queued. The service can be started again. */
  stop(): Promise<void>
  /**
   * Links to one more peer, and dials it at once if the service runs. A peer that is listed already keeps its number
   * and its link, and gets these addresses in place of the ones that it was given before.
   *
   * @returns the peer's number, which no other peer id ever gets. A peer that was removed gets its old one.
   * @throws `InvalidLinksInitError` on a bad peer id or address, and then nothing changes.
   */
  add(member: { peerId: string; addresses: readonly string[] }): number
  /**
   * Closes the link without `onDown`, drops what is queued, and treats the peer as a stranger. Removing it again does
   * nothing. The host keeps its connections to the peer.
   *
   * @throws `UnknownPeerError` unless another member has, or once had, this number.
   */
  remove(member: number): void
  /**
   * Raises this node's limits and tells its peers, without dropping a link. A value below the present one is ignored.
   * When `maxMessageBytes` rises, `maxUnprocessedBytes` rises to twice that, and so does `maxQueuedBytes` unless it is
   * given. The queue always has room for one message.
   *
   * @throws `InvalidLinksInitError` on a bad value, or without `unequalLimits`.
   */
  raiseLimits(limits: { maxMessageBytes?: number; maxQueuedBytes?: number }): void
  /**
   * Queues a message without copying it, so its pieces must not change afterwards. Aborting the signal withdraws the
   * message if it is still queued or part-sent.
   *
   * @returns false if the link is down or the queue is full, and `onReady` then follows. Also false if the message is
   * over the peer's limit, and `onReady` then waits for a higher limit or a new link. Always false for a removed member.
   * @throws `UnknownPeerError` unless `to` is or was another member; `MessageTooLargeError` past `maxMessageBytes`.
   */
  send(to: number, message: Uint8Array | readonly Uint8Array[], options?: { signal?: AbortSignal }): boolean
  /**
   * Resolves when the link is up and has room for a message of any permitted length. Once a message was over the peer's
   * limit, it also waits for a higher limit or a new link. Rejects with the signal's reason, with `LinksStoppedError`,
   * or with `UnknownPeerError` when the member is removed.
   */
  drained(to: number, options?: { signal?: AbortSignal }): Promise<void>
  /** One entry for each other member that is listed now, in the order of their numbers. */
  status(): LinkStatus[]
}

/**
 * Whole messages, both ways, over one libp2p stream. Calls in one direction run in the order in which they were made.
 * Aborting the signal of a call that has not finished resets the stream, and so does a read that fails. From then on
 * every call rejects with that reason. A stream that the peer resets gives `LinkClosedError`.
 */
export interface MessageStream {
  /**
   * The next message, or undefined once the peer has closed its side. While nobody reads, the peer is held back.
   *
   * @throws `MessageTooLargeError` on a length past `maxMessageBytes`, before any memory is set aside for it.
   */
  read(options?: { signal?: AbortSignal }): Promise<Uint8Array | undefined>
  /**
   * Sends at the peer's pace. Resolves when the host has the last byte, and the pieces may then change.
   *
   * @throws `MessageTooLargeError` past `maxMessageBytes`. Nothing is sent, and the stream stays usable.
   */
  write(message: Uint8Array | readonly Uint8Array[], options?: { signal?: AbortSignal }): Promise<void>
  /** Closes our side after earlier writes. Reading goes on. The host keeps the stream until both sides have closed. */
  close(options?: { signal?: AbortSignal }): Promise<void>
  /** Resets the stream. Either end may lose what it has not read. */
  abort(reason: Error): void
}
