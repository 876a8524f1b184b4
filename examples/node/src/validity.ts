// The modes and rules that the command line can name.
import type { Cluster, DareInit } from '@dare-consensus/service'
import { bytes, payments, type Rule } from '@dare-consensus/stark/rules'
import { provableBytes } from '@dare-consensus/stark/sizes'
import { Option } from 'commander'
import { UsageError } from './errors.js'

const RULES: readonly Rule<unknown>[] = [bytes, payments]

export interface ValidityOptions {
  mode: Cluster['mode']
  rule: string
}

export const modeOption = (): Option =>
  new Option('--mode <mode>', 'whether members check whole values, or shards with a proof')
    .choices(['dare', 'stark'])
    .default('dare')

export const ruleOption = (): Option =>
  new Option('--rule <rule>', 'what a valid value is').choices(RULES.map(({ name }) => name)).default(bytes.name)

export function ruleNamed(name: string): Rule<unknown> {
  const rule = RULES.find((each) => each.name === name)
  if (rule !== undefined) return rule
  throw new UsageError(`This command does not have the rule ${name}. Embed the service to use a rule of your own.`)
}

/** No member would start with a largest value that it cannot prove, so no change could mend it. */
export function requireProvable({ mode, rule, maxValue = 0 }: ValidityOptions & { maxValue?: number }): void {
  const most = provableBytes(ruleNamed(rule))
  if (mode === 'stark' && maxValue > most) {
    throw new UsageError(`--max-value is ${maxValue} bytes, but the rule ${rule} can be proved only up to ${most}`)
  }
}

/** What a member of this cluster passes to `dare`. */
export async function validityOf({ mode, rule }: Cluster): Promise<Pick<DareInit, 'rule' | 'stark'>> {
  if (rule === undefined) return {}
  if (mode === 'dare') return { rule: ruleNamed(rule.name) }
  const { stark } = await import('@dare-consensus/stark')
  return { stark: stark(ruleNamed(rule.name)) }
}
