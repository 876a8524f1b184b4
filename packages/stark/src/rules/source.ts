// Writes parts of a rule as the JavaScript that would make exactly them, and so the same id.
import { MAX_MAGNITUDE } from './bounds.js'
import type { Constraint, Definition, Expression, Total } from './definition.js'
import type { Part } from './run.js'

const METHODS = { add: 'plus', subtract: 'minus', multiply: 'times' }

const integer = (value: bigint): string => (Number.isSafeInteger(Number(value)) ? `${value}` : `${value}n`)

export class Source {
  constructor(
    private readonly definition: Definition,
    private readonly part: Part
  ) {}

  term(expression: Expression): string {
    if (expression.op === 'constant') return integer(expression.value)
    if (expression.op !== 'field') return this.call(expression.left, METHODS[expression.op], expression.right)
    const record = expression.next ? 'next' : this.part === 'neighbours' ? 'previous' : 'record'
    return `${record}.${this.definition.fields[expression.field]?.name ?? '?'}`
  }

  /** Undoes what the comparisons of a `Term` do. */
  condition({ expression, is }: Pick<Constraint, 'expression' | 'is'>): string {
    if (expression.op !== 'subtract') throw new Error('A comparison is a difference')
    const { left, right } = expression
    if (is !== 'nonnegative') return this.call(left, is === 'zero' ? 'eq' : 'ne', right)
    const strict = left.op === 'subtract' && right.op === 'constant' && right.value === 1n
    const [greater, lesser] = strict ? [left.left, left.right] : [left, right]
    if (greater.op === 'constant') return this.call(lesser, strict ? 'lt' : 'le', greater)
    return this.call(greater, strict ? 'gt' : 'ge', lesser)
  }

  /** The whole option of `defineRule`, as the definition has it. */
  option(): string {
    const { part, definition } = this
    const entries =
      part === 'totals'
        ? definition.totals.map((total) => [total.label, this.total(total)])
        : definition.constraints.flatMap((each) => (each.scope === part ? [[each.label, this.condition(each)]] : []))
    const body = entries.map(([label, text = '']) => ` ${JSON.stringify(label)}: ${text}`).join(',')
    return `${part}: (${part === 'neighbours' ? 'previous, next' : 'record'}) => ({${body && `${body} `}})`
  }

  private total({ expression, min, max }: Total): string {
    const least = min > -MAX_MAGNITUDE ? `, min: ${integer(min)}` : ''
    const most = max < MAX_MAGNITUDE || least === '' ? `, max: ${integer(max)}` : ''
    return `{ of: ${this.term(expression)}${least}${most} }`
  }

  private call(left: Expression, method: string, right: Expression): string {
    return `${this.term(left)}.${method}(${this.term(right)})`
  }
}
