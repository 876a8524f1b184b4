// A term or a condition is an object that stands for every record at once. JavaScript takes any object for true, and
// tells nobody: `x && y` is y, `x || y` is x, and `if (x)` always holds. So a rule can say less than its author wrote.
// This finds such losses in two ways. Whatever a function built must be in what it returned. And a function that might
// branch is tried again with other answers, which must not lead it anywhere else.
import { InvalidRuleError } from '../errors.js'
import { warn } from '../warnings.js'
import { type Definition, type Expression, nodesOf } from './definition.js'
import { FunctionText } from './function-text.js'
import { LISTING_ADVICE, namesAsRead, type Outcome, type Run } from './run.js'
import { Source } from './source.js'
import { Term } from './terms.js'
import type { Pretence } from './trace.js'

const WARNING = 'DARE_DOUBTFUL_RULE'
const MAX_SHOWN = 4
/** Of the numbers in a function's text, this many are tried as the value of a term. */
const MAX_NUMBERS = 32

const some = (texts: string[]): string =>
  texts.slice(0, MAX_SHOWN).join(', ') + (texts.length > MAX_SHOWN ? ` and ${texts.length - MAX_SHOWN} more` : '')

class Inspection {
  private readonly source: Source
  private readonly text: FunctionText

  constructor(
    private readonly definition: Definition,
    private readonly run: Run,
    /** Every expression that is part of a condition or a total. */
    private readonly used: ReadonlySet<Expression>
  ) {
    this.source = new Source(definition, run.part)
    this.text = new FunctionText(run.fn)
  }

  /** The first loss that is found. One mistake often shows in several ways. */
  loss(): string | undefined {
    const loss = this.assignment() ?? this.droppedTotal() ?? this.dropped() ?? this.listing() ?? this.branching()
    return loss && `${this.run.part} ${loss}`
  }

  /** The sign of `sum.plus(x)` with its result thrown away, or of a lost total. But the rule may just not need it. */
  warnOfIdleTerms(): void {
    const idle = this.run.trace.terms.filter(
      ({ expression }) => !this.used.has(expression) && ('left' in expression || this.run.part === 'totals')
    )
    if (idle.length === 0) return
    const terms = some(idle.map(({ expression }) => this.source.term(expression)))
    this.warn(`never uses ${terms}. Each total needs a label of its own, and plus, minus and times give a new term`)
  }

  private assignment(): string | undefined {
    const names = [...this.run.trace.assigned]
    return names.length === 0 ? undefined : `assigns to ${some(names)}, which changes nothing. Use a variable`
  }

  /** A total is a plain object, whose making leaves no trace. */
  private droppedTotal(): string | undefined {
    const { result, entries, part } = this.run
    if (part !== 'totals') return undefined
    if (Object.getOwnPropertySymbols(result).length > 0) return 'has a symbol for a label. Use a string'
    const written = this.text.totals ?? 0
    if (written <= entries.length) return undefined
    return `writes ${written} totals, and returns ${entries.length}. Give each a label of its own`
  }

  private dropped(): string | undefined {
    const { constraints } = this.definition
    const returned = new Set(constraints.map(({ expression }) => expression))
    // A twin will do, if it holds on at least the same records.
    const twins = constraints.filter(({ scope }) => scope === 'each' || scope === this.run.part)
    const enforced = new Set(twins.map((twin) => this.source.condition(twin)))
    const lost = this.run.trace.conditions
      .filter(({ expression }) => !returned.has(expression))
      .map((condition) => this.source.condition(condition))
      .filter((text) => !enforced.has(text))
    if (lost.length === 0) return undefined
    return (
      `builds ${some([...new Set(lost)])}, and does not return it. ` +
      'Give every condition a label of its own: &&, ||, !, ?: and if cannot combine them'
    )
  }

  private listing(): string | undefined {
    if (!this.run.trace.listed || this.goesAlike({ listable: true })) return undefined
    return `looks through the record, and finds it empty. ${LISTING_ADVICE}`
  }

  private branching(): string | undefined {
    if (!this.text.mightBranch) return undefined
    const loss = this.branchOnCondition() ?? this.branchOnTerm()
    // A function that keeps state differs between runs anyway, and then the trials show nothing. This last run also
    // leaves real terms in any variable that the function sets.
    return this.goesAlike({}) ? loss : undefined
  }

  private branchOnCondition(): string | undefined {
    const built = this.built(this.run)
    const skipped = this.built(this.run.attempt({ falseConditions: true })).filter((text) => !built.includes(text))
    if (skipped.length === 0) return undefined
    const loss =
      `never reaches ${some(skipped)}, since JavaScript takes any condition for true. ` +
      'Write "a is 1 or 5" as a.minus(1).times(a.minus(5)).eq(0)'
    // No trial can tell that from `x || y`.
    if (!this.text.choosesWithOr) return loss
    this.warn(loss)
    return undefined
  }

  /** A term that is in no condition may have been tested by `if (a)`, `a === 3` or `a === b`. */
  private branchOnTerm(): string | undefined {
    const idle = [...this.run.trace.terms.entries()].filter(([, { expression }]) => !this.used.has(expression))
    const within = new Set(this.run.trace.terms.flatMap(({ expression }) => nodesOf(expression).slice(1)))
    const tested = idle.filter(([, { expression }]) => !within.has(expression))
    if (tested.length === 0) return undefined
    const places = new Set(tested.map(([place]) => place))
    const values = [...new Set([0, 1, ...this.text.numbers])].slice(0, MAX_NUMBERS)
    if (values.every((value) => this.goesAlike({ numbers: { places, value } }))) return undefined
    const terms = [...new Set(tested.map(([, { expression }]) => this.source.term(expression)))].join(' or ')
    return `branches on ${terms}, but a term has no value until there is a record. Use its methods, such as eq and lt`
  }

  private goesAlike(pretence: Pretence): boolean {
    return this.footprint(this.run.attempt(pretence)) === this.footprint(this.run)
  }

  private built({ trace }: Outcome): string[] {
    return [...new Set(trace.conditions.map((condition) => this.source.condition(condition)))]
  }

  private footprint(outcome: Outcome): string {
    if ('error' in outcome) return 'error'
    const plain = (_: string, x: unknown): unknown =>
      x instanceof Term ? this.source.term(x.expression) : typeof x === 'bigint' ? String(x) : x
    return JSON.stringify([this.built(outcome), outcome.entries], plain)
  }

  private warn(text: string): void {
    warn(WARNING, `In the rule "${this.definition.name}", ${this.run.part} ${text}`)
  }
}

function foreignTerms({ fields }: Definition, used: ReadonlySet<Expression>): string[] {
  return [...used].flatMap((node) => {
    if (node.op !== 'field') return []
    const [meant = '', found = ''] = [namesAsRead.get(node), fields[node.field]?.name]
    return meant === found ? [] : [`The term ${meant} comes from another rule, and would be read as ${found}`]
  })
}

/** Refuses a rule that says less than its functions do, and shows how a cluster that has it can keep `id`. */
export function requireNoLoss(definition: Definition, id: string, runs: readonly Run[]): void {
  const { name, constraints, totals } = definition
  const roots = [...constraints, ...totals, ...runs.flatMap(({ trace }) => trace.conditions)]
  const used = new Set(roots.flatMap(({ expression }) => nodesOf(expression)))
  const inspections = runs.map((run) => new Inspection(definition, run, used))
  const losses = [...new Set(foreignTerms(definition, used)), ...inspections.flatMap((each) => each.loss() ?? [])]
  if (losses.length === 0) {
    for (const inspection of inspections) inspection.warnOfIdleTerms()
    return
  }
  throw new InvalidRuleError(
    [
      `The rule "${name}" would not enforce all that it says:`,
      ...losses.map((loss) => `  ${loss}.`),
      'Mending it changes its id, and so needs a new cluster. A cluster that already runs it has only ever enforced ' +
        `what follows. To keep the id ${id}, keep the name and the fields, and write:`,
      ...runs.map(({ part }) => `  ${new Source(definition, part).option()},`)
    ].join('\n')
  )
}
