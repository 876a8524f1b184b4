// Proves, verifies and decodes a value of `provableBytes` under the rules that come closest to each limit on the
// prover's memory. It takes some minutes, and 5 GiB. Arguments choose rules by name.
import { bytes, defineRule, opaque, payments, stark, uint } from '../dist/index.js'
import { provableBytes } from '../dist/sizes.js'

const named = (count, make) => Object.fromEntries(Array.from({ length: count }, (_, i) => [`x${i}`, make(`x${i}`)]))
const counters = (count) => ({
  fields: named(count, () => uint(4)),
  neighbours: (previous, next) => named(count, (name) => next[name].ge(previous[name]))
})
/** Each flag is a column of both matrices, each total one of the witness, and 7 opaque bytes one of the value. */
const shaped = (flags, totals, cells) => ({
  fields: { ...named(flags, () => uint(1, { max: 1 })), rest: opaque(7 * cells) },
  totals: ({ x0 }) => named(totals, () => ({ of: x0, max: 0 }))
})
/** The witness has 7 + 21 × 11 + `totals` columns. */
const deep = (totals, cells) => ({
  fields: { ...named(11, () => uint(6, { max: 2 ** 48 - 2 })), rest: opaque(7 * cells) },
  totals: () => named(totals, () => ({ of: 1, min: 0 }))
})

const rules = [
  bytes,
  payments,
  ...Object.entries({
    counters: counters(10),
    'largest-allocation': deep(17, 15),
    'most-rows': shaped(1, 5, 6),
    'widest-value': shaped(1, 0, 581),
    'both-wide': shaped(379, 128, 1)
  }).map(([name, parts]) => defineRule({ name, ...parts }))
]

function valueFor(rule) {
  const length = provableBytes(rule)
  if (rule !== payments) return new Uint8Array(length)
  const payment = { from: 1, to: 2, amount: 1, memo: new Uint8Array() }
  return payments.encode(Array.from({ length: length / rule.recordBytes }, (_, id) => ({ id, ...payment })))
}

const chosen = process.argv.slice(2)
for (const rule of rules.filter(({ name }) => chosen.length === 0 || chosen.includes(name))) {
  const value = valueFor(rule)
  // Among 6 members the shards are three times the value, which is the most.
  const proofs = stark(rule).open({ clusterId: new Uint8Array(32), members: 6, maxValueBytes: value.length })
  const subject = { height: 1, proposer: 0, length: value.length }
  const { claim, proof, shards } = await proofs.prove(subject, value)
  const decoded = await proofs.decode(subject, claim, new Map([...shards.entries()].slice(-2)))
  const good = (await proofs.verifyProof(subject, claim, proof)) && Buffer.compare(decoded, value) === 0
  console.log(`${rule.name}, ${value.length} bytes: ${good ? 'proved, verified and decoded' : 'FAILED'}`)
  if (!good) process.exitCode = 1
  await proofs.close()
}
