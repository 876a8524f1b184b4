import { readFileSync } from 'node:fs'
import { Command, CommanderError } from 'commander'
import { addCeremony } from './commands/ceremony.js'
import { addDemo } from './commands/demo.js'
import { addMemberCommands } from './commands/member.js'
import { addSim } from './commands/sim.js'
import { fail } from './exit.js'
import { guardStreams } from './streams.js'

guardStreams()

const { version } = JSON.parse(readFileSync(new URL('../package.json', import.meta.url), 'utf8')) as { version: string }

const program = new Command('dare')
  .description('A replicated, certified log of files, or your own state machine, on DARE consensus')
  .version(version)
  .showHelpAfterError('Add --help for the usage.')
  .exitOverride()

addDemo(program)
addMemberCommands(program)
addCeremony(program)
addSim(program)

try {
  await program.parseAsync()
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2
  else fail(error)
}
