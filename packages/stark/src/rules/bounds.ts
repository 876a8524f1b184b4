// A rule speaks of integers, and a proof of residues modulo a prime just under 2⁶⁴. The two agree as long as whatever
// is compared stays within ±2⁶². The steps on the way may wrap, since reduction respects sums and products.
import { InvalidRuleError } from '../errors.js'
import type { Definition, Expression } from './definition.js'

export const MAX_MAGNITUDE = 2n ** 62n
/** No proof has more rows. This bounds every total, and the chance that a wrong shard has the right fingerprint. */
export const MAX_LOG_HEIGHT = 20
/** The prover's blow-up of 4 allows degree 5, and a total spends two on selectors. */
const MAX_DEGREE = 3

interface Bounds {
  least: bigint
  most: bigint
  degree: number
}

/** What `expression` can be while every field is within its declared range. */
export function boundsOf(expression: Expression, fields: Definition['fields']): Bounds {
  if (expression.op === 'constant') return { least: expression.value, most: expression.value, degree: 0 }
  if (expression.op === 'field') {
    const field = fields[expression.field]
    if (field?.type !== 'uint') throw new InvalidRuleError('A term comes from another rule')
    return { least: BigInt(field.min), most: BigInt(field.max), degree: 1 }
  }
  const a = boundsOf(expression.left, fields)
  const b = boundsOf(expression.right, fields)
  const degree = Math.max(a.degree, b.degree)
  if (expression.op === 'add') return { least: a.least + b.least, most: a.most + b.most, degree }
  if (expression.op === 'subtract') return { least: a.least - b.most, most: a.most - b.least, degree }
  const corners = [a.least * b.least, a.least * b.most, a.most * b.least, a.most * b.most]
  return {
    least: corners.reduce((x, y) => (x < y ? x : y)),
    most: corners.reduce((x, y) => (x > y ? x : y)),
    degree: a.degree + b.degree
  }
}

/** Refuses a rule whose constraints could hold in the field while they fail over the integers. */
export function requireProvable({ fields, constraints, totals }: Definition): void {
  const requireWithin = (label: string, expression: Expression, limit: bigint, what: string): void => {
    const { least, most, degree } = boundsOf(expression, fields)
    if (degree > MAX_DEGREE) {
      throw new InvalidRuleError(`"${label}" multiplies ${degree} fields together, and the most is ${MAX_DEGREE}`)
    }
    const reach = most > -least ? most : -least
    if (reach > limit) {
      throw new InvalidRuleError(
        `"${label}" could wrap round the proof's field: ${what} can reach ${reach}, and the most is ${limit}. ` +
          'Give its fields fewer bytes, or a lower max'
      )
    }
  }
  for (const { label, expression } of constraints) {
    requireWithin(label, expression, MAX_MAGNITUDE, 'the difference of its sides')
  }
  for (const { label, expression } of totals) {
    requireWithin(label, expression, MAX_MAGNITUDE >> BigInt(MAX_LOG_HEIGHT), "one record's part")
  }
}
