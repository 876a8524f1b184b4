import { opaque, uint } from './fields.js'
import { defineRule } from './rule.js'

/** Any file. A record is one byte, so there is no need for `encode` or `decode`. */
export const bytes = defineRule({ name: 'bytes', fields: { byte: uint(1) } })

/** A batch of payments, 128 bytes each. */
export const payments = defineRule({
  name: 'payments',
  fields: {
    id: uint(6),
    from: uint(4),
    to: uint(4),
    amount: uint(4, { min: 1, max: 1_000_000_000 }),
    memo: opaque(110)
  },
  each: ({ from, to }) => ({ 'the sender differs from the receiver': from.ne(to) }),
  neighbours: (previous, next) => ({ 'ids increase': next.id.gt(previous.id) }),
  totals: ({ amount }) => ({ 'the amounts add up to at most 1000000000000': { of: amount, max: 1_000_000_000_000 } })
})
