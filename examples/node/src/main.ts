import { readFileSync } from 'node:fs'
import { Command, CommanderError } from 'commander'
import { addCeremony } from './commands/ceremony.js'
import { addDemo } from './commands/demo.js'
import { addMemberCommands } from './commands/member.js'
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
const sim = program.command('sim').description('simulate a decision in virtual time, check it, and count its bytes')
// Its options list the simulator's scenarios, and loading those would double the time that any other command starts in.
if (process.argv.includes('sim')) (await import('./commands/sim.js')).defineSim(sim)

try {
  await program.parseAsync()
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2
  else fail(error)
}
