// The plain predicate: what a rule means, over the integers.
import { RuleViolationError } from '../errors.js'
import type { Definition, Expression, Relation } from './definition.js'
import { isNarrowed } from './fields.js'
import { countRecords, readUint } from './records.js'

/** Evaluates an expression on the record that starts at byte `at`. */
type Evaluator = (value: Uint8Array, at: number) => bigint

const HOLDS: Record<Relation, (x: bigint) => boolean> = {
  zero: (x) => x === 0n,
  nonzero: (x) => x !== 0n,
  nonnegative: (x) => x >= 0n
}

function evaluator(definition: Definition, expression: Expression): Evaluator {
  if (expression.op === 'constant') return () => expression.value
  if (expression.op === 'field') {
    const field = definition.fields[expression.field]
    if (field === undefined) throw new Error(`The rule has no field ${expression.field}`)
    const offset = field.offset + (expression.next ? definition.recordBytes : 0)
    return (value, at) => BigInt(readUint(value, at + offset, field.bytes))
  }
  const left = evaluator(definition, expression.left)
  const right = evaluator(definition, expression.right)
  if (expression.op === 'add') return (value, at) => left(value, at) + right(value, at)
  if (expression.op === 'subtract') return (value, at) => left(value, at) - right(value, at)
  return (value, at) => left(value, at) * right(value, at)
}

/** Returns a function that throws for the first record at fault. */
export function predicate(definition: Definition): (value: Uint8Array) => void {
  const { name, recordBytes } = definition
  const ranges = definition.fields.flatMap((field) => (isNarrowed(field) ? [field] : []))
  const constraints = definition.constraints.map(({ label, scope, expression, is }) => ({
    label,
    back: scope === 'neighbours' ? recordBytes : 0,
    evaluate: evaluator(definition, expression),
    holds: HOLDS[is]
  }))
  const totals = definition.totals.map((total) => ({ ...total, evaluate: evaluator(definition, total.expression) }))

  return (value) => {
    const count = countRecords(definition, value)
    const toVisit = ranges.length + constraints.length > 0 ? count : 0
    for (let record = 0; record < toVisit; record++) {
      const at = record * recordBytes
      for (const field of ranges) {
        const x = readUint(value, at + field.offset, field.bytes)
        if (x >= field.min && x <= field.max) continue
        throw new RuleViolationError(name, record, `${field.name} is from ${field.min} to ${field.max} (it is ${x})`)
      }
      for (const { label, back, evaluate, holds } of constraints) {
        if (at >= back && !holds(evaluate(value, at - back))) throw new RuleViolationError(name, record, label)
      }
    }
    for (const { label, evaluate, min, max } of totals) {
      let sum = 0n
      for (let at = 0; at < value.length; at += recordBytes) sum += evaluate(value, at)
      if (sum >= min && sum <= max) continue
      throw new RuleViolationError(name, Math.max(count - 1, 0), `${label} (the total is ${sum})`)
    }
  }
}
