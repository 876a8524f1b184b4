import type { Command } from 'commander'
import { parseMembers, wholeNumber } from '../arguments.js'
import { modeOption, ruleOption } from '../validity.js'
import { lazily } from './lazily.js'

export function addDemo(program: Command): void {
  program
    .command('demo')
    .description('start a cluster on loopback, agree on files, and show what it cost')
    .argument('[file...]', 'the files to agree on, or - for standard input (default: a sample of 4 MiB)')
    .option('--nodes <n>', 'how many members', parseMembers, 4)
    .option('--down <n>', 'how many of them never start', wholeNumber(0), 0)
    .addOption(modeOption())
    .addOption(ruleOption())
    .option('--json', 'print one JSON object for each file')
    .action(lazily(async () => (await import('../demo/demo.js')).demo))
}
