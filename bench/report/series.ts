import type { Results } from '../harness/results.js'
import { median } from '../harness/row.js'
import type { RowName } from '../rows/index.js'

const digits = (value: number): string => value.toLocaleString('en-US', { maximumSignificantDigits: 3 })

/** One figure, over the repeats of its row. It is empty if the figure was not measured. */
export class Series {
  constructor(readonly values: readonly number[]) {}

  get median(): number {
    return median(this.values)
  }

  map(change: (value: number) => number): Series {
    return new Series(this.values.map(change))
  }

  /** Pairs each repeat with the same repeat of another figure, which ran beside it. */
  with(other: Series, combine: (a: number, b: number) => number): Series {
    return new Series(
      other.values.slice(0, this.values.length).map((b, index) => combine(this.values[index] ?? NaN, b))
    )
  }

  over(other: Series): Series {
    return this.with(other, (a, b) => a / b)
  }

  percentOf(other: Series): Series {
    return this.over(other).map((ratio) => 100 * ratio)
  }

  /** The median, and then the lowest and the highest if they differ. */
  show(unit = ''): string {
    if (this.values.length === 0) return 'not measured'
    const [low, high] = [digits(Math.min(...this.values)), digits(Math.max(...this.values))]
    return `${digits(this.median)}${unit}${low === high ? '' : ` (${low}–${high})`}`
  }
}

export type Lookup = (row: RowName, figure: string) => Series

export function lookUpIn({ rows }: Results): Lookup {
  return (row, figure) => new Series((rows[row]?.repeats ?? []).flatMap((figures) => figures[figure] ?? []))
}
