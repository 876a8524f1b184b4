// Calls one of a rule's functions on records whose fields are terms.
import { InvalidRuleError } from '../errors.js'
import type { Definition, Expression } from './definition.js'
import { entriesOf } from './options.js'
import { Term } from './terms.js'
import { type Pretence, Trace } from './trace.js'

export const PARTS = ['each', 'neighbours', 'totals'] as const
export type Part = (typeof PARTS)[number]

export const LISTING_ADVICE = 'A record does not list its fields: loop over their names, and read record[name]'

/** An expression has only a field's number, which in another rule may be another field's. */
export const namesAsRead = new WeakMap<Expression, string>()

/** The record seems to have no keys. Giving it some would change the id of every rule that lists them. */
function recordOf(fields: Definition['fields'], next: boolean, trace: Trace): object {
  const names = fields.flatMap(({ name, type }) => (type === 'uint' ? [name] : []))
  const listed = (): (string | symbol)[] => {
    trace.listed = true
    return trace.pretence.listable ? names : []
  }
  return new Proxy(
    {},
    {
      get(_, key) {
        const name = String(key)
        if (!names.includes(name)) {
          throw new InvalidRuleError(`The rule reads "${name}", which is not one of its uint fields`)
        }
        const expression = { op: 'field', field: fields.findIndex((each) => each.name === name), next } as const
        namesAsRead.set(expression, name)
        return Trace.running.term(new Term(expression))
      },
      set(_, key) {
        trace.assigned.add(String(key))
        return true
      },
      ownKeys: listed,
      has: (_, key) => listed().includes(key),
      getOwnPropertyDescriptor: (_, key) =>
        listed().includes(key) ? { enumerable: true, configurable: true } : undefined
    }
  )
}

/** What a function did, and what it returned or threw. */
export type Outcome = { trace: Trace } & ({ result: unknown; entries: [string, unknown][] } | { error: unknown })

export class Run {
  readonly trace: Trace
  readonly result: unknown
  /** What the function returned, by label. */
  readonly entries: [string, unknown][]

  constructor(
    readonly part: Part,
    readonly fn: (...records: never[]) => unknown,
    private readonly receiver: unknown,
    private readonly fields: Definition['fields']
  ) {
    const outcome = this.attempt({})
    if ('error' in outcome) {
      const { trace, error } = outcome
      if (!trace.listed || !(error instanceof TypeError)) throw error
      throw new InvalidRuleError(`${part} failed: ${error.message}. ${LISTING_ADVICE}`, { cause: error })
    }
    this.trace = outcome.trace
    this.result = outcome.result
    this.entries = outcome.entries
  }

  attempt(pretence: Pretence): Outcome {
    const trace = new Trace(pretence)
    const nexts = this.part === 'neighbours' ? [false, true] : [false]
    const records = nexts.map((next) => recordOf(this.fields, next, trace))
    try {
      return Trace.during(trace, () => {
        const result: unknown = Reflect.apply(this.fn, this.receiver, records)
        if (result instanceof Promise) {
          // The error below says all that its rejection would.
          result.catch(() => undefined)
          throw new InvalidRuleError(`${this.part} must give a plain object, not a promise: it cannot be async`)
        }
        return { trace, result, entries: entriesOf(this.part, result as Record<string, unknown>) }
      })
    } catch (error) {
      return { trace, error }
    }
  }
}
