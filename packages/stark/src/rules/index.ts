/**
 * Validity rules. This entry point loads no WebAssembly.
 *
 * @example
 * ```ts
 * const readings = defineRule({
 *   name: 'readings',
 *   fields: { time: uint(6), percent: uint(1, { max: 100 }) },
 *   neighbours: (previous, next) => ({ 'time moves on': next.time.gt(previous.time) })
 * })
 * readings.check(readings.encode([{ time: 1, percent: 40 }]))
 * ```
 *
 * @packageDocumentation
 */
export { InvalidParametersError, InvalidRuleError, RuleViolationError } from '../errors.js'
export { opaque, type RecordOf, uint } from './fields.js'
export { defineRule, type Rule, type RuleInit } from './rule.js'
export { bytes, payments } from './shipped.js'
export type { Condition, Term } from './terms.js'
