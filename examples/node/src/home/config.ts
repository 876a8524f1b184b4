// config.json: what one member may choose without the others' agreement. docs/cli.md describes each field.
import * as z from 'zod'
import { errorCode, FileError, toError } from '../errors.js'
import { listenTarget } from '../listen.js'
import { homePaths } from './layout.js'
import { readJson, readText } from './text.js'
import { parseVersioned } from './versioned.js'

const word = z.string().trim().min(1)
const hostName = word.toLowerCase()
const count = z.int().min(1)

const schema = z.strictObject({
  version: z.literal(1),
  listen: z.array(
    word.refine((text) => listenTarget(text) !== undefined, 'expected an address such as /ip4/0.0.0.0/tcp/4100')
  ),
  mdns: z.boolean().default(false),
  api: z.strictObject({
    host: hostName.default('127.0.0.1'),
    port: count.max(65535),
    names: z.array(hostName).default([])
  }),
  retainHeights: count.optional(),
  observers: z
    .strictObject({ max: count.optional(), bytesPerSecond: count.optional(), allow: z.array(word).optional() })
    .optional()
})

export type Config = z.output<typeof schema>

export async function readConfig(home: string): Promise<Config> {
  try {
    return await readJson(homePaths(home).config, (json) => parseVersioned(schema, json))
  } catch (error) {
    if (errorCode(toError(error).cause) !== 'ENOENT') throw error
    const remedy = 'Give a folder such as DIR/node-0 from dare init, or one from dare ceremony.'
    throw new FileError(`${home} is not a home: it has no config.json. ${remedy}`, { cause: error })
  }
}

export async function readToken(home: string): Promise<string> {
  const path = homePaths(home).token
  const token = (await readText(path)).replace(/\s/g, '').toLowerCase()
  if (/^[0-9a-f]{64}$/.test(token)) return token
  throw new FileError(`${path} must hold 64 random hex digits. Write new ones there, and restart the node.`)
}
