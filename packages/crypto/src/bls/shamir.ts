// Shamir's secret sharing. The secret is f(0), for a random polynomial f of degree threshold − 1, and member i holds
// f(i + 1). Any `threshold` values fix f, and fewer say nothing about f(0).
//
// Lagrange's formula gives f(0) = Σ λᵢ·f(xᵢ), where λᵢ = Π xⱼ / (xⱼ − xᵢ) over the other j. Being linear, it also holds
// for multiples of a point: public shares f(xᵢ)·G give the group key, and signature shares f(xᵢ)·H(m) give the group's
// signature, without anyone learning f(0).
import { requireInteger } from '../errors.js'
import { invert, randomScalar, reduce } from './scalar.js'

const MAX_MEMBERS = 256

export function requireThreshold(members: number, threshold: number): void {
  requireInteger('The number of members', members, 1, MAX_MEMBERS)
  requireInteger('The threshold', threshold, 1, members)
}

/** Where a member's share is evaluated. Members count from 0, but x = 0 holds the secret. */
export function abscissa(member: number): bigint {
  return BigInt(member + 1)
}

/** The value at `x` of the polynomial with these coefficients, the constant one first. */
export function evaluate(coefficients: readonly bigint[], x: bigint): bigint {
  return coefficients.reduceRight((sum, coefficient) => reduce(sum * x + coefficient))
}

export function shareRandomSecret(members: number, threshold: number): { secret: bigint; shares: bigint[] } {
  const coefficients = Array.from({ length: threshold }, randomScalar)
  const shares = Array.from({ length: members }, (_, member) => evaluate(coefficients, abscissa(member)))
  return { secret: evaluate(coefficients, 0n), shares }
}

/** The weight λ of `member`, when f(0) is interpolated from the shares of `members`. */
export function lagrangeWeight(member: number, members: readonly number[]): bigint {
  let numerator = 1n
  let denominator = 1n
  for (const other of members) {
    if (other === member) continue
    numerator *= abscissa(other)
    denominator *= BigInt(other - member)
  }
  return reduce(numerator * invert(denominator))
}

function gcd(a: bigint, b: bigint): bigint {
  while (b !== 0n) [a, b] = [b, a % b]
  return a < 0n ? -a : a
}

/**
 * The same weights as fractions over one positive denominator. The numerators are far shorter than r unless the group is
 * large: members 0, 1 and 3 have 8/3, −6/3 and 1/3.
 *
 * The weight of x among all of 1 to m is ±(m choose x). Leaving out a point y multiplies it by (y − x) / y.
 */
export function lagrangeFractions(members: readonly number[]): { numerators: bigint[]; denominator: bigint } {
  const last = Math.max(...members)
  const absent = [...Array(last).keys()].filter((member) => !members.includes(member))
  const full = [abscissa(last)]
  for (let member = 1; member <= last; member++) {
    full.push(((full.at(-1) ?? 0n) * BigInt(member - 1 - last)) / abscissa(member))
  }
  const numerators = members.map((member) =>
    absent.reduce((product, other) => product * BigInt(other - member), full[member] ?? 0n)
  )
  const denominator = absent.reduce((product, other) => product * abscissa(other), 1n)
  const common = numerators.reduce(gcd, denominator)
  return { numerators: numerators.map((each) => each / common), denominator: denominator / common }
}
