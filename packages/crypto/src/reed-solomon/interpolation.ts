// A polynomial of degree below k is fixed by its values at any k points xᵢ, and its value anywhere else is linear in
// them (Lagrange's formula, in barycentric form):
//
//     f(z) = Σ f(xᵢ) · N(z) / ((z − xᵢ) · dᵢ),   where N(z) = Π (z − xⱼ), and dᵢ = Π (xᵢ − xⱼ) over the other j.
//
// Encoding and erasure decoding are both this map, between different points. No matrix is ever inverted.
import { divide, multiply } from './field.js'

/** Π (z − x) over every x other than z itself: N(z) away from the points, and dᵢ at the point xᵢ. */
export function productOfDifferences(z: number, points: readonly number[]): number {
  return points.reduce((product, x) => (x === z ? product : multiply(product, z ^ x)), 1)
}

/** The matrix, row after row, that takes the values at `known` to the values at `wanted`. They share no point. */
export function interpolationMatrix(known: readonly number[], wanted: readonly number[]): Uint8Array {
  const matrix = new Uint8Array(wanted.length * known.length)
  const numerators = wanted.map((z) => ({ z, numerator: productOfDifferences(z, known) }))
  known.forEach((x, column) => {
    const denominator = productOfDifferences(x, known)
    numerators.forEach(({ z, numerator }, row) => {
      matrix[row * known.length + column] = divide(numerator, multiply(z ^ x, denominator))
    })
  })
  return matrix
}
