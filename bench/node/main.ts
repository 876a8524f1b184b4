// One process of a benchmark. It reads calls from standard input and answers on standard output, one JSON line each.
import '@dare-consensus/transport'
import { createInterface } from 'node:readline'
import { probes } from './probes.js'

/** Imported on demand, so that no system is charged for another's code. */
const roles = {
  member: async () => (await import('./member.js')).member,
  machine: async () => (await import('./machine.js')).machine,
  client: async () => (await import('./machine.js')).client,
  broadcast: async () => (await import('./broadcast.js')).broadcast,
  durable: async () => (await import('./durable.js')).durable,
  gossip: async () => (await import('./gossip.js')).gossip,
  flooder: async () => (await import('./flooder.js')).flooder,
  votes: async () => (await import('./votes.js')).votes
}

type Factory<Name extends RoleName> = Awaited<ReturnType<(typeof roles)[Name]>>

export type RoleName = keyof typeof roles
export type RoleInit<Name extends RoleName> = Parameters<Factory<Name>>[0]
export type RoleMethods<Name extends RoleName> = Awaited<ReturnType<Factory<Name>>> & typeof probes

export interface Call {
  id: number
  method: string
  args: unknown[]
}

export interface Answer {
  id: number
  result?: unknown
  error?: string
}

const methods = {
  ...probes,
  async become(name: RoleName, init: never): Promise<void> {
    Object.assign(methods, await (await roles[name]())(init))
  }
}

async function answer({ id, method, args }: Call): Promise<Answer> {
  try {
    return { id, result: await Reflect.apply(Reflect.get(methods, method) as () => unknown, undefined, args) }
  } catch (error) {
    return { id, error: error instanceof Error ? error.stack : String(error) }
  }
}

createInterface(process.stdin)
  .on('line', (line) => void answer(JSON.parse(line) as Call).then((each) => console.log(JSON.stringify(each))))
  .on('close', () => process.exit())
process.on('SIGTERM', () => process.exit())
