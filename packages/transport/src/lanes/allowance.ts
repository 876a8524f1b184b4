import { type Lane, SMALL_LANE_BYTES } from './lanes.js'

/** The memory that one peer's messages may take here. It outlives links, so reconnecting earns a peer nothing. */
export class Allowance {
  private readonly free: Record<Lane, number>
  private abandonedBytes = 0
  private abandonedTimer: ReturnType<typeof setTimeout> | undefined

  constructor(
    private maxUnprocessedBytes: number,
    private readonly abandonedHoldMs: number,
    private readonly onFreed: () => void
  ) {
    this.free = { small: SMALL_LANE_BYTES, large: maxUnprocessedBytes }
  }

  freeBytes(lane: Lane): number {
    return this.free[lane]
  }

  raise(maxUnprocessedBytes: number): void {
    this.free.large += maxUnprocessedBytes - this.maxUnprocessedBytes
    this.maxUnprocessedBytes = maxUnprocessedBytes
  }

  hold(lane: Lane, bytes: number): void {
    this.free[lane] -= bytes
  }

  release(lane: Lane, bytes: number): void {
    this.free[lane] += bytes
    this.onFreed()
  }

  /** Releases a large message that was never finished, after a delay. */
  abandon(bytes: number): void {
    this.abandonedBytes += bytes
    this.abandonedTimer ??= setTimeout(() => this.releaseAbandoned(), this.abandonedHoldMs)
  }

  releaseAbandoned(): void {
    clearTimeout(this.abandonedTimer)
    this.abandonedTimer = undefined
    this.release('large', this.abandonedBytes)
    this.abandonedBytes = 0
  }
}
