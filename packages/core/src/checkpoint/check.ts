import { checkpointStatement } from '../model/checkpoint.js'
import { DamagedRecordError } from '../model/errors.js'
import { signedBytes } from '../model/statement.js'
import type { Keys } from '../runtime/effects.js'
import { SHELF_KEY, type StoredCheckpoint, storedCheckpoint } from '../storage/checkpoint-records.js'
import type { Recovered, RecoveredState } from '../storage/restart.js'
import { encodeCheckpoint } from '../wire/checkpoint.js'

/**
 * Verifies the certificate of the checkpoint that a store holds. Undefined if it holds none, or none with its chunks.
 *
 * @throws DamagedRecordError
 */
export function heldCheckpoint(
  recovered: Recovered,
  clusterId: Uint8Array,
  keys: Pick<Keys, 'hash' | 'verify'>
): StoredCheckpoint | undefined {
  const { held } = (recovered as RecoveredState).shelf
  if (held === undefined) return undefined
  const { height, checkpoint, signature } = held.certified
  const statement = checkpointStatement(keys.hash(encodeCheckpoint(checkpoint)))
  if (keys.verify(signedBytes(keys.hash, clusterId, height, statement), signature)) return storedCheckpoint(held)
  throw new DamagedRecordError(`The certificate in the record ${SHELF_KEY} does not verify`)
}
