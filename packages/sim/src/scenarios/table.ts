import { ADVERSARIES } from '../adversaries/table.js'
import type { ScenarioName } from '../names.js'
import { attack } from './attack.js'
import { checkpoints } from './checkpoints.js'
import { good } from './good.js'
import { belittling } from './recovery.js'
import type { Scenario } from './scenario.js'
import { shift } from './shift.js'
import { siege } from './siege.js'

/** Those whose members are fixed. */
export const SCENARIOS = {
  good,
  shift,
  asynchrony: attack(undefined),
  recovery: attack(belittling(ADVERSARIES.mixed), { losses: true }),
  ...Object.fromEntries(Object.entries(ADVERSARIES).map(([name, adversary]) => [name, attack(adversary)])),
  siege,
  checkpoints
} as Record<Exclude<ScenarioName, 'changes'>, Scenario>
