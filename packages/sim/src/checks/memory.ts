import type { Parameters } from '@dare-consensus/core'
import type { World } from '../engine/world.js'
import { Violation } from '../errors.js'

/** What all its peers together can make a member hold. Nothing here depends on the length of the log or of the run. */
export function memoryBounds({ members, window, maxValueBytes, dataSymbols }: Parameters): {
  bytes: number
  messages: number
  pending: number
} {
  const symbolBytes = Math.ceil(maxValueBytes / dataSymbols)
  return {
    // From each peer: two values that came early; and for each height in flight, a dispersal and two symbols.
    bytes: members * (2 * maxValueBytes + window * (maxValueBytes + 2 * symbolBytes)),
    // From each peer: its queue of early messages; and for each height, four of Agreement and two shares of Sync.
    messages: members * (32 * (window + 2) + 6 * window),
    // Timers and jobs: some for each height, and a few for each peer there.
    pending: 2 * window * (12 + 3 * members) + members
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
