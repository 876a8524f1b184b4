// Random rules, fitted to random records so that each bound is just met or just missed. Three judges must agree: the
// model in this file, the plain predicate, and the verifier of a proof made without any check.
import { expect } from 'chai'
import fc from 'fast-check'
import { defineRule, InvalidRuleError, opaque, RuleViolationError, type Term, uint } from '../dist/index.js'
import { digitsFor } from '../dist/program.js'
import { proofBytes } from '../dist/sizes.js'
import { forge, schemeFor } from './forger.js'
import { noise, seed } from './samples.js'

const NAMES = ['a', 'b', 'c']
/** A field of the record (0 to 2) or of the next (3 to 5), or an operation on one and a tree or a constant. */
type Tree = number | ['plus' | 'minus' | 'times', Tree, Tree | bigint]

function tree(leaves: number, depth = 2): fc.Arbitrary<Tree> {
  const leaf = fc.nat(leaves - 1)
  if (depth === 0) return leaf
  const below = tree(leaves, depth - 1)
  const operation = fc.constantFrom('plus', 'minus', 'times')
  return fc.oneof(leaf, fc.tuple(operation, below, fc.oneof(below, below, fc.bigInt(-300n, 300n))))
}

function exact(node: Tree | bigint, fields: number[]): bigint {
  if (!Array.isArray(node)) return typeof node === 'bigint' ? node : BigInt(fields[node])
  const [a, b] = [exact(node[1], fields), exact(node[2], fields)]
  return { plus: a + b, minus: a - b, times: a * b }[node[0]]
}

function term(node: Tree, fields: (index: number) => Term): Term {
  if (!Array.isArray(node)) return fields(node)
  return term(node[1], fields)[node[0]](typeof node[2] === 'bigint' ? node[2] : term(node[2], fields))
}

const least = (xs: bigint[]) => xs.reduce((x, y) => (y < x ? y : x), xs[0] ?? 0n)
const most = (xs: bigint[]) => -least(xs.map((x) => -x))

/** For each comparison, the tightest constant that the values could meet, and what it means. */
const COMPARISONS = {
  ge: { fit: (xs, miss) => least(xs) + miss, holds: (x, c) => x >= c },
  gt: { fit: (xs, miss) => least(xs) - 1n + miss, holds: (x, c) => x > c },
  le: { fit: (xs, miss) => most(xs) - miss, holds: (x, c) => x <= c },
  lt: { fit: (xs, miss) => most(xs) + 1n - miss, holds: (x, c) => x < c },
  eq: { fit: (xs, miss) => least(xs) + miss, holds: (x, c) => x === c },
  ne: { fit: (xs, miss) => most(xs) + 1n - miss, holds: (x, c) => x !== c }
} satisfies Record<string, { fit(xs: bigint[], miss: bigint): bigint; holds(x: bigint, c: bigint): boolean }>

const miss = fc.oneof({ arbitrary: fc.constant(0n), weight: 9 }, { arbitrary: fc.constant(1n), weight: 1 })
const comparison = fc.constantFrom(...(Object.keys(COMPARISONS) as (keyof typeof COMPARISONS)[]))
const constraints = (leaves: number) => fc.array(fc.record({ of: tree(leaves), comparison, miss }), { maxLength: 2 })
const field = fc.constantFrom(1, 1, 2, 2, 3, 4, 6).chain((bytes) =>
  fc.record({
    bytes: fc.constant(bytes),
    // A small pool makes equal values likely.
    pool: fc.array(
      fc.maxSafeNat().map((x) => x % 256 ** bytes),
      { minLength: 1, maxLength: 4 }
    ),
    narrowed: fc.option(fc.tuple(miss, miss), { freq: 2 })
  })
)
const scenario = fc.record({
  members: fc.integer({ min: 1, max: 13 }),
  fields: fc.tuple(field, field, field),
  picks: fc.array(fc.tuple(fc.nat(), fc.nat(), fc.nat()), { maxLength: 18, size: 'max' }),
  each: constraints(3),
  neighbours: constraints(6),
  totals: fc.array(fc.record({ of: tree(3, 1), miss, above: fc.boolean() }), { maxLength: 2 })
})

function build({ fields, picks, each, neighbours, totals }: typeof scenario extends fc.Arbitrary<infer S> ? S : never) {
  const rows = picks.map((pick) => fields.map(({ pool }, i) => pool[pick[i] % pool.length]))
  const pairs = rows.slice(1).map((row, i) => [...rows[i], ...row])
  let valid = true

  const layout = fields.map(({ bytes, narrowed }, i) => {
    const xs = rows.map((row) => BigInt(row[i]))
    if (narrowed === null) return uint(bytes)
    const [min, max] = [least(xs) + narrowed[0], most(xs) - narrowed[1]]
    valid &&= xs.every((x) => x >= min && x <= max)
    return uint(bytes, { min: Number(min), max: Number(max) })
  })
  const conditions = (list: typeof each, over: number[][], terms: Term[]) =>
    list.map(({ of, comparison, miss }, i) => {
      const xs = over.map((row) => exact(of, row))
      const constant = COMPARISONS[comparison].fit(xs, miss)
      valid &&= xs.every((x) => COMPARISONS[comparison].holds(x, constant))
      return [`condition ${i}`, term(of, (i) => terms[i])[comparison](constant)]
    })
  const bounds = (record: Record<string, Term>) =>
    totals.map(({ of, miss, above }, i) => {
      const sum = rows.reduce((sum, row) => sum + exact(of, row), 0n)
      valid &&= miss === 0n
      return [
        `total ${i}`,
        { of: term(of, (i) => record[NAMES[i]]), ...(above ? { min: sum + miss } : { max: sum - miss }) }
      ]
    })
  const termsOf = (...records: Record<string, Term>[]) => records.flatMap((record) => NAMES.map((name) => record[name]))
  const rule = defineRule({
    name: 'random',
    fields: { a: layout[0], gap: opaque(9), b: layout[1], c: layout[2] },
    each: (record) => Object.fromEntries(conditions(each, rows, termsOf(record))),
    neighbours: (previous, next) => Object.fromEntries(conditions(neighbours, pairs, termsOf(previous, next))),
    totals: (record) => Object.fromEntries(bounds(record))
  })
  return { rule, valid, value: rule.encode(rows.map(([a, b, c], i) => ({ a, b, c, gap: noise(9, String(i)) }))) }
}

describe('the constraints and the plain predicate', () => {
  it('agree on random rules and values', () => {
    const seen = { valid: 0, invalid: 0 }
    const property = fc.property(scenario, (given) => {
      let built: ReturnType<typeof build>
      try {
        built = build(given)
      } catch (error) {
        fc.pre(!(error instanceof InvalidRuleError))
        throw error
      }
      const { rule, value, valid } = built
      seen[valid ? 'valid' : 'invalid']++
      if (valid) rule.check(value)
      else expect(() => rule.check(value)).to.throw(RuleViolationError)

      const scheme = schemeFor(rule, given.members)
      const { subject, claim, proof, shards } = forge(rule, value, { members: given.members })
      expect(scheme.verifyProof(subject, claim, proof)).to.equal(valid)
      expect(proof.length).to.be.at.most(proofBytes(rule, value.length))
      const positions = [...shards.keys()].slice(-Math.ceil(given.members / 3))
      expect(scheme.decode(subject, positions, shards.slice(-positions.length))).to.eql(value)
    })
    const numRuns = Number(process.env.RUNS ?? 250)
    fc.assert(property, { seed, numRuns })
    expect(Math.min(seen.valid, seen.invalid)).to.be.above(numRuns / 5)
  })
})

describe("a range's digits", () => {
  it('make exactly the integers of a small range', () => {
    for (let top = 0; top <= 700; top++) {
      let sums = new Set([0])
      for (const digit of digitsFor(BigInt(top))) {
        const steps = Array.from({ length: Number(digit.top) + 1 }, (_, i) => i * Number(digit.weight))
        sums = new Set([...sums].flatMap((sum) => steps.map((step) => sum + step)))
      }
      expect([sums.size, Math.min(...sums), Math.max(...sums)]).to.eql([top + 1, 0, top])
    }
  })

  it('reach the top of a large range, without a gap', () => {
    const property = fc.property(fc.bigInt(0n, 2n ** 62n), fc.nat(62), (large, shift) => {
      let reach = 0n
      for (const { weight, top } of digitsFor(large >> BigInt(shift))) {
        expect(weight >= 1n && weight <= reach + 1n && top >= 1n && top <= 4n).to.be.true
        reach += weight * top
      }
      expect(reach).to.equal(large >> BigInt(shift))
    })
    fc.assert(property, { seed, numRuns: 3000 })
  })
})
