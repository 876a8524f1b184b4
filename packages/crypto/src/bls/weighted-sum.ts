// Σ weightᵢ·pointᵢ, from additions alone: neither back end offers to multiply a signature by a scalar.
//
// Read all the weights together, from the top bit down. At each bit, double the total and add the points whose weight
// has that bit, so that the doublings, up to 255, are shared by every term. Then take the points a few at a time, and tabulate
// the sums of their subsets: one addition at each bit now serves the whole batch (Straus's method).
//
// The time taken depends on the weights, which are never a key.
import type { Points } from './backend.js'
import { Z } from './frobenius.js'

export interface Term<Point> {
  readonly point: Point
  /** From 0 to r − 1. */
  readonly weight: bigint
}

/** A batch of b points costs 2ᵇ calls for its table, then 255 additions. A call costs several additions. */
const BATCH = 5

/** Tabulates a batch, and returns what it adds at each bit, highest first: nothing where no weight has the bit. */
function addends<Point>(points: Points<Point>, batch: readonly Term<Point>[], bits: number): (Point | undefined)[] {
  const subsets: (Point | undefined)[] = [undefined]
  for (const { point } of batch) {
    subsets.push(...subsets.map((subset) => (subset === undefined ? point : points.sum([subset, point]))))
  }
  const digits = batch.map(({ weight }) => weight.toString(2).padStart(bits, '0'))
  return Array.from(
    { length: bits },
    (_, bit) => subsets[digits.reduceRight((subset, weight) => 2 * subset + (weight[bit] === '1' ? 1 : 0), 0)]
  )
}

/** At least one weight must not be zero. */
export function weightedPoint<Point>(points: Points<Point>, terms: readonly Term<Point>[]): Point {
  const bits = Math.max(...terms.map(({ weight }) => weight.toString(2).length))
  const batches = []
  for (let start = 0; start < terms.length; start += BATCH) {
    batches.push(addends(points, terms.slice(start, start + BATCH), bits))
  }
  let total: Point | undefined
  for (let bit = 0; bit < bits; bit++) {
    const parts = [total, total, ...batches.map((batch) => batch[bit])].filter((part) => part !== undefined)
    if (parts.length > 0) total = points.sum(parts)
  }
  if (total === undefined) throw new Error('A weighted sum needs a weight that is not zero')
  return total
}

/** @param weight from 1 to r − 1 */
export function multiple<Point>(points: Points<Point>, point: Point, weight: bigint): Point {
  const terms = []
  let rest = { point, weight }
  while (points.timesZ !== undefined && rest.weight >= Z) {
    terms.push({ point: rest.point, weight: rest.weight % Z })
    rest = { point: points.timesZ(rest.point), weight: rest.weight / Z }
  }
  return weightedPoint(points, [...terms, rest])
}

/** A weighted sum, compressed. */
export function weightedSum<Point>(points: Points<Point>, terms: readonly Term<Point>[]): Uint8Array {
  return points.compress(weightedPoint(points, terms))
}
