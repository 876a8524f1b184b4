import assert from 'node:assert/strict'
import { test } from 'node:test'
import {
  compute,
  DamagedRecordError,
  decodeMessage,
  entryKeys,
  entryRecords,
  InvalidSettingsError,
  MalformedMessageError,
  readDecision,
  readEntry,
  recoveryRecords,
  resolveParameters
} from '@dare-consensus/core'
import { reedSolomon, sha256 } from '@dare-consensus/crypto'
import { bytesOf, digestOf, has, hexOf, named, noiseOf } from './support/common.mjs'
import { Driver, read } from './support/driver.mjs'

const ALL = [0, 1, 2, 3]
const digests = (values) => values.map(digestOf)

test('settings have their defaults, and bad ones are refused', () => {
  const defaults = { mode: 'dare', deltaMs: 500, adaptiveDelta: true, maxValueBytes: 32 * 2 ** 20, window: 8 }
  has(resolveParameters({ members: 4 }), { ...defaults, opening: true, retrievalOnDemand: true })
  has(resolveParameters({ members: 1 }), { members: 1, faulty: 0, quorum: 1, dataSymbols: 1, window: 2 })
  has(resolveParameters({ members: 6 }), { faulty: 1, quorum: 5, dataSymbols: 2, leadersPerView: 3, groupSize: 3 })
  const chosen = {
    members: 7,
    mode: 'stark',
    deltaMs: 9,
    adaptiveDelta: false,
    window: 1,
    leadersPerView: 2,
    groupSize: 7
  }
  has(resolveParameters(chosen), chosen)
  for (const settings of [{ members: 0 }, { members: 4, window: 0 }, { members: 4, deltaMs: -1 }]) {
    assert.throws(() => resolveParameters(settings), named(InvalidSettingsError, 'InvalidSettingsError'))
  }
})

test('rubbish is refused by name, as a message and as a record', () => {
  const rubbish = new Uint8Array(9).fill(255)
  assert.throws(() => decodeMessage(rubbish), named(MalformedMessageError, 'MalformedMessageError'))
  assert.throws(() => read({ get: () => rubbish }, readEntry(1)), named(DamagedRecordError, 'DamagedRecordError'))
})

test('compute hashes, encodes, and decodes past a wrong symbol', () => {
  const [value, code] = [noiseOf(1001), reedSolomon({ n: 4, k: 2 })]
  const { hash } = compute({ type: 'hash', bytes: value }, sha256, code)
  assert.equal(hexOf(hash), digestOf(value))
  const { symbols } = compute({ type: 'encode', value, positions: ALL }, sha256, code)
  symbols[0][0] ^= 1
  const decoded = compute({ type: 'decode', symbols: new Map(symbols.entries()), length: 1001, hash }, sha256, code)
  assert.deepEqual([digestOf(decoded.value), decoded.wrong], [digestOf(value), [0]])
})

for (const mode of ['dare', 'stark']) {
  test(`${mode}: values of all members are decided once, and bad ones never`, async (t) => {
    const driver = new Driver(t, { members: 4, mode, maxValueBytes: 100_000 })
    driver.start(...ALL)
    const values = [new Uint8Array(), bytesOf('one'), noiseOf(mode === 'dare' ? 100_000 : 20_000), bytesOf('three')]
    const proposals = values.map((value, member) => driver.propose(member, value))
    await driver.until(() => proposals.every(({ outcome }) => outcome()))
    for (const [member, { outcome }] of proposals.entries()) {
      assert.deepEqual(
        [outcome().certificate.header.proposer, digestOf(outcome().value)],
        [member, digestOf(values[member])]
      )
    }

    has(await driver.settle(0, noiseOf(100_001)), { type: 'reject', cause: 'too-large' })
    has(await driver.settle(1, bytesOf('invalid')), { type: 'reject', cause: 'invalid', reason: 'It says so' })
    if (mode === 'stark') has(await driver.settle(2, bytesOf('unprovable')), { type: 'reject', cause: 'unprovable' })
    assert.deepEqual((await driver.values()).sort(), digests(values).sort())
    assert.ok(driver.members.some(({ reports }) => reports.some(({ type }) => type === 'phase')))
  })

  test(`${mode}: timers get past a dead member, which then catches up, and later replaces a lost store`, async (t) => {
    const driver = new Driver(t, { members: 4, mode, window: 2, deltaMs: 100 })
    const values = ['without 0', 'still without 0', 'with 0', 'after the loss'].map(bytesOf)
    driver.start(1, 2, 3)
    await driver.settle(1, values[0])
    await driver.settle(3, values[1])
    driver.start(0)
    await driver.settle(0, values[2])
    assert.deepEqual(await driver.values(), digests(values.slice(0, 3)))

    const loser = driver.members[2]
    driver.crash(2)
    Object.assign(loser, { store: new Map(recoveryRecords(12_345)), told: 0 })
    driver.start(2)
    has(loser.replica.recovering, { untilHeight: undefined })
    await driver.until(() => loser.replica.recovering === undefined)
    // From here on, the quorum needs it.
    driver.crash(3)
    await driver.settle(2, values[3])
    assert.deepEqual(await driver.values(), digests(values))
  })

  test(`${mode}: members that crash just after a write lose nothing, and decide nothing twice`, async (t) => {
    const driver = new Driver(t, { members: 4, mode, deltaMs: 100 })
    const [owed, maybe] = [[], []]
    driver.start(...ALL)
    for (const writes of mode === 'dare' ? [1, 2, 3, 4, 5, 6] : [2, 5]) {
      const value = bytesOf(`after ${writes} writes`)
      for (const member of driver.members) member.writesLeft = writes
      const { outcome } = driver.propose(writes % 4, value)
      await driver.pass(100)
      for (const member of driver.members) member.writesLeft = Infinity
      await driver.until(() => driver.running.length === 4)
      ;(outcome() === undefined ? maybe : owed).push(digestOf(value))
    }
    assert.ok(driver.members.some(({ crashes }) => crashes > 0))
    driver.crash(...ALL)
    driver.start(...ALL)
    owed.push(digestOf((await driver.settle(1, bytesOf('at last'))).value))

    const decided = await driver.values()
    assert.equal(new Set(decided).size, decided.length)
    assert.deepEqual(
      decided.filter((digest) => !maybe.includes(digest)),
      owed
    )
  })
}

test('nothing is decided without a quorum, and a waiting value is once the links are back', async (t) => {
  const driver = new Driver(t, { members: 4, deltaMs: 100 })
  const across = [0, 1].flatMap((a) => [2, 3].map((b) => [a, b]))
  driver.start(...ALL)
  for (const link of across) driver.cut(...link)
  const kept = driver.propose(0, bytesOf('kept'))
  driver.abandon(2, driver.propose(2, bytesOf('abandoned')).id)
  await driver.pass(200)
  assert.equal(driver.log.size, 0)
  for (const link of across) driver.connect(...link)
  await driver.until(kept.outcome)
  // A value that was on offer when it was abandoned may still be decided.
  const decided = (await driver.values()).filter((digest) => digest !== digestOf('abandoned'))
  assert.deepEqual(decided, [digestOf('kept')])
})

test('entries can be read back, copied and pruned', async (t) => {
  const driver = new Driver(t, { members: 1 })
  const { store } = driver.members[0]
  driver.start(0)
  const entry = await driver.settle(0, bytesOf('old'))
  await driver.settle(0, bytesOf('new'))
  const { height, certificate } = entry
  for (const source of [store, entryRecords(entry)]) {
    assert.equal(digestOf(read(source, readEntry(height)).value), digestOf('old'))
    assert.equal(hexOf(read(source, readDecision(height)).signature), hexOf(certificate.signature))
  }
  for (const key of entryKeys(height, certificate)) store.delete(key)
  assert.deepEqual([read(store, readEntry(height)), read(store, readDecision(height))], [undefined, undefined])
  driver.crash(0)
  driver.start(0)
  await driver.settle(0, bytesOf('newer'))
  assert.deepEqual(await driver.values(), digests(['old', 'new', 'newer']))
})

test("the paper's own settings decide among seven, with two down", async (t) => {
  const paper = { opening: false, retrievalOnDemand: false, adaptiveDelta: false, leadersPerView: 2, groupSize: 3 }
  const driver = new Driver(t, { members: 7, window: 1, ...paper })
  driver.start(0, 2, 3, 5, 6)
  const values = driver.running.map(({ self }) => noiseOf(3000, self))
  const proposals = driver.running.map(({ self }, index) => driver.propose(self, values[index]))
  await driver.until(() => proposals.some(({ outcome }) => outcome()))
  const decided = await driver.values()
  assert.ok(decided.length > 0 && decided.every((digest) => digests(values).includes(digest)))
})
