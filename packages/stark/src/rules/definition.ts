// A rule as plain data. It is what the rule's id hashes and what a worker thread is sent. The predicate and the
// proof's constraints are both derived from it.

export interface UintField {
  readonly type: 'uint'
  readonly bytes: number
  readonly min: number
  readonly max: number
}

export interface OpaqueField {
  readonly type: 'opaque'
  readonly bytes: number
}

export type Field = UintField | OpaqueField

/** An integer, computed exactly. `next` reads the later record of two neighbours. */
export type Expression =
  | { readonly op: 'field'; readonly field: number; readonly next: boolean }
  | { readonly op: 'constant'; readonly value: bigint }
  | { readonly op: 'add' | 'subtract' | 'multiply'; readonly left: Expression; readonly right: Expression }

/** An expression, and every one within it from left to right. */
export function nodesOf(expression: Expression): Expression[] {
  return 'left' in expression ? [expression, ...nodesOf(expression.left), ...nodesOf(expression.right)] : [expression]
}

export type Relation = 'zero' | 'nonzero' | 'nonnegative'

export interface Constraint {
  readonly label: string
  readonly scope: 'each' | 'neighbours'
  readonly expression: Expression
  readonly is: Relation
}

export interface Total {
  readonly label: string
  readonly expression: Expression
  readonly min: bigint
  readonly max: bigint
}

export interface Definition {
  readonly name: string
  readonly fields: readonly (Field & { readonly name: string; readonly offset: number })[]
  readonly recordBytes: number
  readonly constraints: readonly Constraint[]
  readonly totals: readonly Total[]
}
