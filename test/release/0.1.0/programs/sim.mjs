import assert from 'node:assert/strict'
import { test } from 'node:test'
import { loadBls } from '@dare-consensus/crypto'
import {
  fitPowerLaw,
  InvalidOptionsError,
  PROTOCOL_NAMES,
  resolveOptions,
  SCENARIO_NAMES,
  simulate
} from '@dare-consensus/sim'
import { has, hasFigures, named } from './support/common.mjs'

const PASSED = { decided: true, agreed: true, failure: undefined }
const STARK_SCENARIOS = 'rubbish many-turns withhold'.split(' ')
const SCENARIOS = [
  ...'good asynchrony recovery silent crash amnesia equivocate invalid just-quorum forge replay wrong-symbols'.split(
    ' '
  ),
  ...'flood late-votes twins false-status waiting-flood bad-offers bad-opener mixed'.split(' ')
]

const sum = (figures) => Object.values(figures).reduce((total, each) => total + each, 0)

test('options have their defaults, and bad ones are refused', () => {
  has(resolveOptions({}), { protocol: 'dare', scenario: 'good', nodes: 4, size: 2 ** 20, seed: 1, deltaMs: 500 })
  const chosen = {
    nodes: 7,
    size: 9,
    seed: 3,
    heights: 5,
    proposers: 'one',
    window: 2,
    delayMs: 4,
    bytesPerSecond: 1e6
  }
  has(resolveOptions(chosen), chosen)
  for (const options of [{ nodes: 0 }, { protocol: 'no such protocol' }, { scenario: 'no such scenario' }]) {
    assert.throws(() => simulate(options), named(InvalidOptionsError, 'InvalidOptionsError'))
  }
})

test('a result has all its figures, and they add up', () => {
  const result = simulate()
  has(result, { ...PASSED, faulty: [], crashes: 0, recoveries: 0 })
  has(result.options, { nodes: 4, size: 2 ** 20 })
  hasFigures(result, 'bytesAfterGst floorBytes gstDeltas latencyDeltas heights values')
  assert.ok(result.values >= 1 && result.heights >= result.values && result.bytesAfterGst > 0)
  assert.equal(result.floorBytes, 3 * result.values * 2 ** 20)
  for (const tally of [result.traffic.beforeGst, result.traffic.afterGst]) {
    hasFigures(tally, 'bytes messages proofBytes')
    hasFigures(tally.byPhase, 'log dispersal agreement retrieval repair')
    assert.deepEqual([tally.byKind, tally.byPhase, tally.bySender].map(sum), Array(3).fill(tally.bytes))
  }
})

test('every protocol decides on a good day, and after the shift', () => {
  for (const protocol of ['dare', 'dare-paper', 'quad', 'stark']) {
    assert.ok(PROTOCOL_NAMES.includes(protocol))
    has(simulate({ protocol, nodes: 7, size: 50_000, delayMs: 40, bytesPerSecond: 12_500_000 }), PASSED)
    has(simulate({ protocol, scenario: 'shift', nodes: 7, size: 1000 }), PASSED)
  }
})

test('every scenario runs, and the members agree', () => {
  for (const scenario of [...SCENARIOS, ...STARK_SCENARIOS]) {
    assert.ok(SCENARIO_NAMES.includes(scenario))
    const protocol = STARK_SCENARIOS.includes(scenario) ? 'stark' : 'dare'
    const result = simulate({ protocol, scenario, size: 500, heights: 4, seed: 42 })
    has(result, PASSED)
    assert.ok(result.heights >= 4, scenario)
  }
})

test('the same options give the same run, whatever the instruments', async () => {
  const options = { size: 100, heights: 2, proposers: 'one', window: 1, deltaMs: 100, seed: 7 }
  const lines = []
  const result = simulate(options)
  has(result, PASSED)
  assert.deepEqual(simulate(options, { transcript: (line) => lines.push(line) }), result)
  assert.ok(lines.length > 0 && lines.every((line) => typeof line === 'string'))
  assert.deepEqual(simulate(options, { bls: await loadBls() }), result)
})

test('fitPowerLaw finds the law', () => {
  const { exponent, factor } = fitPowerLaw([1, 4, 16].map((x) => [x, 3 * x ** 1.5]))
  assert.ok(Math.abs(exponent - 1.5) < 1e-9 && Math.abs(factor - 3) < 1e-9)
})
