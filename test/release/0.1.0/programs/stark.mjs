import assert from 'node:assert/strict'
import { test } from 'node:test'
import * as everything from '@dare-consensus/stark'
import * as rules from '@dare-consensus/stark/rules'
import { claimBytes, packedBytes, proofBytes, provableBytes, shardBytes } from '@dare-consensus/stark/sizes'
import { bytesOf, digestOf, has, hexOf, named, noiseOf } from './support/common.mjs'

const { bytes, defineRule, InvalidRuleError, opaque, payments, RuleViolationError, uint } = rules
const { EngineError, InvalidParametersError, ProofsClosedError, stark } = everything

const orders = defineRule({
  name: 'orders',
  fields: { number: uint(4), quantity: uint(2, { min: 1, max: 500 }), price: uint(3), cost: uint(5), note: opaque(2) },
  each: ({ number, quantity, price, cost }) => ({
    cost: cost.eq(quantity.times(price)),
    lucky: number.ne(13),
    cheap: price.lt(1000),
    dear: price.minus(quantity).ge(-400n),
    small: quantity.plus(1).le(451)
  }),
  neighbours: (previous, next) => ({ ordered: next.number.gt(previous.number) }),
  totals: ({ cost }) => ({ budget: { of: cost, max: 100_000 }, some: { of: 1, min: 1 } })
})

const order = (number, quantity, price, cost = quantity * price) => ({
  number,
  quantity,
  price,
  cost,
  note: bytesOf('ok')
})
const violation =
  ({ constraint = '', ...fields }) =>
  (error) => {
    has(error, fields)
    assert.ok(error.constraint.startsWith(constraint), error)
    return named(RuleViolationError, 'RuleViolationError')(error)
  }

test('both entry points give the same rules', () => {
  const names = 'bytes defineRule InvalidParametersError InvalidRuleError opaque payments RuleViolationError uint'
  for (const name of names.split(' ')) assert.ok(rules[name] !== undefined && everything[name] === rules[name], name)
  assert.equal(new EngineError('').name, 'EngineError')
})

// A rule's id is part of its cluster's identity.
test('rules keep their ids', () => {
  has(bytes, { name: 'bytes', recordBytes: 1, id: 'dbdc7a6f77c4dfbd0a99df4435f7271b6ad008b6c86983620c88c50e57b637cc' })
  has(payments, {
    name: 'payments',
    recordBytes: 128,
    id: '88cfe98be30d834d3aabd269d13a40090592359fe82c4438ba057255c0ae8504'
  })
  has(orders, {
    name: 'orders',
    recordBytes: 16,
    id: 'e5337cb36ee2c0aebd4bc03018beb99309f5ff69d08fd9c9f7d4be249f2bc544'
  })
})

test('records keep their layout', () => {
  const value = orders.encode([order(1, 2, 300)])
  assert.equal(hexOf(value), '01000000' + '0200' + '2c0100' + '5802000000' + '6f6b')
  const [record] = orders.decode(value)
  has({ ...record, note: hexOf(record.note) }, { number: 1, quantity: 2, price: 300, cost: 600, note: '6f6b' })
  const payment = payments.encode([{ id: 1, from: 7, to: 9, amount: 250, memo: bytesOf('a') }])
  assert.equal(hexOf(payment), ('010000000000' + '07000000' + '09000000' + 'fa000000' + '61').padEnd(256, '0'))
  payments.check(payment)
  bytes.check(noiseOf(33))
})

test('every condition is enforced, and named', () => {
  orders.check(orders.encode([order(1, 2, 300), order(2, 450, 50)]))
  const cases = {
    cost: [order(1, 2, 300, 599)],
    lucky: [order(13, 1, 1)],
    cheap: [order(1, 1, 1000)],
    dear: [order(1, 450, 49)],
    small: [order(1, 451, 100)],
    ordered: [order(2, 1, 1), order(2, 1, 1)],
    budget: [order(1, 100, 999), order(2, 1, 101)]
  }
  for (const [constraint, records] of Object.entries(cases)) {
    const expected = violation({ rule: 'orders', constraint, record: records.length - 1 })
    assert.throws(() => orders.check(orders.encode(records)), expected)
  }
  assert.throws(() => orders.check(new Uint8Array()), violation({ constraint: 'some' }))
  assert.throws(() => orders.check(new Uint8Array(15)), violation({ rule: 'orders' }))
  assert.throws(() => orders.check(orders.encode([order(1, 0, 1)])), violation({ rule: 'orders' }))
})

test('a rule that cannot be proved is refused', () => {
  const fields = { a: uint(1) }
  const refused = named(InvalidRuleError, 'InvalidRuleError')
  assert.throws(() => defineRule({ name: 'operator', fields, each: ({ a }) => ({ small: a < 9 }) }), refused)
  assert.throws(() => defineRule({ name: 'empty', fields: {} }), refused)
})

test('a proof binds its subject and its shards, and any t + 1 of them give the value', async (t) => {
  const system = stark(orders)
  const proofs = system.open({ clusterId: noiseOf(32), members: 4, maxValueBytes: 65_536 })
  t.after(() => proofs.close())
  assert.equal(system.rule, orders)
  const value = orders.encode([order(1, 2, 300), order(2, 450, 50)])
  const subject = { height: 3, proposer: 1, length: value.length }
  const { claim, proof, shards } = await proofs.prove(subject, value, { signal: new AbortController().signal })

  assert.equal(await proofs.verifyProof(subject, claim, proof), true)
  assert.equal(await proofs.verifyProof({ ...subject, proposer: 2 }, claim, proof), false)
  assert.equal(await proofs.verifyProof(subject, claim, proof.subarray(1)), false)
  assert.equal(await proofs.verifyShard(subject, claim, 3, shards[3]), true)
  assert.equal(
    await proofs.verifyShard(
      subject,
      claim,
      3,
      shards[3].map((byte) => byte ^ 1)
    ),
    false
  )
  for (const positions of [
    [0, 1],
    [3, 2]
  ]) {
    const decoded = await proofs.decode(subject, claim, new Map(positions.map((at) => [at, shards[at]])))
    assert.equal(digestOf(decoded), digestOf(value))
  }

  assert.deepEqual([proofs.claimBytes, claimBytes(4)], [claim.length, claim.length])
  assert.deepEqual([proofs.shardBytes(32), shardBytes(orders, 4, 32)], [shards[0].length, shards[3].length])
  assert.ok(proof.length <= proofBytes(orders, 32) && proof.length <= proofs.maxProofBytes)
  assert.ok(packedBytes(orders, 32) >= 32 && provableBytes(orders) >= 65_536)

  const disordered = Buffer.concat([value.subarray(16), value.subarray(0, 16)])
  await assert.rejects(proofs.prove(subject, disordered), violation({ constraint: 'ordered' }))
  const reason = new Error('No longer wanted')
  await assert.rejects(proofs.prove(subject, value, { signal: AbortSignal.abort(reason) }), (error) => error === reason)
  await proofs.close()
  await assert.rejects(proofs.prove(subject, value), named(ProofsClosedError, 'ProofsClosedError'))
})

test("the shipped rules still allow a cluster's default largest value", async () => {
  for (const rule of [bytes, payments]) {
    assert.ok(provableBytes(rule) >= 32 * 2 ** 20)
    await stark(rule)
      .open({ clusterId: noiseOf(32), members: 256, maxValueBytes: 32 * 2 ** 20 })
      .close()
  }
  const refused = named(InvalidParametersError, 'InvalidParametersError')
  assert.throws(() => stark(bytes).open({ clusterId: noiseOf(32), members: 0 }), refused)
})
