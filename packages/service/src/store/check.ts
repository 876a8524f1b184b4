import {
  DamagedRecordError,
  type Entry,
  heldCheckpoint,
  holdsValue,
  readEntry,
  recover,
  type Recovered
} from '@dare-consensus/core'
import { checkSignal } from '../arguments.js'
import { groupKeys, isCertified } from '../certificate.js'
import { readChunks } from '../checkpoints/chunks.js'
import { type Cluster, type Membership, readMembership } from '../cluster/cluster.js'
import { hasHash, hashValue } from '../hash.js'
import { toHex } from '../hex.js'
import { warnOfUnknownOptions } from '../unknown-options.js'
import { damagedStore } from './damage.js'
import { checkOwner, FIRST_KEY, FOLLOWED_KEY, readHeight, readOwner, SHOWN_KEY } from './owner.js'
import { read, type Store, withStore } from './store.js'

export interface StoreCheck {
  /** The lowest height that is kept. */
  firstHeight: number
  /** The last height that is delivered, or 0. */
  height: number
  /** How many of the kept heights hold a value. */
  values: number
  /** The length of those values together. */
  bytes: number
}

export interface CheckOptions {
  signal?: AbortSignal
  /** Called after each height, with the figures up to it. */
  onProgress?(progress: StoreCheck & { lastHeight: number }): void
}

async function checkEntry(membership: Membership, store: Store, height: number): Promise<Entry> {
  const entry = await read(store, readEntry(height))
  if (entry === undefined) throw damagedStore(store, `height ${height} is missing`)
  const { certificate, value } = entry
  if (!isCertified(membership, height, certificate)) {
    throw damagedStore(store, `the certificate of height ${height} does not verify`)
  }
  if (!certificate.header.empty && !(await hasHash(value, certificate.header.hash))) {
    throw damagedStore(store, `the value of height ${height} is not the one in its certificate`)
  }
  return entry
}

async function checkInFlight(store: Store, { inFlight }: Recovered): Promise<void> {
  for (const [key, value] of inFlight) {
    // A value's key ends in its hash.
    const hash = /^value\/\d+\/([0-9a-f]{64})$/.exec(key)?.[1]
    if (hash !== undefined && hash !== toHex(await hashValue(value))) {
      throw damagedStore(store, `the record ${key} holds another value`)
    }
  }
}

async function checkCheckpoint(
  membership: Membership,
  store: Store,
  recovered: Recovered,
  { signal }: CheckOptions
): Promise<void> {
  try {
    const held = heldCheckpoint(recovered, membership.clusterId, groupKeys(membership))
    const chunks = held && readChunks(store, held)
    while ((await chunks?.next())?.done === false) signal?.throwIfAborted()
  } catch (error) {
    throw error instanceof DamagedRecordError ? damagedStore(store, error.message, error) : error
  }
}

async function check(membership: Membership, store: Store, options: CheckOptions): Promise<StoreCheck> {
  const owner = await readOwner(store)
  if (owner !== undefined) checkOwner(owner, { ...owner, clusterId: toHex(membership.clusterId) })
  const recovered = await read(store, recover(membership.parameters, { changing: true }))
  await checkInFlight(store, recovered)
  const lastHeight = (await readHeight(store, FOLLOWED_KEY)) ?? recovered.delivered
  const kept = (await readHeight(store, FIRST_KEY)) ?? 1
  const firstHeight = Math.max(kept, (await readHeight(store, SHOWN_KEY)) ?? 1)
  const found = { firstHeight, height: lastHeight, values: 0, bytes: 0 }
  for (let height = kept; height <= lastHeight; height++) {
    options.signal?.throwIfAborted()
    const { certificate, value } = await checkEntry(membership, store, height)
    if (height < firstHeight) continue
    if (holdsValue(certificate.header)) {
      found.values++
      found.bytes += value.length
    }
    options.onProgress?.({ ...found, height, lastHeight })
  }
  await checkCheckpoint(membership, store, recovered, options)
  return found
}

/**
 * Opens the store of a node that is not running, verifies every kept height's certificate and value and the chunks
 * of its checkpoint, reads the records of the heights in flight, and closes it.
 * It cannot tell an old backup from the latest state.
 *
 * @throws StoreDamagedError, which names the file
 * @throws StoreMissingError, StoreLockedError, StoreMismatchError, InvalidClusterError, or the signal's reason
 */
export async function checkStore(cluster: Cluster, store: Store, options: CheckOptions = {}): Promise<StoreCheck> {
  const membership = readMembership(cluster)
  warnOfUnknownOptions('checkStore()', options, { signal: true, onProgress: true })
  checkSignal(options.signal)
  options.signal?.throwIfAborted()
  return withStore(store, () => check(membership, store, options))
}
