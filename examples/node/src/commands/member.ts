// The commands that set up, run and use a member or an observer.
import { type Command, Option } from 'commander'
import { MAX_WAIT_SECONDS } from '../api/shapes.js'
import { parseCount, parseDelta, parseMembers, parseSize, seconds, wholeNumber } from '../arguments.js'
import { machineOption } from '../machine/option.js'
import { LEVELS } from '../run/logger.js'
import { modeOption, ruleOption } from '../validity.js'
import { lazily } from './lazily.js'

export interface HomeOptions {
  home: string
  json?: true
}

const parseTimeout = seconds({ max: MAX_WAIT_SECONDS })
const parseWait = seconds({ max: MAX_WAIT_SECONDS, zero: true })

const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value]

const peerOption = (): Option =>
  new Option(
    '--peer <address>',
    "a current member's address, ending in /p2p/ID, if no founder is left (repeatable)"
  ).argParser(repeated)

const retainOption = (): Option =>
  new Option('--retain-heights <n>', 'prune all but this many heights; needed if the members prune').argParser(
    parseCount
  )

function addChangeCommands(program: Command): void {
  program
    .command('join')
    .description('write the home of a newcomer, which waits until the members add it')
    .requiredOption('--cluster <file>', 'the founding cluster.json')
    .requiredOption('--out <dir>', 'where to write the home')
    .requiredOption('--address <multiaddr>', 'where the members reach this machine (repeatable)', repeated)
    .requiredOption('--api-port <port>', 'the port of its HTTP API and dashboard', wholeNumber(1, 65535))
    .addOption(peerOption())
    .option(
      '--listen <multiaddr>',
      "where to listen (repeatable; default: the address's port, on all interfaces unless it is loopback)",
      repeated
    )
    .option('--mdns', 'announce it on the LAN, and find the members there')
    .addOption(machineOption())
    .addOption(retainOption())
    .option('--observers [peer-id...]', 'serve the log to these observers, or to any')
    .option('--clients [peer-id...]', 'serve the machine to these clients, or to any')
    .option('--json', 'print the home as JSON')
    .action(lazily(async () => (await import('./join.js')).join))

  // `change` shares the options of `members`, wherever on the line they stand.
  program
    .command('members')
    .description('show the committee, and any change with what it waits for')
    .requiredOption('--home <dir>', 'the folder of a member or an observer')
    .option('--json', 'print the result as JSON')
    .action(lazily(async () => (await import('./members.js')).members))
    .command('change')
    .description('approve a change as this member; every operator runs the same')
    .configureHelp({ showGlobalOptions: true })
    .option('--add <address>', "a newcomer's address, as dare join prints it (repeatable)", repeated)
    .option('--remove <peer-id>', 'a member to remove, which need not be running (repeatable)', repeated)
    .option('--move <address>', "replaces a member's addresses; it ends in /p2p/ID (repeatable)", repeated)
    .option('--renew', 'renew the shares even if nothing else changes, which also cancels an unfinished change')
    .option('--delta <ms>', 'how long a message may take, such as 500ms or 2s', parseDelta)
    .option('--window <w>', 'how many heights may be under way at once', parseCount)
    .option('--max-value <size>', 'the largest value', parseSize)
    .option('--committee <n>', 'refuse unless this is the committee in force', wholeNumber(0))
    .addOption(new Option('--dry-run', 'check and show the plan, and approve nothing').conflicts('wait'))
    .option('--wait', 'return only once the change is in force')
    .option('--timeout <seconds>', 'when to stop waiting (default: never)', parseTimeout)
    .action(async (_, command: Command) => (await import('./change.js')).change(command.optsWithGlobals()))
}

export function addMemberCommands(program: Command): void {
  const atHome = (name: string, description: string): Command =>
    program
      .command(name)
      .description(description)
      .requiredOption('--home <dir>', 'the folder of a member or an observer')

  program
    .command('init')
    .description('deal keys, and write a home for each member')
    .requiredOption('--nodes <n>', 'how many members', parseMembers)
    .requiredOption('--out <dir>', 'where to write cluster.json and the homes')
    .option('--hosts <a,b,…>', "each member's IP address or host name (default: loopback)")
    .option('--base-port <p>', 'member i takes port p + 2i, and its API the next', wholeNumber(1, 65534), 4100)
    .option('--ws-port <p>', 'member i also takes WebSockets, for browsers, on port p + i', wholeNumber(1, 65535))
    .addOption(modeOption())
    .addOption(ruleOption())
    .addOption(machineOption())
    .option('--max-value <size>', 'the largest value (default: 32MiB)', parseSize)
    .option('--delta <ms>', 'how long a message may take; it sets timeouts only (default: 500ms)', parseDelta)
    .option('--json', 'print the homes as JSON')
    .action(lazily(async () => (await import('./init.js')).init))

  program
    .command('observer')
    .description('write the home of an observer: a read-only copy of the log, for dare run')
    .requiredOption('--cluster <file>', 'the cluster.json that you trust')
    .requiredOption('--home <dir>', 'where to write the home')
    .option('--api-port <port>', 'the port of its HTTP API and dashboard', wholeNumber(1, 65535), 4099)
    .option('--mdns', 'find the members on the LAN by mDNS')
    .addOption(peerOption())
    .addOption(machineOption())
    .addOption(retainOption())
    .option('--json', 'print the home as JSON')
    .action(lazily(async () => (await import('./observer.js')).observer))

  atHome('run', 'run a member or an observer until it is interrupted')
    .option('--mdns', "announce this member on the LAN, and find the others there (default: config.json's choice)")
    .option('--no-mdns', 'use known addresses only')
    .addOption(peerOption())
    .addOption(new Option('--log-level <level>', 'the least that is logged').choices(LEVELS).default('info'))
    .option('--json', 'print and log as JSON')
    .action(lazily(async () => (await import('./run.js')).run))

  atHome('propose', 'propose files, and wait until they are decided')
    .argument('<file...>', 'the files, or - for standard input')
    .option('--timeout <seconds>', 'when to stop waiting (default: never)', parseTimeout)
    .option('--json', 'print one JSON object for each file')
    .action(lazily(async () => (await import('./propose.js')).propose))

  atHome('execute', "run a command of the home's machine, and print its result")
    .argument('<json>', 'the command, or - for standard input')
    .option('--id <id>', 'a name for the command, so that repeating it gives the first result (default: a new one)')
    .option('--timeout <seconds>', 'when to stop waiting (default: never)', parseTimeout)
    .option('--json', 'print the result and its height on one line')
    .action(lazily(async () => (await import('./call.js')).execute))

  atHome('query', "ask the home's machine, and print its answer")
    .argument('[json]', 'the request, or - for standard input')
    .option('--stale', "answer at once from this node's state, which may be behind")
    .option('--timeout <seconds>', 'when to stop waiting (default: never)', parseTimeout)
    .option('--json', 'print the answer and its height on one line')
    .action(lazily(async () => (await import('./call.js')).query))

  atHome('log', 'list the decided values')
    .option('--from <height>', 'where to begin (default: the first height kept)', parseCount)
    .option('--follow', 'go on, as more are decided')
    .option('--json', 'print one JSON object for each value')
    .action(lazily(async () => (await import('./log.js')).log))

  atHome('get', 'fetch a decided value and its certificate')
    .argument('<height>', 'its height in the log', parseCount)
    .option('--out <file>', 'where to write the value (default: standard output, unless --json)')
    .option('--certificate <file>', 'where to write the certificate')
    .option('--wait <seconds>', 'how long this node may take to reach it', parseWait, 5)
    .option('--json', 'print the entry and its certificate as JSON')
    .action(lazily(async () => (await import('./get.js')).get))

  program
    .command('verify')
    .description('check offline that a cluster decided a file')
    .argument('<value>', 'the file, or - for standard input')
    .requiredOption('--cluster <file>', 'the cluster.json that you trust')
    .requiredOption('--certificate <file>', 'from dare get, or a saved answer that holds one, or - for standard input')
    .option('--json', 'print the result as JSON')
    .action(lazily(async () => (await import('./verify.js')).verify))

  atHome('status', 'say how a member or an observer is doing')
    .option('--json', 'print every figure as JSON')
    .action(lazily(async () => (await import('./status.js')).status))

  addChangeCommands(program)

  atHome('check', "check every record in a stopped node's store")
    .option('--json', 'print the result as JSON')
    .action(lazily(async () => (await import('./check.js')).check))

  atHome('recover', 'make a node safe to start after its store was lost, damaged or restored from a backup')
    .option('--json', 'print the result as JSON')
    .action(lazily(async () => (await import('./recover.js')).recover))
}
