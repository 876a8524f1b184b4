// Which member an observer asks next. They take turns, but one that wastes time sits out for a multiple of that time. So
// however a faulty member paces its answers, it takes a small share of the observer's time.

/** A slow member gets at most one part in 17 of the time. A correct one that had a bad turn is back as soon. */
const BENCH_FACTOR = 16
/** A turn is slow at less than this share of the best pace. */
const SLOW_SHARE = 0.5
/** A lie can be quick, so it is charged as a turn of this length. */
const LIE_MS = 60_000

export interface Turn {
  startMs: number
  endMs: number
  /** What was checked and kept, in bytes or their equivalent. */
  work: number
  lied: boolean
}

export class Sources {
  /** Every member and its last turn, the one that was asked longest ago first. */
  readonly #last = new Map<number, { pace: number; benchedUntilMs: number }>()

  constructor(members: number, first: number) {
    for (let index = 0; index < members; index++)
      this.#last.set((first + index) % members, { pace: 0, benchedUntilMs: 0 })
  }

  /** Those who sit out come last, so they are asked only when the others cannot settle the matter. */
  line(nowMs: number): number[] {
    const best = Math.max(...Array.from(this.#last.values(), ({ pace }) => pace))
    return Array.from(this.#last, ([member, { pace, benchedUntilMs }]) => ({
      member,
      waitMs: pace > SLOW_SHARE * best ? 0 : Math.max(benchedUntilMs - nowMs, 0)
    }))
      .sort((a, b) => a.waitMs - b.waitMs)
      .map(({ member }) => member)
  }

  record(member: number, { startMs, endMs, work, lied }: Turn): void {
    const ms = Math.max(endMs - startMs, lied ? LIE_MS : 1)
    this.#last.delete(member)
    this.#last.set(member, { pace: lied ? 0 : work / ms, benchedUntilMs: endMs + BENCH_FACTOR * ms })
  }
}
