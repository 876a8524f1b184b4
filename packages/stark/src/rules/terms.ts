import { show } from '#platform'
import { InvalidRuleError } from '../errors.js'
import type { Expression, Relation } from './definition.js'
import { Trace } from './trace.js'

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

  plus(other: Operand): Term
  plus(...others: Operand[]): Term {
    return Trace.running.term(this.combine('add', only('plus', others)))
  }

  minus(other: Operand): Term
  minus(...others: Operand[]): Term {
    return Trace.running.term(this.combine('subtract', only('minus', others)))
  }

  times(other: Operand): Term
  times(...others: Operand[]): Term {
    return Trace.running.term(this.combine('multiply', only('times', others)))
  }

  eq(other: Operand): Condition
  eq(...others: Operand[]): Condition {
    return this.combine('subtract', only('eq', others)).is('zero')
  }

  ne(other: Operand): Condition
  ne(...others: Operand[]): Condition {
    return this.combine('subtract', only('ne', others)).is('nonzero')
  }

  ge(other: Operand): Condition
  ge(...others: Operand[]): Condition {
    return this.combine('subtract', only('ge', others)).is('nonnegative')
  }

  gt(other: Operand): Condition
  gt(...others: Operand[]): Condition {
    return this.combine('subtract', only('gt', others)).combine('subtract', toTerm(1)).is('nonnegative')
  }

  le(other: Operand): Condition
  le(...others: Operand[]): Condition {
    return only('le', others).combine('subtract', this).is('nonnegative')
  }

  lt(other: Operand): Condition
  lt(...others: Operand[]): Condition {
    return only('lt', others).combine('subtract', this).combine('subtract', toTerm(1)).is('nonnegative')
  }

  /** A term stands for every record at once, so JavaScript's own operators would compute nonsense from it. */
  valueOf(): never {
    throw new InvalidRuleError('Use the methods of a term, such as plus and lt, in place of operators such as + and <')
  }

  private combine(op: 'add' | 'subtract' | 'multiply', right: Term): Term {
    return new Term({ op, left: this.expression, right: right.expression }, this.nodes + right.nodes + 1)
  }

  private is(relation: Relation): Condition {
    return Trace.running.condition(new Condition(this.expression, relation))
  }
}

/** `a.plus(b, c)` would lose c. The index and the array that `map` adds are no loss. */
function only(method: string, others: readonly unknown[]): Term {
  if (others.length > 1 && !Array.isArray(others[2])) {
    throw new InvalidRuleError(
      `${method} takes one operand, not ${others.length}. A cluster that already runs this rule has only ever used ` +
        'the first: delete the others to keep its id'
    )
  }
  return toTerm(others[0] as Operand)
}

export function toInteger(value: unknown): bigint {
  if (typeof value === 'bigint') return value
  if (typeof value === 'number' && Number.isSafeInteger(value)) return BigInt(value)
  throw new InvalidRuleError(`A constant must be a safe integer or a bigint, not ${show(value)}`)
}

export function toTerm(operand: Operand): Term {
  return operand instanceof Term ? operand : new Term({ op: 'constant', value: toInteger(operand) })
}
