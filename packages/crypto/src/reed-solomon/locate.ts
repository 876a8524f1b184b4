// Finding wrong symbols, by Gao's algorithm.
//
// We hold m values of an unknown f of degree below k, and at most (m − k) / 2 of them are wrong. Let N vanish at all m
// points, let R pass through what we hold, and let E vanish just at the wrong points. At every point either R = f or
// E = 0, so E·R ≡ E·f modulo N, and E·f has degree below (m + k) / 2.
//
// Euclid's algorithm on N and R yields pairs with factor·R ≡ remainder modulo N, in which the remainder's degree falls
// as the factor's grows. The first pair whose remainder is that small is (E, E·f), up to a constant. Dividing gives f.
import { divide } from './field.js'
import { productOfDifferences } from './interpolation.js'
import {
  accumulate,
  degree,
  evaluate,
  longDivide,
  multiplyAdd,
  ONE,
  type Polynomial,
  trim,
  ZERO
} from './polynomial.js'

function recoverPolynomial(vanishing: Polynomial, received: Polynomial, k: number): Polynomial | undefined {
  let previous = { remainder: vanishing, factor: ZERO }
  let current = { remainder: received, factor: ONE }
  while (2 * degree(current.remainder) >= degree(vanishing) + k) {
    const { quotient, remainder } = longDivide(previous.remainder, current.remainder)
    const factor = multiplyAdd(quotient, current.factor, previous.factor)
    previous = current
    current = { remainder, factor }
  }
  const { quotient, remainder } = longDivide(current.remainder, current.factor)
  return remainder.length === 0 && degree(quotient) < k ? quotient : undefined
}

/**
 * The positions of the wrong symbols among m ≥ k of `bytes` bytes each, or undefined if no codeword is within
 * (m − k) / 2 symbols of them. Each byte costs O(m²), so fold long symbols first.
 */
export function locateErrors(
  symbols: ReadonlyMap<number, Uint8Array>,
  bytes: number,
  k: number
): Set<number> | undefined {
  const positions = [...symbols.keys()]
  const root = (x: number): Polynomial => Uint8Array.of(x, 1)
  const vanishing = positions.reduce((product, x) => multiplyAdd(root(x), product, ZERO), ONE)
  // basis / denominator is 1 at x, and 0 at every other position.
  const points = [...symbols].map(([x, symbol]) => ({
    x,
    symbol,
    basis: longDivide(vanishing, root(x)).quotient,
    denominator: productOfDifferences(x, positions)
  }))

  const wrong = new Set<number>()
  for (let offset = 0; offset < bytes; offset++) {
    const received = new Uint8Array(points.length)
    for (const { symbol, basis, denominator } of points) {
      accumulate(received, basis, divide(symbol[offset] ?? 0, denominator))
    }
    const sent = recoverPolynomial(vanishing, trim(received), k)
    if (sent === undefined) return undefined
    for (const { x, symbol } of points) if (evaluate(sent, x) !== symbol[offset]) wrong.add(x)
    // Each offset may be within the bound while the symbols, taken whole, are not.
    if (2 * wrong.size > points.length - k) return undefined
  }
  return wrong
}
