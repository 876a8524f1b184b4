// config.json: what one node may choose without the others' agreement. docs/cli.md describes each field.
import { isIP } from 'node:net'
import * as z from 'zod'
import { errorCode, FileError, toError } from '../errors.js'
import { listenTarget } from '../listen.js'
import { homePaths } from './layout.js'
import { address, duration, fields, flag, isRecord, list, number, rate, type Spelling } from './spelling.js'
import { readJson, readText } from './text.js'
import { parseVersioned } from './versioned.js'

const word = z.string().trim().min(1)
const hostName = word.toLowerCase()
const count = z.int().min(1)

const lacksPort = (text: string): boolean => isIP(text.replace(/^\/ip[46]\/|\/tcp$|^\[|\]$/g, '')) !== 0

const schema = z.strictObject({
  version: z.literal(1).default(1),
  listen: z.array(
    word.refine((text) => listenTarget(text) !== undefined, {
      error: ({ input }) =>
        `expected an address such as /ip4/0.0.0.0/tcp/4100${lacksPort(String(input)) ? ', and this one has no port' : ', which may end in /ws or /tls/ws'}`
    })
  ),
  tls: z.strictObject({ certificate: word, key: word }).optional(),
  addresses: z.array(word).optional(),
  peers: z.array(word).optional(),
  mdns: z.boolean().default(false),
  api: z.strictObject({
    host: hostName.default('127.0.0.1'),
    port: count.max(65535),
    names: z.array(hostName).default([])
  }),
  retainHeights: count.optional(),
  pollMs: count.max(3_600_000).optional(),
  observers: z
    .strictObject({ max: count.optional(), bytesPerSecond: count.optional(), allow: z.array(word).optional() })
    .optional(),
  machine: word.optional(),
  clients: z
    .strictObject({
      max: count.optional(),
      requestsPerSecond: count.optional(),
      bytesPerSecond: count.optional(),
      allow: z.array(word).optional()
    })
    .optional()
})

export type Config = z.output<typeof schema>

/** Whom a member serves: `true` for anyone, or an object of limits. */
const audience =
  (limits: Spelling): Spelling =>
  (typed, field) => {
    if (isRecord(typed) && typed.allow === null) {
      throw new FileError(`field ${field}.allow: null could mean anyone or nobody. List peer ids, or leave it out.`)
    }
    const on = flag(typed, field)
    if (typeof on !== 'boolean') return limits(typed, field)
    return on ? {} : undefined
  }

const spelling = fields({
  version: number,
  listen: list(address),
  addresses: list(address),
  peers: list(address),
  mdns: flag,
  api: fields({
    host: (typed) => (typeof typed === 'string' ? typed.trim().replace(/^\[(.*)\]$/, '$1') : typed),
    port: number,
    names: list()
  }),
  retainHeights: (typed, field) => (/^all$/i.test(String(typed).trim()) ? undefined : number(typed, field)),
  pollMs: duration,
  observers: audience(fields({ max: number, bytesPerSecond: rate, allow: list() })),
  clients: audience(fields({ max: number, requestsPerSecond: number, bytesPerSecond: rate, allow: list() }))
})

type Target = NonNullable<ReturnType<typeof listenTarget>>

function overlaps(one: Target, other: Target | undefined): boolean {
  if (other?.port !== one.port || isIP(other.host) !== isIP(one.host)) return false
  return one.kind !== other.kind && (one.host === other.host || [one, other].some(({ host }) => /^[0.:]+$/.test(host)))
}

/** Listening would fail with "the port is in use", and send the operator looking for another program. */
export function checkPorts(path: string, { listen, api }: Pick<Config, 'listen' | 'api'>): void {
  const isEverywhere = (host: string): boolean => host === '::' || (host === '0.0.0.0' && !api.host.includes(':'))
  const clash = listen.find((each) => {
    const target = listenTarget(each)
    if (target?.port !== api.port) return false
    return target.host === api.host || isEverywhere(target.host) || (api.host === '0.0.0.0' && each.startsWith('/ip4'))
  })
  if (clash !== undefined) throw new FileError(`${path}: field api.port: listen has that port too, in ${clash}`)
  for (const [index, address] of listen.entries()) {
    const target = listenTarget(address)
    if (target === undefined || target.port === 0) continue
    const twin = listen.slice(0, index).find((each) => overlaps(target, listenTarget(each)))
    if (twin !== undefined) throw new FileError(`${path}: field listen: ${twin} and ${address} need a port each`)
  }
}

export async function readConfig(home: string): Promise<Config> {
  try {
    return await readJson(homePaths(home).config, (json) => parseVersioned(schema, spelling(json, '')))
  } catch (error) {
    if (errorCode(toError(error).cause) !== 'ENOENT') throw error
    const remedy =
      'Give a folder such as DIR/node-0 from dare init, or one from dare ceremony, dare join or dare observer.'
    throw new FileError(`${home} is not a home: it has no config.json. ${remedy}`, { cause: error })
  }
}

export async function readToken(home: string): Promise<string> {
  const path = homePaths(home).token
  const token = (await readText(path)).replace(/#.*|[\s"']/g, '').toLowerCase()
  if (/^[0-9a-f]{64}$/.test(token)) return token
  throw new FileError(`${path} must hold 64 random hex digits. Write new ones there, and restart the node.`)
}
