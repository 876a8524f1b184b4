import { randomInt } from 'node:crypto'
import { recoveryRecords } from '@dare-consensus/core'
import type { Store } from './store/store.js'

/**
 * Marks a store as the successor of one that was lost: it may be new, or restored from a backup. Call it while the member
 * is stopped. At its next start, the member learns the latest height from a quorum, and only listens until it is past
 * every height at which it may have voted. Without this, it could contradict a vote that it has forgotten.
 */
export async function beginRecovery(store: Store): Promise<void> {
  await store.open()
  try {
    await store.write(recoveryRecords(randomInt(2 ** 48 - 1)))
  } finally {
    await store.close()
  }
}
