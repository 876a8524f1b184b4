// The shares of all n members can check each other, with no pairing.
//
// They lie on one polynomial with k coefficients exactly when their k-th differences vanish. If k of them are good, that
// polynomial is the group's. Its value at 0 then follows from the same table, by Newton's formula.
import type { Points } from './backend.js'
import { isCanonical, isInfinite, negated, parseSignature } from './encoding.js'

/** @param shares one for each member, in order, and more than `threshold` */
export function combineUnanimous<Point>(
  points: Points<Point>,
  shares: readonly Uint8Array[],
  threshold: number
): Uint8Array | undefined {
  // With every second one negated, differences are sums.
  let row: Point[] = shares.flatMap(
    (share, member) => parseSignature(points, member % 2 === 1 ? negated(share) : share) ?? []
  )
  if (row.length < shares.length) return undefined
  const firsts: Point[] = []
  while (firsts.length < threshold) {
    const above = row
    firsts.push(...above.slice(0, 1))
    row = above.slice(1).map((_, index) => points.sum(above.slice(index, index + 2)))
  }
  if (!row.every((point) => isInfinite(points.compress(point)))) return undefined
  const signature = points.compress(points.sum(firsts))
  return isCanonical(signature) ? signature : undefined
}
