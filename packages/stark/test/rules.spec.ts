import { expect } from 'chai'
import fc from 'fast-check'
import { stark } from '../dist/index.js'
import {
  bytes,
  defineRule,
  InvalidParametersError,
  InvalidRuleError,
  opaque,
  payments,
  RuleViolationError,
  type Term,
  uint
} from '../dist/rules/index.js'
import { batch, noise, seed } from './samples.js'

describe('the shipped rules', () => {
  it('let bytes be anything', () => {
    for (const length of [0, 1, 1000]) expect(() => bytes.check(noise(length))).not.to.throw()
  })

  it('let payments reach every bound', () => {
    const full = Object.fromEntries(Array.from({ length: 1000 }, (_, i) => [i, { amount: 1e9 }]))
    const edges = { 0: { amount: 1, from: 0, to: 2 ** 32 - 1 }, 1: { id: 1 }, 2: { id: 2 ** 48 - 1 } }
    for (const value of [batch(0), batch(1000, full), batch(3, edges)])
      expect(() => payments.check(value)).not.to.throw()
    expect(() => payments.check(batch(1001, { ...full, 1000: { amount: 1 } })))
      .to.throw(RuleViolationError, 'the total is 1000000000001')
      .that.includes({ record: 1000 })
  })

  const faults: [Uint8Array, number, string][] = [
    [batch(5, { 2: { amount: 0 } }), 2, 'amount is from 1 to 1000000000 (it is 0)'],
    [batch(5, { 4: { amount: 1e9 + 1 } }), 4, 'amount is from 1 to 1000000000 (it is 1000000001)'],
    [batch(5, { 0: { to: 1 }, 1: { amount: 0 } }), 0, 'the sender differs from the receiver'],
    [batch(5, { 3: { id: 20 } }), 3, 'ids increase'],
    [batch(5).subarray(0, 300), 2, 'a record has 128 bytes, but this one has 44']
  ]
  for (const [value, record, constraint] of faults) {
    it(`name the first record at fault, and "${constraint}"`, () => {
      expect(() => payments.check(value))
        .to.throw(RuleViolationError, `Record ${record} breaks the rule "payments": ${constraint}`)
        .that.includes({ rule: 'payments', record, constraint })
    })
  }
})

describe('records', () => {
  const rule = defineRule({ name: 'mixed', fields: { wide: uint(6), tag: opaque(3), small: uint(1) } })

  it('are little-endian, in order, with short opaque fields padded', () => {
    const value = rule.encode([{ wide: 0x060504030201, tag: Uint8Array.of(9), small: 255 }])
    expect([...value]).to.eql([1, 2, 3, 4, 5, 6, 9, 0, 0, 255])
  })

  it('decode from any bytes, at any offset of a buffer, and encode back to them', () => {
    const property = fc.property(fc.nat(20), fc.nat(9), (count, offset) => {
      const value = noise(offset + 10 * count).subarray(offset)
      expect(rule.encode(rule.decode(value))).to.eql(value)
    })
    fc.assert(property, { seed })
  })

  it('are refused when a field does not fit', () => {
    const good = { wide: 1, tag: noise(3), small: 1 }
    const changes = [256, -1, 0.5, NaN, '1', undefined].map((small) => ({ small }))
    for (const change of [...changes, { tag: noise(4) }, { tag: 'abc' }]) {
      expect(() => rule.encode([good, { ...good, ...change } as never]))
        .to.throw(RuleViolationError, Object.keys(change)[0])
        .that.includes({ record: 1 })
    }
    expect(() => rule.encode(good as never)).to.throw(InvalidParametersError, 'array')
    expect(() => rule.check('text' as never)).to.throw(InvalidParametersError, 'Uint8Array')
  })
})

describe('defining a rule', () => {
  type Terms = Record<string, Term>
  const fields = { a: uint(4), b: uint(4), c: uint(1), note: opaque(2) }
  const define = (change: object) => defineRule({ name: 'trial', fields, ...change })
  const each = (condition: (record: Terms) => unknown) => ({ each: (record: Terms) => ({ x: condition(record) }) })
  const total = (bounds: (record: Terms) => unknown) => ({ totals: (record: Terms) => ({ x: bounds(record) }) })
  const many = <T>(count: number, make: () => T) =>
    Object.fromEntries(Array.from({ length: count }, (_, i) => [`x${i}`, make()]))
  let later: Term

  const refusals: [string, object, string][] = [
    ['a product that could wrap', each(({ a, b }) => a.times(b).eq(0)), 'could wrap'],
    ['a difference that could wrap below zero', each(({ c }) => c.ge(2n ** 62n + 1n)), 'could wrap'],
    ['a constant that is zero in the field', each(({ c }) => c.eq(2n ** 64n - 2n ** 32n + 1n)), 'could wrap'],
    ['a total that could wrap', total(({ a }) => ({ of: a.times(1025), max: 5 })), 'could wrap'],
    ['a bound beyond the field', total(({ a }) => ({ of: a, max: 2n ** 63n })), 'within'],
    ['a product of four fields', each(({ c }) => c.times(c).times(c).times(c).eq(0)), 'multiplies 4'],
    ['too many columns', { fields: many(60, () => uint(6, { min: 1 })) }, 'columns'],
    ['too many constraints', { each: ({ c }: Terms) => many(129, () => c.eq(0)) }, 'at most 128'],
    [
      'too long a term',
      each(({ c }) =>
        Array(200)
          .fill(c)
          .reduce((x, y) => x.plus(y))
      ),
      'at most 256'
    ],
    ['reading an opaque field', each(({ note }) => note.eq(0)), '"note"'],
    ['a JavaScript operator', each(({ a, b }) => a < b), 'in place of operators'],
    ['a JavaScript comparison', each(({ a, b }) => a !== b), 'must be a comparison'],
    ['a number in quotes', each(({ a }) => a.lt('5')), "not '5'"],
    ['a fraction', each(({ a }) => a.lt(0.5)), 'safe integer'],
    ['a condition without a label', { each: ({ a }: Terms) => a.lt(5) }, 'plain object'],
    ['conditions that are not a function', { each: null }, 'must be a function'],
    ['a misspelt option', { neighbors: () => ({}) }, '"neighbors"'],
    ['a misspelt bound', total(({ a }) => ({ of: a, min: 0, most: 5 })), '"most"'],
    ['a null bound', total(({ a }) => ({ of: a, max: null })), 'not null'],
    ['a total without bounds', total(({ a }) => ({ of: a })), 'needs a min or a max'],
    ['crossed bounds', total(({ a }) => ({ of: a, min: 2, max: 1 })), 'min ≤ max'],
    ['no fields', { fields: {} }, 'not 0'],
    ['too long a record', { fields: { a: opaque(4096), b: uint(1) } }, 'not 4097'],
    ['a numeric field name', { fields: { b: uint(1), 0: uint(1) } }, 'identifier'],
    ['a field that is not one', { fields: { a: 4 } }, 'uint or opaque'],
    ['a bad name', { name: 'two words' }, 'name'],
    [
      'a total over the next record',
      {
        neighbours: (_: Terms, next: Terms) => ({ x: (later = next.a).gt(0) }),
        ...total(() => ({ of: later, max: 5 }))
      },
      'outside neighbours'
    ]
  ]
  for (const [name, change, message] of refusals) {
    it(`refuses ${name}`, () => expect(() => define(change)).to.throw(InvalidRuleError, message))
  }

  it('accepts what just fits', () => {
    expect(() => define(each(({ c }) => c.ge(2n ** 62n)))).not.to.throw()
    expect(() => define(total(({ a }) => ({ of: a.times(1024), max: 5 })))).not.to.throw()
  })

  it('refuses fields that make no sense, and what is not a rule', () => {
    const ranges = [{ max: 256 }, { min: -1 }, { min: 3, max: 2 }, { maximum: 5 }, 100]
    for (const range of ranges) expect(() => uint(1, range as never)).to.throw(InvalidRuleError)
    for (const size of [0, 7, 1.5]) expect(() => uint(size)).to.throw(InvalidRuleError)
    expect(() => uint('4' as never)).to.throw("not '4'")
    expect(() => uint(1, { max: '4' } as never)).to.throw("0 to '4'")
    for (const size of [0, 4097]) expect(() => opaque(size)).to.throw(InvalidRuleError)
    expect(() => defineRule(undefined as never)).to.throw(InvalidRuleError)
    expect(() => stark({ ...payments })).to.throw(InvalidRuleError, 'defineRule')
  })

  it('gives equal definitions one id, and every change another', () => {
    const changes = [
      {},
      { name: 'other' },
      { fields: { ...fields, c: uint(1, { max: 9 }) } },
      { fields: { b: fields.b, ...fields } },
      each(({ a }) => a.lt(5)),
      each(({ a }) => a.lt(6)),
      each(({ a }) => a.le(5)),
      { neighbours: each(({ a }) => a.lt(5)).each },
      total(({ a }) => ({ of: a, max: 5 }))
    ]
    const ids = () => changes.map((change) => define(change).id)
    expect(ids()).to.eql(ids())
    expect(new Set(ids()).size).to.equal(changes.length)
  })
})
