import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import type { Certificate } from '@dare-consensus/service'
import { FROZEN } from '../frozen.js'
import type { Archive } from './archive.js'

export const OBSERVER = 4
export const storeName = (node: number) => (node === OBSERVER ? 'observer' : `member-${node}`)

export interface Fixture {
  /** The certificate of each value that some node had delivered. */
  log: Certificate[]
  /** The values whose callers were still waiting. */
  inFlight: { proposer: number; sha256: string }[]
  /** A folder for each node's store. */
  files: Archive
}

const read = (mode: string, name: string) =>
  JSON.parse(readFileSync(join(FROZEN, 'stores', mode, `${name}.json`), 'utf8'))

/** The cluster file, the shares and the libp2p keys, which all of a mode's fixtures have in common. */
export const keysOf = (mode: string) => read(mode, 'keys')

export const fixtureOf = (mode: string, step: string): Fixture => read(mode, step)
