// Tells a key that runs in two places from one that restarts. An epoch begins with a number that its sender drew when it
// started. After a restart the old number never comes back, whereas two copies take the link from each other in turn.
import type { Timing } from '../timing.js'
import { randomUint32 } from './random.js'

/** The rest of an epoch counts links. */
const COUNTER_BITS = 8
const REMEMBERED_RUNS = 8
/** A hello that a restart overtook can look like two returns. */
const RETURNS_FOR_PROOF = 3

/** The epochs of one run of this node, toward one peer. */
export class Epochs {
  private readonly run = randomUint32() >>> COUNTER_BITS
  private links = 0

  get current(): number {
    return this.run * 2 ** COUNTER_BITS + (this.links % 2 ** COUNTER_BITS)
  }

  advance(): void {
    this.links++
  }
}

/** What one peer's hellos and frames say about keys that run twice. Evidence lapses unless it is renewed. */
export class Twins {
  /** The latest last. */
  private runs: Array<{ run: number; address: string }> = []
  private returns = 0
  private returnedAtMs = -Infinity
  private addresses: string[] = []
  private accusedAtMs = -Infinity
  private downAtMs: number | undefined

  constructor(private readonly timing: Pick<Timing, 'twinMemoryMs' | 'twinAbsenceMs'>) {}

  /** Where the peer's key was last heard from, if it runs twice. */
  get peerRunsAt(): string[] | undefined {
    if (this.downAtMs !== undefined && performance.now() - this.downAtMs >= this.timing.twinAbsenceMs) return undefined
    return this.returns >= RETURNS_FOR_PROOF && this.fresh(this.returnedAtMs) ? [...this.addresses] : undefined
  }

  get peerSeesUsTwice(): boolean {
    return this.fresh(this.accusedAtMs)
  }

  onHello(epoch: number, address: string): void {
    const run = epoch >>> COUNTER_BITS
    const last = this.runs.at(-1)
    const earlier = this.runs.filter((each) => each.run !== run)
    if (last !== undefined && last.run !== run && earlier.length < this.runs.length) {
      this.returns = this.fresh(this.returnedAtMs) ? this.returns + 1 : 1
      this.returnedAtMs = performance.now()
      this.addresses = [last.address, address].sort()
    }
    this.runs = [...earlier, { run, address }].slice(-REMEMBERED_RUNS)
  }

  onLinkUp(): void {
    this.downAtMs = undefined
  }

  onLinkDown(): void {
    this.downAtMs = performance.now()
  }

  onAccused(): void {
    this.accusedAtMs = performance.now()
  }

  private fresh(atMs: number): boolean {
    return performance.now() - atMs < this.timing.twinMemoryMs
  }
}
