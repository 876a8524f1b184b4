export const DEFAULT_TIMING = {
  /** The first redial. Short, since most links break for a moment; doubling soon spares a peer that stays away. */
  redialMinMs: 100,
  /** The longest pause between dials, and so how long a healed network may go unnoticed. */
  redialMaxMs: 5_000,
  /** A link that dies younger than this does not reset the backoff, or a flapping peer would be dialled flat out. */
  stableLinkMs: 1_000,
  /** For one address. Room for a lost SYN or two; also what an address that never answers costs the next one. */
  dialTimeoutMs: 5_000,
  /** WebRTC first reaches a relay, and the peer through it, and only then looks for a path of its own. */
  webRtcDialTimeoutMs: 30_000,
  /** For opening a stream, and again for the hello. Long, because a silent peer costs the host its connection. */
  handshakeTimeoutMs: 10_000,
  /** An idle link costs one mark and one echo each way in this time. */
  heartbeatMs: 2_000,
  /** Heartbeats without an echo before a link is dead. Enough to outlast a peer that blocks for 10 s. */
  maxSilentHeartbeats: 10,
  /** The least time between two `onReady` calls for a peer. Each may set off much sending, but waiting delays repair. */
  readyIntervalMs: 250,
  /** A peer earns the right to open one more stream in this time. A correct peer's backoff soon stays below that. */
  acceptIntervalMs: 500,
  /**
   * How long an unfinished message still counts against its sender. Without this, a peer could make us allocate a
   * message of the largest size for each chunk that it sends. A correct peer seldom feels it, having room for two.
   */
  abandonedHoldMs: 250,
  /** How long a key counts as running twice after the last sign of it. Several of the longest pauses between dials. */
  twinMemoryMs: 20_000,
  /** Two copies leave the link down only while it changes hands. After this long without it, neither is there. */
  twinAbsenceMs: 2000
}

export type Timing = typeof DEFAULT_TIMING
