import { ADVERSARIES, type AdversaryName } from '../adversaries/table.js'
import { attack } from './attack.js'
import { good } from './good.js'
import type { Scenario } from './scenario.js'
import { shift } from './shift.js'

export type ScenarioName = 'good' | 'shift' | 'asynchrony' | AdversaryName

export const SCENARIOS = {
  good,
  shift,
  asynchrony: attack(undefined),
  ...Object.fromEntries(Object.entries(ADVERSARIES).map(([name, adversary]) => [name, attack(adversary)]))
} as Record<ScenarioName, Scenario>
