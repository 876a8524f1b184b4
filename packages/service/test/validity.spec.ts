import { defineRule, uint } from '@dare-consensus/stark/rules'
import { expect } from 'chai'
import { objection } from '../src/member/validity.js'

const rule = defineRule({
  name: 'tally',
  fields: { count: uint(1, { max: 9 }) },
  neighbours: (previous, next) => ({ 'it never falls': next.count.ge(previous.count) }),
  totals: ({ count }) => ({ 'few in all': { of: count, max: 150_000 } })
})
const ones = (length: number) => new Uint8Array(length).fill(1)
const judge = (value, each = rule, signal = new AbortController().signal) =>
  objection({ options: { rule: each } }, value, { signal })

describe("a rule's check of a large value", () => {
  it('lets the event loop turn', async () => {
    let turned = false
    setImmediate(() => (turned = true))
    expect([await judge(ones(100_000)), turned]).to.deep.equal([undefined, true])
  })

  it('finds a fault in any step, between two, and in their total', async () => {
    const step = Math.ceil(2 ** 15 / 3)
    for (const record of [1, step - 1, step, step + 1, 2 * step, 29_999]) {
      expect(await judge(ones(30_000).with(record, 0))).to.match(new RegExp(`\\b${record}\\b.*it never falls`))
    }
    expect(await judge(ones(150_000))).to.be.undefined
    expect(await judge(ones(150_001))).to.include('the total is 150001')
  })

  it('ends when its height does', async () => {
    expect(await judge(ones(100_000), rule, AbortSignal.abort(new Error('decided')))).to.equal('decided')
  })

  it('does not pass over a wrapper', async () => {
    const check = () => expect.fail('wrapped')
    expect(await judge(ones(1), { ...rule, check })).to.equal('wrapped')
  })
})
