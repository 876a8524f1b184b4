import { existsSync } from 'node:fs'
import { isIP } from 'node:net'
import type { GeneratedKeys } from '@dare-consensus/crypto'
import { type Cluster, parseCluster } from '@dare-consensus/service'
import { type Command, InvalidArgumentError } from 'commander'
import { parseSize, wholeNumber } from '../arguments.js'
import { attend } from '../ceremony/attend.js'
import { AbsentMemberError, CeremonyMismatchError } from '../ceremony/errors.js'
import { ensureIdentity, eraseIdentity, identityPath, readIdentity } from '../ceremony/identity.js'
import { toHex } from '../ceremony/messages.js'
import { defaultApiPort, draftCluster, listenHost, withKeys } from '../ceremony/plan.js'
import { canonicalHost, formatLine, MDNS_HOST, readRoster } from '../ceremony/roster.js'
import { ceremonyId, termsOf } from '../ceremony/terms.js'
import { FileError, UsageError } from '../errors.js'
import { checkVacant } from '../home/durable.js'
import { homePaths } from '../home/layout.js'
import { readJson } from '../home/text.js'
import { writeHome } from '../home/write.js'
import { tcpAddress } from '../listen.js'
import { print, printJson, remark } from '../output.js'
import { modeOption, ruleOption, type ValidityOptions } from '../validity.js'

interface IdentityOptions {
  home: string
  host?: string
  mdns?: true
  port: number
  json?: true
}

interface RunOptions extends ValidityOptions {
  home: string
  mdns?: true
  maxValue?: number
  listen?: string
  apiPort?: number
  timeout: number
  json?: true
}

const parsePort = wholeNumber(1, 65535)

function parseHost(text: string): string {
  const host = canonicalHost(text.trim())
  if (host !== undefined) return host
  throw new InvalidArgumentError(
    'Give the IP address or host name at which the others reach this machine, with no port.'
  )
}

function parseIp(text: string): string {
  if (isIP(text.trim()) !== 0) return text.trim()
  throw new InvalidArgumentError('Give an IP address, such as 0.0.0.0.')
}

export function addCeremony(program: Command): void {
  const ceremony = program.command('ceremony').description('make the homes of a cluster together, with no dealer')
  ceremony
    .command('identity')
    .description("step 1: make this machine's identity, and print its line for the other operators")
    .requiredOption('--home <folder>', 'where the home will be')
    .option('--host <host>', 'the IP address or host name at which the others reach this machine', parseHost)
    .option('--mdns', 'have no fixed address, and be found on the LAN by mDNS')
    .option('--port <port>', 'the TCP port to listen on', parsePort, 4100)
    .option('--json', 'print a JSON object')
    .action(identity)
  ceremony
    .command('run')
    .description('step 2: generate the keys with all the other members, and write the home')
    .argument('<members>', "a file with every member's line, this one's too")
    .requiredOption('--home <folder>', 'as given to `ceremony identity`')
    .option('--mdns', 'find the members on the LAN by mDNS, now and in `dare run`')
    .addOption(modeOption())
    .addOption(ruleOption())
    .option('--max-value <size>', 'the largest value (default: 32MiB)', parseSize)
    .option('--listen <ip>', "the address to listen on (default: the one in this member's line, or all)", parseIp)
    .option('--api-port <port>', 'the port of the HTTP API (default: the next one up)', parsePort)
    .option('--timeout <seconds>', 'how long to wait for the others', wholeNumber(1), 600)
    .option('--json', 'print a JSON object')
    .action(run)
}

async function identity({ home, host, mdns, port, json }: IdentityOptions): Promise<void> {
  if (host === undefined && mdns === undefined) {
    throw new UsageError('Say how the others find this machine: --host with its address or name, or --mdns')
  }
  const { peerId } = await ensureIdentity(home)
  const line = formatLine({ peerId, host: host ?? MDNS_HOST, port })
  if (json) return printJson({ line, peerId })
  print(line)
  remark(`This line is public. Put it and every other member's line in one file, such as members.txt, and then run:`)
  remark(`  dare ceremony run members.txt --home ${home}${mdns ? ' --mdns' : ''}`)
}

function announce({ groupKey, members }: Cluster, { home, json }: RunOptions): void {
  if (json) return printJson({ home, members: members.length, groupKey })
  print(`The home ${home} is complete, with one of ${members.length} shares of this group key:`)
  print(`  ${groupKey}`)
  print('Every operator must see the same key. Start the member with:')
  print(`  dare run --home ${home}`)
}

/** SIGINT and SIGTERM end the waiting, so that neither leaves a home half written. */
async function interruptible<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController()
  const abort = (): void => controller.abort()
  process.once('SIGINT', abort).once('SIGTERM', abort)
  return work(controller.signal).finally(() => process.off('SIGINT', abort).off('SIGTERM', abort))
}

async function run(list: string, options: RunOptions): Promise<void> {
  const { home } = options
  const seats = await readRoster(list)
  const draft = draftCluster(seats, options)
  const terms = termsOf(draft)
  const clusterPath = homePaths(home).cluster
  // A member that has finished takes part again for the sake of one that has not, and must arrive at the same key.
  const finished = existsSync(clusterPath) ? await readJson(clusterPath, parseCluster) : undefined
  const foreign = (what: string): Error => new CeremonyMismatchError(`${home} already holds a cluster with ${what}`)
  if (finished === undefined) await checkVacant(home)
  else if (ceremonyId(termsOf(finished)) !== ceremonyId(terms)) throw foreign('other members or settings')
  else if (!existsSync(identityPath(home))) return announce(finished, options)

  const { privateKey, peerId, seed } = await readIdentity(home)
  const self = terms.members.indexOf(peerId)
  const own = seats[self]
  if (own === undefined) throw new FileError(`${list} lacks this member's own line, which starts dare1:${peerId}`)
  const mdns = options.mdns ?? own.host === MDNS_HOST
  const roaming = seats.findIndex(({ host }) => host === MDNS_HOST)
  if (roaming >= 0 && !mdns) throw new UsageError(`Member ${roaming} in ${list} has no fixed address, so add --mdns`)
  const listen = [tcpAddress(options.listen ?? listenHost(own, mdns), own.port)]
  const apiPort = options.apiPort ?? defaultApiPort(seats, own)
  if (apiPort === own.port) throw new UsageError(`--api-port is ${apiPort}, the port on which this member listens`)

  function approve({ groupKey }: GeneratedKeys): void {
    if (toHex(groupKey) !== finished?.groupKey) throw foreign('another key, so a member has changed its dealing')
  }
  async function keep(keys: GeneratedKeys, transcript: string): Promise<void> {
    remark(`All members confirmed the transcript ${transcript}.`)
    const cluster = withKeys(draft, keys)
    const share = { version: 1, member: self, secret: toHex(keys.secretShare) } as const
    if (finished === undefined) await writeHome(home, { cluster, share, privateKey, listen, apiPort, mdns })
    announce(cluster, options)
  }

  remark(`This is member ${self} of ${seats.length}, counting from 0. All must run this command, in any order.`)
  if (seats.length < 4) remark('Fewer than 4 members tolerate no fault.')
  const meeting = { members: draft.members, listen, mdns, timeoutMs: 1000 * options.timeout, progress: remark }
  const member = { terms, self, privateKey, seed, keep, ...(finished && { approve }) }
  const leftover = `Once every member has its home, delete ${identityPath(home)}.`
  const unfinished = await interruptible((signal) => attend({ ...meeting, ...member, signal })).catch(
    (error: unknown) => {
      if (finished !== undefined && error instanceof AbsentMemberError)
        remark(`${home} was complete already. ${leftover}`)
      throw error
    }
  )
  if (unfinished.length === 0) return eraseIdentity(home)
  remark(
    `Warning: no word that member ${unfinished.join(', ')} has its home. If it has not, run the same command again`
  )
  remark(`on every member, which gives the same key. ${leftover}`)
}
