import { isIP } from 'node:net'
import { type Command, InvalidArgumentError } from 'commander'
import { parseDelta, parseSize, seconds, wholeNumber } from '../arguments.js'
import type * as Steps from '../ceremony/steps.js'
import type { IdentityOptions, RunOptions } from '../ceremony/steps.js'
import { fail } from '../exit.js'
import { machineOption } from '../machine/option.js'
import { modeOption, ruleOption } from '../validity.js'

/** Other commands should not wait for libp2p and BLS to load. */
const load = (): Promise<typeof Steps> => import('../ceremony/steps.js')

const parsePort = wholeNumber(1, 65535)

function parseIp(text: string): string {
  if (isIP(text.trim()) !== 0) return text.trim()
  throw new InvalidArgumentError('Give an IP address, such as 0.0.0.0.')
}

export function addCeremony(program: Command): void {
  const ceremony = program.command('ceremony').description('make the homes of a cluster together, with no dealer')
  ceremony
    .command('identity')
    .description("step 1: make this machine's identity, and print its line for the other operators")
    .requiredOption('--home <dir>', 'where the home will be')
    .option('--host <host>', 'the IP address or host name at which the others reach this machine')
    .option('--mdns', 'have no fixed address, and be found on the LAN by mDNS')
    .option('--port <port>', 'the TCP port to listen on', parsePort, 4100)
    .option('--json', 'print a JSON object')
    .action(async (options: IdentityOptions) => (await load()).identity(options).catch(fail))
  ceremony
    .command('run')
    .description('step 2: generate the keys with all the other members, and write the home')
    .argument('<members>', "a file with every member's line, this one's too")
    .requiredOption('--home <dir>', 'as given to `ceremony identity`')
    .option('--mdns', 'find the members on the LAN by mDNS, now and in `dare run`')
    .addOption(modeOption())
    .addOption(ruleOption())
    .addOption(machineOption())
    .option('--max-value <size>', 'the largest value (default: 32MiB)', parseSize)
    .option('--delta <ms>', 'how long a message may take; it sets timeouts only (default: 500ms)', parseDelta)
    .option('--listen <ip>', 'the address to listen on (default: all, unless the host is loopback)', parseIp)
    .option('--api-port <port>', 'the port of the HTTP API (default: the next one up)', parsePort)
    .option('--timeout <seconds>', 'how long to wait for the others', seconds({}), 600)
    .option('--json', 'print a JSON object')
    .action(async (list: string, options: RunOptions) => (await load()).run(list, options).catch(fail))
}
