export interface Plan {
  /** The path of a CometBFT binary. */
  cometbft: string | undefined
  /** Shrinks every load, to show only that the harness works. */
  smoke: boolean
}

/** What one trial measured, by name. A list is a curve over time. */
export type Figures = Record<string, number | number[]>

export interface Row {
  about: string
  /** Whether it needs network namespaces. */
  lan?: boolean
  /** For a row that takes minutes, and varies little. Default: 3. */
  repeats?: number
  /** One repeat runs each of these in turn, so that a system and its baselines meet the same conditions. */
  trials(plan: Plan): (() => Promise<Figures>)[]
}

/** Those that most rows compare. */
export const SYSTEMS = ['member', 'broadcast', 'gossip'] as const

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b)
  const middle = (sorted.length - 1) / 2
  return ((sorted[Math.floor(middle)] ?? NaN) + (sorted[Math.ceil(middle)] ?? NaN)) / 2
}
