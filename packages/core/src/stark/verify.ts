import { sameBytes } from '../model/bytes.js'
import type { Header } from '../model/header.js'
import { type Shard, subjectOf } from '../model/proof-system.js'
import { claimHash } from '../model/statement.js'
import type { Context } from '../runtime/context.js'

/** Checks this member's shard and its proof, which came from the header's proposer. */
export function verifyShard(
  context: Context,
  header: Header,
  { transfer, claim, proof, payload }: Shard & { proof: Uint8Array },
  then: (valid: boolean) => void
): void {
  const { runtime, height, self } = context
  const conclude = ({ valid }: { valid: boolean }): void => {
    if (!valid) runtime.distrust(header.proposer, 'a shard whose proof fails')
    then(valid)
  }
  if (!sameBytes(claimHash(runtime.keys.hash, claim, transfer), header.hash)) return conclude({ valid: false })
  const subject = subjectOf(height, header, transfer)
  context.compute({ type: 'verify', subject, claim, position: self, shard: payload, proof }, conclude)
}
