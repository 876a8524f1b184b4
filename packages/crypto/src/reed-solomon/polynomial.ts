// Polynomials over GF(2⁸), as their coefficients from the constant term up. The last coefficient is never zero, so the
// degree is the length less one, and the zero polynomial is empty.
import { divide, multiply } from './field.js'

export type Polynomial = Uint8Array

export const ZERO: Polynomial = new Uint8Array(0)
export const ONE: Polynomial = Uint8Array.of(1)

export function degree(polynomial: Polynomial): number {
  return polynomial.length - 1
}

/** Drops the zeros at the high end. */
export function trim(coefficients: Uint8Array): Polynomial {
  return coefficients.subarray(0, coefficients.findLastIndex((coefficient) => coefficient !== 0) + 1)
}

/** Adds factor · xˢʰⁱᶠᵗ · `polynomial` to `sum`, in place. */
export function accumulate(sum: Uint8Array, polynomial: Polynomial, factor: number, shift = 0): void {
  for (let power = 0; power < polynomial.length; power++) {
    sum[power + shift] = (sum[power + shift] ?? 0) ^ multiply(factor, polynomial[power] ?? 0)
  }
}

export function evaluate(polynomial: Polynomial, x: number): number {
  let value = 0
  for (let power = degree(polynomial); power >= 0; power--) value = multiply(value, x) ^ (polynomial[power] ?? 0)
  return value
}

/** a · b + c. It is quickest when `a` is the shorter factor. */
export function multiplyAdd(a: Polynomial, b: Polynomial, c: Polynomial): Polynomial {
  const sum = new Uint8Array(Math.max(a.length + b.length, c.length))
  sum.set(c)
  a.forEach((factor, shift) => accumulate(sum, b, factor, shift))
  return trim(sum)
}

/** `divisor` must not be zero. */
export function longDivide(dividend: Polynomial, divisor: Polynomial): { quotient: Polynomial; remainder: Polynomial } {
  const top = degree(divisor)
  const remainder = dividend.slice()
  const quotient = new Uint8Array(Math.max(0, dividend.length - top))
  for (let shift = degree(quotient); shift >= 0; shift--) {
    const factor = divide(remainder[shift + top] ?? 0, divisor[top] ?? 0)
    quotient[shift] = factor
    accumulate(remainder, divisor, factor, shift)
  }
  return { quotient, remainder: trim(remainder) }
}
