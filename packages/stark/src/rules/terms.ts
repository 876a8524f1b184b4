import { InvalidRuleError } from '../errors.js'
import type { Expression, Relation } from './definition.js'

/** Bounds the work of checking and proving a record, and the depth of every walk over an expression. */
const MAX_NODES = 256

export type Operand = Term | number | bigint

/** A comparison of two terms, such as `record.from.ne(record.to)`. */
export class Condition {
  /** @internal */
  constructor(
    /** @internal */
    readonly expression: Expression,
    /** @internal */
    readonly is: Relation
  ) {}
}

/** An integer computed from a record's fields. The arithmetic is exact: it never wraps, and may go below zero. */
export class Term {
  /** @internal */
  constructor(
    /** @internal */
    readonly expression: Expression,
    private readonly nodes = 1
  ) {
    if (nodes > MAX_NODES) throw new InvalidRuleError(`A term may have at most ${MAX_NODES} operands and operations`)
  }

  plus(other: Operand): Term {
    return this.combine('add', other)
  }

  minus(other: Operand): Term {
    return this.combine('subtract', other)
  }

  times(other: Operand): Term {
    return this.combine('multiply', other)
  }

  eq(other: Operand): Condition {
    return new Condition(this.minus(other).expression, 'zero')
  }

  ne(other: Operand): Condition {
    return new Condition(this.minus(other).expression, 'nonzero')
  }

  ge(other: Operand): Condition {
    return new Condition(this.minus(other).expression, 'nonnegative')
  }

  gt(other: Operand): Condition {
    return this.minus(other).ge(1)
  }

  le(other: Operand): Condition {
    return toTerm(other).ge(this)
  }

  lt(other: Operand): Condition {
    return toTerm(other).gt(this)
  }

  /** A term stands for every record at once, so JavaScript's own operators would compute nonsense from it. */
  valueOf(): never {
    throw new InvalidRuleError('Use the methods of a term, such as plus and lt, in place of operators such as + and <')
  }

  private combine(op: 'add' | 'subtract' | 'multiply', other: Operand): Term {
    const right = toTerm(other)
    return new Term({ op, left: this.expression, right: right.expression }, this.nodes + right.nodes + 1)
  }
}

export function toInteger(value: unknown): bigint {
  if (typeof value === 'bigint') return value
  if (typeof value === 'number' && Number.isSafeInteger(value)) return BigInt(value)
  throw new InvalidRuleError(`A constant must be a safe integer or a bigint, not ${String(value)}`)
}

export function toTerm(operand: Operand): Term {
  return operand instanceof Term ? operand : new Term({ op: 'constant', value: toInteger(operand) })
}
