import { randomBytes } from 'node:crypto'
import { join } from 'node:path'
import { type Cluster, levelStore } from '@dare-consensus/service'
import type { MachineModule } from '../machine/module.js'
import { jsonText, writeFolder, writeNewFile } from './durable.js'
import { type Key, keyText } from './key-file.js'
import { homePaths } from './layout.js'

export interface HomeInit extends Key {
  cluster: Cluster
  /** Multiaddrs on which the member listens for the others. */
  listen: string[]
  /** Of the HTTP API, on loopback. */
  apiPort: number
  /** Whether `dare run` uses mDNS without being given `--mdns`. Default: false. */
  mdns?: boolean
  /** The home gets a copy. */
  machine?: MachineModule | undefined
  /** More fields of config.json. */
  config?: object
}

const MACHINE_FILE = 'machine.mjs'

/** Writes a home's files into a folder that has none of them. Call it within `writeFolder`, or use `writeHome`. */
export async function fillHome(folder: string, init: HomeInit): Promise<void> {
  const { cluster, listen, apiPort, mdns = false, machine, config } = init
  const paths = homePaths(folder)
  await writeNewFile(paths.cluster, jsonText(cluster))
  const api = { host: '127.0.0.1', port: apiPort }
  await writeNewFile(
    paths.config,
    jsonText({ version: 1, listen, mdns, api, machine: machine && MACHINE_FILE, ...config })
  )
  if (machine !== undefined) await writeNewFile(join(folder, MACHINE_FILE), machine.source)
  await writeNewFile(paths.key, keyText(init), { secret: true })
  await writeNewFile(paths.token, `${randomBytes(32).toString('hex')}\n`, { secret: true })
  // Only here is a store made, so that a member whose store was wiped can tell.
  const store = levelStore(paths.store)
  await store.open()
  await store.close()
}

/** Makes a whole home or nothing. `home` must be absent or a vacant folder: `checkVacant` tells in advance. */
export function writeHome(home: string, init: HomeInit): Promise<void> {
  return writeFolder(home, (draft) => fillHome(draft, init))
}
