import { maxPayloadBytes, type Parameters } from '@dare-consensus/core'
import { lagHeights, maxOpenTransfers, SMALL_VALUE_BYTES } from '@dare-consensus/core/internal'
import { proofSizes } from '../crypto/stand-in-proofs.js'
import type { World } from '../engine/world.js'
import { Violation } from '../errors.js'

/** From each peer: two payloads that came early, a value in stray pieces, and its open transfers; and for each height in flight, a dispersal and two symbols or a shard. */
function bytesPerPeer(parameters: Parameters): number {
  const { mode, window, maxValueBytes, dataSymbols, members } = parameters
  // Each height may keep one more transfer, and a small value.
  const transfers = maxOpenTransfers(parameters) + (2 * window) / members
  if (mode === 'dare')
    return (3 + transfers) * maxValueBytes + window * (maxValueBytes + 2 * Math.ceil(maxValueBytes / dataSymbols))
  const sizes = proofSizes(parameters)
  const shardBytes = sizes.claimBytes + sizes.shardBytes(maxValueBytes)
  return (2 + transfers) * maxPayloadBytes(parameters, sizes) + window * (sizes.maxProofBytes + 2 * shardBytes)
}

/** What all its peers together can make a member hold. Nothing here depends on the length of the log or of the run. */
export function memoryBounds(parameters: Parameters): {
  bytes: number
  messages: number
  pending: number
} {
  const { members, window, mode } = parameters
  return {
    bytes:
      members *
      (bytesPerPeer(parameters) + lagHeights(parameters) * Math.min(parameters.maxValueBytes, SMALL_VALUE_BYTES)),
    // From each peer: its queue of early messages; and for each height, two shares of the opening, four messages of Agreement, two shares of Sync, and in
    // DARE-Stark a vote on the value.
    messages: members * (16 * lagHeights(parameters) + (mode === 'stark' ? 9 : 8) * window),
    // Timers and jobs: some for each height, and a few for each peer there.
    pending: 2 * window * (12 + 3 * members) + members * (2 + 5 * maxOpenTransfers(parameters))
  }
}

export function checkMemory(world: World): void {
  const bounds = memoryBounds(world.parameters)
  // Measuring walks the whole window, so it is done once in a number of steps that grows with that cost.
  const period = 8 * world.parameters.members + 1
  let countdown = period
  world.on.input.push(({ member, correct, replica, pending }) => {
    if (!correct || replica === undefined || --countdown > 0) return
    countdown = period
    const held = { ...replica.held, pending: pending.size }
    for (const what of ['bytes', 'messages', 'pending'] as const) {
      if (held[what] <= bounds[what]) continue
      throw new Violation('memory', `Member ${member} holds ${held[what]} ${what}, over the bound of ${bounds[what]}`)
    }
  })
}
