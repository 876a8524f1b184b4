// A record of what one of a rule's functions does with its terms, so that `losses.ts` can tell whether all of it
// reaches the rule. The functions are synchronous, so one variable says which is running.
import { InvalidRuleError } from '../errors.js'
import type { Condition, Term } from './terms.js'

/** What a trial run changes, to see whether the function takes another path. */
export interface Pretence {
  /** Every comparison gives `false`. */
  falseConditions?: true
  /** The record's fields can be listed, and tested for with `in`. */
  listable?: true
  /** The terms at these places, in the order of their making, are this number. */
  numbers?: { places: ReadonlySet<number>; value: number }
}

let running: Trace | undefined

export class Trace {
  readonly terms: Term[] = []
  readonly conditions: Condition[] = []
  /** Whether it asked which fields the record has. */
  listed = false
  /** The fields that it assigned to. */
  readonly assigned = new Set<string>()

  constructor(readonly pretence: Pretence = {}) {}

  static get running(): Trace {
    if (running !== undefined) return running
    throw new InvalidRuleError('A term is used after its function has returned, so the rule lacks it. Await nothing')
  }

  static during<T>(trace: Trace, action: () => T): T {
    const outer = running
    running = trace
    try {
      return action()
    } finally {
      running = outer
    }
  }

  /** Notes a term, and gives what the function is to see of it. */
  term(term: Term): Term {
    const { numbers } = this.pretence
    const place = this.terms.push(term) - 1
    return numbers?.places.has(place) ? (numbers.value as never) : term
  }

  condition(condition: Condition): Condition {
    this.conditions.push(condition)
    return this.pretence.falseConditions ? (false as never) : condition
  }
}
