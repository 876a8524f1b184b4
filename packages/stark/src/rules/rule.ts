import { sha256 } from '#platform'
import { bytesToHex, utf8ToBytes } from '@noble/hashes/utils.js'
import { InvalidRuleError } from '../errors.js'
import { compile } from '../program.js'
import { warnOfUnknownKeys } from '../warnings.js'
import { MAX_MAGNITUDE, requireProvable } from './bounds.js'
import { type Constraint, type Definition, type Field, nodesOf, type Total, type UintField } from './definition.js'
import { type Fields, MAX_RECORD_BYTES, opaque, type RecordOf, uint } from './fields.js'
import { requireNoLoss } from './losses.js'
import { entriesOf, requireOnly } from './options.js'
import { predicate } from './predicate.js'
import { type AnyRecord, decodeRecords, encodeRecords } from './records.js'
import { PARTS, Run } from './run.js'
import { Condition, type Operand, type Term, toInteger, toTerm } from './terms.js'

/** Changes whenever the same definition would be laid out or proved differently, so that such members never mix. */
const ID_DOMAIN = 'dare-consensus/stark/rule/1'
const MAX_CONSTRAINTS = 128
const DEFINITION = Symbol.for(ID_DOMAIN)

export interface Rule<R = AnyRecord> {
  readonly name: string
  /** The SHA-256 of the canonical definition, in hex. Names and labels are part of it. */
  readonly id: string
  readonly recordBytes: number
  /** Throws a `RuleViolationError` that gives the first record at fault, and the constraint. */
  check(value: Uint8Array): void
  /** Lays out records, padding short opaque fields with zeros. It checks that each field fits, and nothing more. */
  encode(records: readonly R[]): Uint8Array
  /** Reads a whole number of records, valid or not. */
  decode(value: Uint8Array): R[]
}

/** The integer fields of a record. Opaque ones cannot be read. */
export type TermsOf<F extends Fields> = { readonly [Name in keyof F as F[Name] extends UintField ? Name : never]: Term }

/**
 * Each function runs in `defineRule`, and never later. One that might branch is tried again there, to see that it does
 * not branch on a record. The keys of its result are the labels that errors quote.
 */
export interface RuleInit<F extends Fields> {
  name: string
  /** The layout of a record, in order. */
  fields: F
  /** What holds in every record. */
  each?: (record: TermsOf<F>) => Record<string, Condition>
  /** What holds between every record and the one after it. */
  neighbours?: (previous: TermsOf<F>, next: TermsOf<F>) => Record<string, Condition>
  /** Inclusive bounds on sums over all records. */
  totals?: (record: TermsOf<F>) => Record<string, { of: Operand; min?: number | bigint; max?: number | bigint }>
}

/**
 * Says what a valid value is. Throws an `InvalidRuleError` if that is malformed, would not enforce all that its
 * functions say, or cannot be proved soundly.
 */
export function defineRule<F extends Fields>(init: RuleInit<F>): Rule<RecordOf<F>> {
  const { definition, runs } = define(init)
  requireProvable(definition)
  compile(definition)
  const canonical = JSON.stringify(definition, (_, x: unknown) => (typeof x === 'bigint' ? x.toString() : x))
  const id = bytesToHex(sha256(utf8ToBytes(`${ID_DOMAIN}\n${canonical}`)))
  requireNoLoss(definition, id, runs)
  const rule: Rule<RecordOf<F>> = {
    name: definition.name,
    id,
    recordBytes: definition.recordBytes,
    check: predicate(definition),
    encode: (records) => encodeRecords(definition, records),
    decode: (value) => decodeRecords(definition, value) as RecordOf<F>[]
  }
  return Object.freeze(Object.defineProperty(rule, DEFINITION, { value: definition }))
}

export function definitionOf(rule: Rule<unknown>): Definition {
  const definition = (rule as { [DEFINITION]?: Definition } | undefined)?.[DEFINITION]
  if (definition === undefined) throw new InvalidRuleError('A rule must come from defineRule')
  return definition
}

function define<F extends Fields>(init: RuleInit<F>): { definition: Definition; runs: Run[] } {
  requireOnly('A rule', init, ['name', 'fields', 'each', 'neighbours', 'totals'])
  const { name } = init
  if (typeof name !== 'string' || !/^[\w.-]{1,64}$/.test(name)) {
    throw new InvalidRuleError("A rule's name is 1 to 64 letters, digits, dots, dashes or underscores")
  }
  for (const key of PARTS) {
    if (!['function', 'undefined'].includes(typeof init[key])) throw new InvalidRuleError(`${key} must be a function`)
  }
  let recordBytes = 0
  const fields = entriesOf('fields', init.fields).map(([fieldName, given]) => {
    const field = { ...toField(fieldName, given), name: fieldName, offset: recordBytes }
    recordBytes += field.bytes
    return field
  })
  if (recordBytes === 0 || recordBytes > MAX_RECORD_BYTES) {
    throw new InvalidRuleError(`A record has 1 to ${MAX_RECORD_BYTES} bytes, not ${recordBytes}`)
  }

  const runs = PARTS.flatMap((part) => (init[part] ? [new Run(part, init[part], init, fields)] : []))
  const constraints = runs.flatMap(({ part, entries }) =>
    part === 'totals' ? [] : entries.map((entry) => toConstraint(part, entry))
  )
  const totals = runs.flatMap(({ part, entries }) => (part === 'totals' ? entries.map(toTotal) : []))
  if (constraints.length + totals.length > MAX_CONSTRAINTS) {
    throw new InvalidRuleError(`A rule may have at most ${MAX_CONSTRAINTS} constraints and totals`)
  }
  for (const { label, expression } of [...constraints.filter(({ scope }) => scope === 'each'), ...totals]) {
    const readsNext = nodesOf(expression).some((node) => node.op === 'field' && node.next)
    if (readsNext) throw new InvalidRuleError(`"${label}" reads the next record outside neighbours`)
  }
  return { definition: { name, fields, recordBytes, constraints, totals }, runs }
}

function toField(name: string, field: Field | undefined): Field {
  // JavaScript moves keys that look like numbers to the front, which would change the layout.
  if (!/^[A-Za-z]\w*$/.test(name)) throw new InvalidRuleError(`The field name "${name}" must be an identifier`)
  if (field?.type !== 'uint' && field?.type !== 'opaque') {
    throw new InvalidRuleError(`The field "${name}" must come from uint or opaque`)
  }
  const checked = field.type === 'uint' ? uint(field.bytes, { min: field.min, max: field.max }) : opaque(field.bytes)
  warnOfUnknownKeys(`The field "${name}"`, field, Object.keys(checked))
  return checked
}

function toConstraint(scope: Constraint['scope'], [label, condition]: [string, unknown]): Constraint {
  if (condition instanceof Condition) return { label, scope, expression: condition.expression, is: condition.is }
  throw new InvalidRuleError(`"${label}" must be a comparison made with eq, ne, lt, le, gt or ge`)
}

function toTotal([label, given]: [string, unknown]): Total {
  requireOnly(`"${label}"`, given, ['of', 'min', 'max'])
  const total = given as { of: Operand; min?: unknown; max?: unknown }
  if (total.min === undefined && total.max === undefined) throw new InvalidRuleError(`"${label}" needs a min or a max`)
  const { min: least = -MAX_MAGNITUDE, max: most = MAX_MAGNITUDE } = total
  const [min, max] = [toInteger(least), toInteger(most)]
  if (min < -MAX_MAGNITUDE || min > max || max > MAX_MAGNITUDE) {
    throw new InvalidRuleError(`"${label}" needs min ≤ max, both within ±${MAX_MAGNITUDE}`)
  }
  return { label, expression: toTerm(total.of).expression, min, max }
}
