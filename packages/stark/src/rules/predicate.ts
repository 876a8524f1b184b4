// The plain predicate: what a rule means, over the integers.
import { RuleViolationError } from '../errors.js'
import type { Definition, Expression, Relation } from './definition.js'
import { isNarrowed } from './fields.js'
import { countRecords, readUint } from './records.js'

/** Evaluates an expression on the record that starts at byte `at`. */
type Evaluator = (value: Uint8Array, at: number) => bigint

/** A few milliseconds. */
const CHECKS_PER_STEP = 2 ** 15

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

/**
 * Returns a function that throws for the first record at fault. Its `inSteps` does the same in short steps, between which
 * the service reads its sockets. That hangs on the function, so that a wrapper of the function is never passed over.
 */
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

  function checkRecords(value: Uint8Array, from: number, to: number): void {
    for (let record = from; record < to; record++) {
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
  }

  function addUp(evaluate: Evaluator, value: Uint8Array, from: number, to: number): bigint {
    let sum = 0n
    for (let record = from; record < to; record++) sum += evaluate(value, record * recordBytes)
    return sum
  }

  const checks = ranges.length + constraints.length
  const stride = Math.ceil(CHECKS_PER_STEP / (checks + totals.length))

  function* inSteps(value: Uint8Array): Generator<void> {
    const count = countRecords(definition, value)
    const sums = totals.map((total) => ({ ...total, sum: 0n }))
    for (let from = 0; from < count && checks + totals.length > 0; from += stride) {
      if (from > 0) yield
      const to = Math.min(from + stride, count)
      if (checks > 0) checkRecords(value, from, to)
      for (const total of sums) total.sum += addUp(total.evaluate, value, from, to)
    }
    for (const { label, sum, min, max } of sums) {
      if (sum >= min && sum <= max) continue
      throw new RuleViolationError(name, Math.max(count - 1, 0), `${label} (the total is ${sum})`)
    }
  }

  function check(value: Uint8Array): void {
    const steps = inSteps(value)
    while (steps.next().done !== true);
  }

  return Object.assign(check, { inSteps })
}
