import { expect } from 'chai'
import { defineRule, InvalidRuleError, opaque, uint } from '../dist/rules/index.js'
import { lossy, sound, fields } from './written-rules.js'
import { warningsOf } from './samples.js'

const define = (parts: object) => defineRule({ name: 'trial', fields, ...parts })

function refusal(parts: object): string {
  try {
    define(parts)
  } catch (error) {
    expect(error).to.be.instanceOf(InvalidRuleError)
    return error.message
  }
  return expect.fail('The rule was accepted')
}

describe('a rule that JavaScript would cut short', () => {
  for (const [how, cause, id, parts] of lossy) {
    it(`is refused, with a way to keep its id: ${how}`, () => {
      const message = refusal(parts)
      expect(message).to.include(cause).and.include(`keep the id ${id}`)
      const rewritten = new Function(`return { ${message.split('and write:')[1]} }`)()
      expect(define(rewritten).id.slice(0, id.length)).to.equal(id)
    })
  }

  it('is refused for an operand too many', () => {
    for (const method of ['plus', 'minus', 'times', 'eq', 'ne', 'lt', 'le', 'gt', 'ge']) {
      expect(refusal({ each: ({ a, b }) => ({ x: a[method](1, b) }) })).to.include(`${method} takes one operand`)
    }
  })

  it('is refused, with the cause, when it is async or uses a copy of the record', () => {
    async function each(record) {
      await null
      return { x: record.a.ge(1) }
    }
    expect(refusal({ each })).to.include('cannot be async')
    expect(refusal({ each: ({ ...copy }) => ({ x: copy.a.ge(1) }) })).to.include('does not list its fields')
  })

  it('throws when it builds a condition too late', async () => {
    const late: Promise<unknown>[] = []
    define({
      each({ a }) {
        const conditions = {}
        late.push(Promise.resolve(5).then((least) => Object.assign(conditions, { x: a.ge(least) })))
        return conditions
      }
    })
    expect((await Promise.allSettled(late))[0])
      .to.have.property('reason')
      .instanceOf(InvalidRuleError)
  })
})

describe('a rule that loses nothing', () => {
  for (const [how, id, parts, warning] of sound) {
    it(`keeps the id that it had in 0.1.0${warning ? ', with a warning' : ''}: ${how}`, async () => {
      const warnings = await warningsOf(() => expect(define(parts).id.slice(0, id.length)).to.equal(id))
      expect(warnings).to.have.length(warning ? 1 : 0)
      if (warning) expect(warnings[0]).to.include(warning)
    })
  }

  it('runs a function with no branch in it once', () => {
    const seen = []
    define({
      each: ({ a, b }) => {
        seen.push('each (or not?)')
        return Object.fromEntries([1, 2].map((x) => [x, a.plus(x).lt(b)]))
      }
    })
    expect(seen).to.have.length(1)
  })

  it('is warned of a bound that its field ignores', async () => {
    const warnings = await warningsOf(() =>
      define({ fields: { a: { ...uint(1), maximum: 5 }, b: opaque(1, { max: 5 }), c: uint(1, {}, { most: 5 }) } })
    )
    expect(warnings.map((text) => /option "(\w+)"/.exec(text)[1])).to.have.members(['maximum', 'max', 'most'])
  })
})
