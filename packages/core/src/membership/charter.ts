// A charter is a committee with the group's signature. Its members sign it once they have decided their first height.
// So one true answer tells a node who the members are now, however many changes it has missed.
import { join, SIGNATURE_BYTES } from '../model/bytes.js'
import { type Committee, committeeStatement, MAX_ENTRY_BYTES } from '../model/committee.js'
import { signedBytes } from '../model/statement.js'
import type { Keys } from '../runtime/effects.js'
import { decodeCommittee, encodeCommittee } from '../wire/membership.js'

export const MAX_CHARTER_BYTES = MAX_ENTRY_BYTES

export function charterOf(committee: Committee, signature: Uint8Array): Uint8Array {
  return join([signature, encodeCommittee(committee)])
}

/** What a charter says, unchecked. @throws on bytes that are none */
export const charteredCommittee = (charter: Uint8Array): Committee => decodeCommittee(charter.subarray(SIGNATURE_BYTES))

/**
 * Checks any bytes. A charter that is no news costs no check of a signature.
 *
 * @param known the number of the latest committee whose charter the caller has, or 0
 */
export function openCharter(
  keys: Pick<Keys, 'hash' | 'verify'>,
  clusterId: Uint8Array,
  charter: Uint8Array,
  known: number
): Committee | 'old' | 'forged' {
  const committee = charter.length > MAX_CHARTER_BYTES ? undefined : parse(charter)
  if (committee === undefined) return 'forged'
  if (committee.number <= known) return 'old'
  const statement = committeeStatement(keys.hash(charter.subarray(SIGNATURE_BYTES)))
  const message = signedBytes(keys.hash, clusterId, committee.fromHeight, statement)
  return keys.verify(message, charter.subarray(0, SIGNATURE_BYTES)) ? committee : 'forged'
}

function parse(charter: Uint8Array): Committee | undefined {
  try {
    return charteredCommittee(charter)
  } catch {
    return undefined
  }
}
