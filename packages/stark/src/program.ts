// Compiles a rule into what the generic AIR interprets: where each byte lies in the matrix, a list of arithmetic
// nodes over a row and the next, and the checks on those nodes. `crate/src/statement.rs` reads the result.
import { InvalidRuleError } from './errors.js'
import { boundsOf } from './rules/bounds.js'
import { type Definition, type Expression, nodesOf } from './rules/definition.js'
import { isNarrowed } from './rules/fields.js'

/** A cell is stored in 8 bytes, and any 7 bytes are a field element. */
export const CELL_BYTES = 8
const CELL_PAYLOAD_BYTES = 7
/** The columns of the witness that every rule has. */
export const FRAME_COLUMNS = 7
/** A digit's constraint has one root for each of its values, and degree 5 is the most that the blow-up allows. */
const MAX_DIGIT = 4n
/** Under a rule that reads nothing, a row holds 259 bytes, so that 2ⁱ bytes just fit in 2ⁱ⁻⁸ rows. */
const FREE_ROW_CELLS = 37
/** Security is estimated up to this width. */
const MAX_COLUMNS = 1024
const PRIME = 2n ** 64n - 2n ** 32n + 1n

const NODE = { cell: 0, next: 1, constant: 2, add: 3, subtract: 4, multiply: 5 }
const CHECK = { range: 0, nonzero: 1, total: 2 }

export interface Program {
  /** Whether the rule accepts any records. Otherwise a row is one record. */
  free: boolean
  /** For each byte of the value that a row holds, its offset in the row's cells. */
  places: Uint32Array
  /** Cells in a row of the value's matrix. */
  width: number
  witnessWidth: number
  totals: number
  /** The nodes and the checks, as 64-bit words. */
  words: bigint[]
}

/**
 * Digits whose weighted sums are exactly the integers from 0 to `most`. Each weight is at most one more than the
 * digits before it can reach, so there is no gap. The first digit takes the remainder, so the last lands on `most`.
 */
export function digitsFor(most: bigint): { weight: bigint; top: bigint }[] {
  if (most <= 0n) return []
  let reach = ((most - 1n) % MAX_DIGIT) + 1n
  const digits = [{ weight: 1n, top: reach }]
  while (reach < most) {
    const room = (most - reach) / MAX_DIGIT
    const weight = room > reach ? reach + 1n : room
    digits.push({ weight, top: MAX_DIGIT })
    reach += weight * MAX_DIGIT
  }
  return digits
}

const fieldsIn = (expression: Expression): number[] =>
  nodesOf(expression).flatMap((node) => (node.op === 'field' ? [node.field] : []))

/** Each field in `read` has a cell to itself. All other bytes share the cells after those. */
function layOut({ fields }: Definition, read: number[], free: boolean): Pick<Program, 'places' | 'width'> {
  let shared = 0
  const nextShared = (): number => {
    const cell = read.length + Math.floor(shared / CELL_PAYLOAD_BYTES)
    return cell * CELL_BYTES + (shared++ % CELL_PAYLOAD_BYTES)
  }
  const places = free
    ? Array.from({ length: FREE_ROW_CELLS * CELL_PAYLOAD_BYTES }, nextShared)
    : fields.flatMap(({ bytes }, field) => {
        const cell = read.indexOf(field)
        return Array.from({ length: bytes }, (_, byte) => (cell < 0 ? nextShared() : cell * CELL_BYTES + byte))
      })
  return { places: Uint32Array.from(places), width: read.length + Math.ceil(shared / CELL_PAYLOAD_BYTES) }
}

export function compile(definition: Definition): Program {
  const { fields, constraints, totals } = definition
  const named = new Set([...constraints, ...totals].flatMap(({ expression }) => fieldsIn(expression)))
  const read = fields.flatMap((field, index) => (named.has(index) || isNarrowed(field) ? [index] : []))
  const nodes = new Map<string, { index: number; words: (number | bigint)[] }>()
  const checks: (number | bigint)[][] = []
  let witnessWidth = FRAME_COLUMNS

  const intern = (...words: (number | bigint)[]): number => {
    const known = nodes.get(words.join()) ?? { index: nodes.size, words }
    nodes.set(words.join(), known)
    return known.index
  }
  const node = (expression: Expression): number => {
    if (expression.op === 'constant') return intern(NODE.constant, ((expression.value % PRIME) + PRIME) % PRIME)
    if (expression.op === 'field')
      return intern(expression.next ? NODE.next : NODE.cell, read.indexOf(expression.field))
    return intern(NODE[expression.op], node(expression.left), node(expression.right))
  }
  const range = (expression: Expression, pair: number, most: bigint): void => {
    const digits = digitsFor(most)
    checks.push([CHECK.range, node(expression), pair, digits.length, ...digits.flatMap((d) => [d.weight, d.top])])
    witnessWidth += digits.length
  }

  // The bounds of every other expression rest on these ranges, and so does the decoding of these cells.
  for (const field of read) {
    const left: Expression = { op: 'field', field, next: false }
    const { least, most } = boundsOf(left, fields)
    range(least === 0n ? left : { op: 'subtract', left, right: { op: 'constant', value: least } }, 0, most - least)
  }
  for (const { scope, expression, is } of constraints) {
    const pair = scope === 'neighbours' ? 1 : 0
    if (is === 'nonzero') {
      checks.push([CHECK.nonzero, node(expression), pair])
      witnessWidth++
    } else {
      range(expression, pair, is === 'zero' ? 0n : boundsOf(expression, fields).most)
    }
  }
  for (const { expression, min, max } of totals) {
    checks.push([CHECK.total, node(expression), 0, min, max])
    witnessWidth++
  }

  const free = checks.length === 0
  const { places, width } = layOut(definition, read, free)
  if (width + witnessWidth > MAX_COLUMNS) {
    throw new InvalidRuleError(
      `The proof would have ${width + witnessWidth} columns, and the most is ${MAX_COLUMNS}. ` +
        'Read fewer or narrower fields, or use fewer inequalities'
    )
  }
  const words = [nodes.size, ...[...nodes.values()].flatMap((each) => each.words), checks.length, ...checks.flat()]
  return { free, places, width, witnessWidth, totals: totals.length, words: words.map(BigInt) }
}
