// The service's own records, beside those of core. Each is JSON.
import { StoreMismatchError } from '../errors.js'
import { damagedStore } from './damage.js'
import type { Store } from './store.js'

const OWNER_KEY = 'owner'
/** The lowest height that is kept. */
export const FIRST_KEY = 'first'
/** The lowest height that readers get, where more is kept for nodes that skip to a checkpoint. */
export const SHOWN_KEY = 'shown'
/** The ranges of heights that are no longer kept, and whose records are still to be deleted. */
export const LITTER_KEY = 'litter'
/** The last height that an observer holds. */
export const FOLLOWED_KEY = 'followed'

export interface Owner {
  clusterId: string
  /** Its number in the cluster file. Null for an observer, and −1 for a node that joined later. */
  member: number | null
  /** Of a node that joined later. */
  peerId?: string
}

export const jsonRecord = (key: string, value: unknown): Map<string, Uint8Array | undefined> =>
  new Map([[key, new TextEncoder().encode(JSON.stringify(value))]])

async function readJson(store: Store, key: string): Promise<unknown> {
  const bytes = await store.get(key)
  try {
    return bytes === undefined ? undefined : JSON.parse(new TextDecoder().decode(bytes))
  } catch (cause) {
    throw damagedStore(store, `the record ${key} is not JSON`, cause)
  }
}

const isHeight = (json: unknown): json is number => typeof json === 'number' && Number.isSafeInteger(json) && json >= 0

export type Range = [from: number, to: number]

export async function readRanges(store: Store, key: string): Promise<Range[]> {
  const ranges = (await readJson(store, key)) ?? []
  const isRange = (json: unknown): json is Range => Array.isArray(json) && json.length === 2 && json.every(isHeight)
  if (Array.isArray(ranges) && ranges.every(isRange)) return ranges
  throw damagedStore(store, `the record ${key} is not a list of ranges`)
}

export async function readHeight(store: Store, key: string): Promise<number | undefined> {
  const height = await readJson(store, key)
  if (height === undefined || isHeight(height)) return height
  throw damagedStore(store, `the record ${key} is not a height`)
}

const describe = ({ clusterId, member, peerId }: Partial<Owner>): string =>
  `${member == null ? 'an observer' : `member ${peerId ?? member}`} of cluster ${String(clusterId).slice(0, 16)}`

/** Undefined if no node has used the store. */
export async function readOwner(store: Store): Promise<Owner | undefined> {
  const record = await readJson(store, OWNER_KEY)
  if (record === undefined) return undefined
  const found = Object(record) as Owner & { version?: unknown }
  if (found.version === 1) return found
  throw new StoreMismatchError(`The store has the unknown version ${String(found.version)}; this release reads 1`)
}

export function checkOwner(found: Owner, owner: Owner): void {
  if (found.clusterId === owner.clusterId && found.member === owner.member && found.peerId === owner.peerId) return
  throw new StoreMismatchError(
    `The store belongs to ${describe(found)}, and this is ${describe(owner)}. ` +
      'Any change to the cluster file, other than to addresses, makes a new cluster. To change this one, approve a change of members.'
  )
}

/** Marks an empty store as this node's, and refuses anyone else's: its votes would be taken for our own. */
export async function claimStore(store: Store, owner: Owner): Promise<void> {
  const found = await readOwner(store)
  if (found === undefined) await store.write(jsonRecord(OWNER_KEY, { version: 1, ...owner }))
  else checkOwner(found, owner)
}
