import { randomBytes } from 'node:crypto'
import { payments } from '@dare-consensus/stark/rules'

const SAMPLE_BYTES = 4 * 2 ** 20

/** A value that obeys the rule. */
export function sample(rule: string): Uint8Array {
  if (rule !== payments.name) return randomBytes(SAMPLE_BYTES)
  const payment = (_: unknown, id: number): Parameters<typeof payments.encode>[0][number] => ({
    id,
    from: id % 100,
    to: 100 + (id % 7),
    amount: 1 + (id % 5000),
    memo: randomBytes(110)
  })
  return payments.encode(Array.from({ length: SAMPLE_BYTES / 128 }, payment))
}
