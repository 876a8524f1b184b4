import { bytes } from '@dare-consensus/stark/rules'
import { provableBytes } from '@dare-consensus/stark/sizes'
import { STARK_ADVERSARIES } from './adversaries/table.js'
import { InvalidOptionsError } from './errors.js'
import type { ProtocolName, ScenarioName } from './names.js'
import { PROTOCOLS } from './protocols/table.js'
import type { Options, Run } from './run.js'
import { SCENARIOS } from './scenarios/table.js'

export const PROTOCOL_NAMES = Object.keys(PROTOCOLS) as readonly ProtocolName[]
export const SCENARIO_NAMES = [...Object.keys(SCENARIOS), 'changes'] as readonly ScenarioName[]

/** With the flag of `dare sim` that sets each. */
const NUMBERS = {
  nodes: { flag: '--nodes', min: 1, max: 256 },
  size: { flag: '--size', min: 0, max: 2 ** 29 },
  seed: { flag: '--seed', min: 0, max: 2 ** 32 - 1 },
  heights: { flag: '--heights', min: 1, max: 1e6 },
  window: { flag: '--window', min: 1, max: 256 },
  deltaMs: { flag: '--delta', min: 1, max: 3_600_000 },
  delayMs: { flag: '--delay', min: 0, max: 3_600_000 },
  bytesPerSecond: { flag: '--bandwidth', min: 1, max: 2 ** 40 }
}
const NUMBER_NAMES = Object.keys(NUMBERS) as (keyof typeof NUMBERS)[]

function requireOneOf(name: string, value: string, allowed: readonly string[]): void {
  if (!allowed.includes(value))
    throw new InvalidOptionsError(`${name} must be one of ${allowed.join(', ')}, not "${value}"`)
}

/** Fills in the defaults. @throws InvalidOptionsError */
export function resolveOptions(options: Options): Run {
  const {
    protocol = 'dare',
    scenario = 'good',
    nodes = 4,
    size = 2 ** 20,
    seed = 1,
    heights = 1,
    deltaMs = 500
  } = options
  const run = { ...options, protocol, scenario, nodes, size, seed, heights, deltaMs }
  requireOneOf('protocol', protocol, PROTOCOL_NAMES)
  requireOneOf('scenario', scenario, SCENARIO_NAMES)
  requireOneOf('proposers', run.proposers ?? 'all', ['all', 'one'])
  for (const name of NUMBER_NAMES) {
    const value = run[name]
    const { min, max } = NUMBERS[name]
    if (value === undefined || (Number.isInteger(value) && value >= min && value <= max)) continue
    throw new InvalidOptionsError(`${name} must be a whole number from ${min} to ${max}, not ${value}`)
  }
  if (run.delayMs !== undefined && scenario !== 'good') {
    throw new InvalidOptionsError(
      `The scenario ${scenario} picks its own delays: a fixed delay is for the scenario good`
    )
  }
  if (scenario === 'shift' && (heights > 1 || run.proposers === 'one')) {
    throw new InvalidOptionsError('The scenario shift is one decision, with all members proposing')
  }
  if ((scenario === 'recovery' || scenario === 'checkpoints') && (heights === 1 || nodes < 4)) {
    throw new InvalidOptionsError(`The scenario ${scenario} needs more than one height, and at least 4 nodes`)
  }
  if ((scenario === 'siege' || scenario === 'checkpoints') && !PROTOCOLS[protocol].fair) {
    throw new InvalidOptionsError(`The scenario ${scenario} is for dare and stark, which promise to decide every value`)
  }
  if (
    scenario === 'changes' &&
    (protocol === 'quad' || size < 8 || (run.proposers ?? run.bytesPerSecond) !== undefined)
  ) {
    throw new InvalidOptionsError(
      'The scenario changes is not for quad, needs values of at least 8 bytes, and picks its own proposers and links'
    )
  }
  if (scenario in STARK_ADVERSARIES && protocol !== 'stark') {
    throw new InvalidOptionsError(`The scenario ${scenario} is for the protocol stark`)
  }
  if (protocol === 'stark' && size > provableBytes(bytes)) {
    throw new InvalidOptionsError(
      `size must be at most ${provableBytes(bytes)} in stark: no longer value can be proved`
    )
  }
  if (heights === 1 && scenario !== 'changes' && (run.window ?? 1) > 1)
    throw new InvalidOptionsError('A window needs more than one height')
  return run
}

export function replayCommand(run: Run): string {
  const numbers = NUMBER_NAMES.flatMap((name) => (run[name] === undefined ? [] : `${NUMBERS[name].flag} ${run[name]}`))
  const proposers = run.proposers === undefined ? [] : [`--proposers ${run.proposers}`]
  return ['dare sim', `--protocol ${run.protocol}`, `--scenario ${run.scenario}`, ...numbers, ...proposers].join(' ')
}
