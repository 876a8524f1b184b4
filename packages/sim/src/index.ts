/**
 * Drives DARE's real state machines in virtual time, under attack, and counts every byte. One seed gives one run.
 *
 * @example
 * ```ts
 * const { decided, bytesAfterGst, latencyDeltas } = simulate({ protocol: 'dare', scenario: 'shift', nodes: 16 })
 * ```
 *
 * @packageDocumentation
 */
export type { Phase, Tally } from './engine/traffic.js'
export { type Check, InvalidOptionsError } from './errors.js'
export { fitPowerLaw } from './fit.js'
export type { ProtocolName, ScenarioName } from './names.js'
export { PROTOCOL_NAMES, resolveOptions, SCENARIO_NAMES } from './options.js'
export type { Failure, Result } from './result.js'
export type { Options, Run } from './run.js'
export { type Instruments, simulate } from './simulate.js'
