// Rules as people write them, each with the start of the id that version 0.1.0 gave it under the name "trial".
import { defineRule, opaque, uint } from '../dist/rules/index.js'

export const fields = { a: uint(2), b: uint(2), c: uint(1), note: opaque(2) }

const each = (condition) => ({ each: (record) => ({ x: condition(record) }) })
const labelled = (entries, make) => Object.fromEntries(entries.map(([name, term]) => [name, make(term)]))
const settings = { strict: true, lax: false }

let foreign
defineRule({ name: 'other', fields: { price: uint(2) }, each: ({ price }) => ((foreign = price), {}) })

/** How it is written, what the refusal says, its id, and its functions. */
export const lossy: [string, string, string, object][] = [
  ['&&', 'builds record.a.ge(10),', 'b39a286fb2a9', { each: ({ a }) => ({ x: a.ge(10) && a.le(20) }) }],
  ['||', 'never reaches record.a.eq(5)', '85dd7ab0ca7b', { each: ({ a }) => ({ x: a.eq(1) || a.eq(5) }) }],
  ['|| in a helper', 'never reaches record.a.eq(5)', '85dd7ab0ca7b', each(({ a }) => a.eq(1) || a.eq(5))],
  ['?:', 'builds record.c.eq(0),', 'd8a14383b84a', each(({ a, c }) => (c.eq(0) ? a.lt(5) : a.gt(5)))],
  ['!', 'builds record.c.ne(0),', 'c380dfb72214', each(({ a, c }) => !c.ne(0) || a.gt(5))],
  ['a comma', 'builds record.a.lt(9),', 'c380dfb72214', each(({ a }) => (a.lt(9), a.gt(5)))],
  [
    'reduce',
    'builds record.a.ne(1), record.a.ne(2),',
    '1c78307c339f',
    each(({ a }) => [1, 2, 3].map((x) => a.ne(x)).reduce((x, y) => x && y))
  ],
  [
    'if and throw',
    'builds record.a.gt(record.b),',
    'b306f582a990',
    {
      each({ a, b }) {
        if (!a.gt(b)) throw new Error('Too small')
        return {}
      }
    }
  ],
  [
    'forEach',
    'builds record.a.ge(1), record.b.ge(1),',
    'b306f582a990',
    { each: ({ a, b }) => ([a, b].forEach((term) => term.ge(1)), {}) }
  ],
  [
    'one label twice',
    'builds record.a.le(9),',
    '4c5ac412d782',
    { each: ({ a, b }) => ({ ...{ x: a.le(9) }, x: b.le(9) }) }
  ],
  [
    'terms in labels',
    'builds record.a.le(9),',
    '77c3a142dd98',
    { each: ({ a, b }) => ({ [`${a}`]: a.le(9), [`${b}`]: b.le(9) }) }
  ],
  ['a symbol for a label', 'builds record.a.le(9),', 'b306f582a990', { each: ({ a }) => ({ [Symbol()]: a.le(9) }) }],
  ['a symbol for a total', 'symbol', 'b306f582a990', { totals: ({ a }) => ({ [Symbol()]: { of: a, max: 9 } }) }],
  [
    'one label for two totals',
    'writes 2 totals, and returns 1',
    'c6133a5249f4',
    { totals: ({ a }) => ({ x: { of: a, min: 1 }, ['x']: { of: a, max: 9 } }) }
  ],
  [
    '&& between totals',
    'writes 2 totals, and returns 1',
    'c6133a5249f4',
    { totals: new Function('{ a }', 'return { x: { of: a, min: 1 } && { of: a, max: 9 } }') }
  ],
  [
    '&& between neighbours',
    'builds next.a.gt(previous.a),',
    'd6e3f68ce7ec',
    {
      neighbours: (previous, next) => ({
        x: next.a.gt(previous.a) && previous.b.minus(next.b).ge(1),
        'a "y"': next.c.lt(previous.c)
      }),
      totals: ({ a, c }) => ({
        n: { of: 1, min: 1 },
        sum: { of: a.times(c).plus(-1), min: -5, max: 2n ** 60n },
        any: { of: a, min: -(2n ** 62n) }
      })
    }
  ],
  [
    'a twin that misses the last record',
    'builds record.a.ge(1),',
    'ab2e301d5c1c',
    { ...each(({ a }) => a.ge(1) && a.le(9)), neighbours: ({ a }) => ({ y: a.ge(1) }) }
  ],
  [
    'a condition in a total',
    'totals builds record.c.eq(1),',
    'c6133a5249f4',
    { totals: ({ a, c }) => ({ x: { of: c.eq(1) ? a : 0, max: 9 } }) }
  ],
  [
    'Object.entries',
    'does not list',
    'b306f582a990',
    { each: (record) => labelled(Object.entries(record), (term) => term.ge(1)) }
  ],
  [
    'Object.entries in totals',
    'does not list',
    'b306f582a990',
    { totals: (record) => labelled(Object.entries(record), (of) => ({ of, max: 9 })) }
  ],
  [
    'Object.values',
    'does not list',
    '3d1aa00198dd',
    each((record) =>
      Object.values(record)
        .reduce((x, y) => x.plus(y), record.a)
        .le(9)
    )
  ],
  [
    'for in',
    'does not list',
    'b306f582a990',
    {
      neighbours(previous, next) {
        const all = {}
        for (const name in next) all[name] = next[name].ge(previous[name])
        return all
      }
    }
  ],
  [
    'the rest of a record',
    'does not list',
    'b306f582a990',
    { each: ({ a, ...rest }) => labelled(Object.entries(rest), (term) => term.le(a)) }
  ],
  ['spreading', 'does not list', '4211dad07f9a', { each: (record) => ({ ...record, x: record.a.ge(1) }) }],
  ['in', 'does not list', 'b306f582a990', { each: (record) => ('b' in record ? { x: record.b.ge(1) } : {}) }],
  [
    'hasOwn',
    'does not list',
    'b306f582a990',
    { each: (record) => (Object.hasOwn(record, 'b') ? { x: record.b.ge(1) } : {}) }
  ],
  ['a field as a test', 'branches on record.c,', '4211dad07f9a', each(({ a, c }) => (c ? a.ge(1) : a.eq(0)))],
  [
    'a term as a test',
    'branches on record.a.minus(record.b),',
    '54b989716ade',
    each(({ a, b, c }) => a.minus(b) && c.eq(1))
  ],
  [
    '=== with a number',
    'branches on record.a or record.c,',
    'b306f582a990',
    { each: ({ a, c }) => (c === 7 ? { x: a.ge(1) } : {}) }
  ],
  [
    '=== between neighbours',
    'branches on previous.a or next.a,',
    'b306f582a990',
    { neighbours: (previous, next) => (previous.a === next.a ? { x: next.b.gt(previous.b) } : {}) }
  ],
  [
    'a field as a test in a total',
    'branches on record.c,',
    'c6133a5249f4',
    { totals: ({ a, c }) => ({ x: { of: c ? a : 0, max: 9 } }) }
  ],
  [
    '=== and throw',
    'branches on record.a,',
    'b306f582a990',
    {
      each({ a }) {
        if (a === 0) throw new Error('Zero')
        return {}
      }
    }
  ],
  [
    'assigning to the record',
    'assigns to a,',
    '3d1aa00198dd',
    each((record) => (record.a = record.a.plus(1)) && record.a.le(9))
  ],
  [
    "another rule's term",
    'price comes from another rule, and would be read as a',
    '3d1aa00198dd',
    each(() => foreign.le(9))
  ]
]

let count = 0
let shared

/** How it is written, its id, its functions, and what a warning says. */
export const sound: [string, string, object, string?][] = [
  [
    'every comparison',
    '32cbbbfe6521',
    {
      each: ({ a, b }) =>
        Object.fromEntries(
          ['eq', 'ne', 'lt', 'le', 'gt', 'ge'].flatMap((is) => [
            [is, a[is](b.times(2))],
            [`${is} 7`, a.plus(b)[is](7)]
          ])
        )
    }
  ],
  [
    'fields that it does not need',
    '4211dad07f9a',
    { each: ({ a, b, c }) => (settings.lax ? { x: b.ge(c) } : { x: a.ge(1) }) }
  ],
  [
    'a rest that it does not need',
    '4211dad07f9a',
    { each: ({ a, ...rest }) => (settings.lax ? rest : { x: a.ge(1) }) }
  ],
  [
    'options with && and ||',
    'd164181aa03d',
    { each: ({ a, b }) => ({ x: a.le(settings.most || 9), ...(settings.strict && { y: b.ge(1) }) }) }
  ],
  [
    'a loop over the names',
    '38b5b3fd047f',
    { each: (record) => Object.fromEntries(['a', 'b'].map((name) => [name, record[name].ge(1)])) }
  ],
  [
    'a filtered list',
    'b14e51fc7e08',
    { each: ({ a, b }) => ({ ...[a.ge(1), settings.lax && b.ge(1)].filter(Boolean) }) }
  ],
  ['a method passed to map', '9c6205b64341', { each: ({ a }) => ({ ...[3, 4].map(a.ne, a) }) }],
  ['one condition built twice', '4211dad07f9a', { each: ({ a }) => ({ ...{ x: a.ge(1) }, x: a.ge(1) }) }],
  [
    'a getter, and this',
    'a39514096f9d',
    {
      each({ a }) {
        const most = this.name.length
        return {
          get x() {
            return a.le(most)
          }
        }
      }
    }
  ],
  ['state of its own', '4211dad07f9a', { each: ({ a, b }) => (count++ > 0 ? { x: b.ge(count) } : { x: a.ge(1) }) }],
  [
    'a term that two functions share',
    'e8a8df837aaf',
    {
      each: ({ a, b }) => ((shared = a.plus(b)), settings.lax ? { x: a.ge(1) } : {}),
      totals: () => ({ x: { of: shared, max: 9 } })
    }
  ],
  [
    'a rule defined within it',
    'ddbffe74c348',
    each(({ a }) => a.le(defineRule({ name: 'inner', fields, ...each(({ b }) => b.ge(1)) }).recordBytes))
  ],
  [
    'a result that is thrown away',
    '3d1aa00198dd',
    each(({ a, b }) => (a.plus(b), a.le(9))),
    'never uses record.a.plus(record.b).'
  ],
  [
    'a total that is replaced',
    '2d5793047341',
    { totals: ({ a, b }) => Object.fromEntries([a, b].map((of) => ['x', { of, max: 9 }])) },
    'never uses record.a.'
  ],
  [
    'a total in a comment',
    '3ac0b5889e20',
    { totals: new Function('{ a }', 'return { "x, of: a": { of: a, max: 9 } /* y: { of: a, min: 1 } */ }') }
  ],
  [
    'a choice of totals',
    'c6133a5249f4',
    { totals: ({ a }) => ({ x: (settings.strict && { of: a, max: 9 }) || { of: a, max: 99 } }) }
  ],
  [
    '&& and || for ?:',
    '45ecce7f0a4c',
    { each: ({ a }) => ({ x: (settings.strict && a.ge(9)) || a.ge(1) }) },
    'never reaches record.a.ge(1)'
  ]
]
