// The old members may be gone before a new one has their last heights, and the new committee may need it even for its
// charter. It knows the others from the plan, so it fetches from those, though they are only guests.
import type { Message } from '../model/messages.js'
import type { Runtime } from '../runtime/runtime.js'
import type { CatchUp } from './catch-up.js'
import { fitsWindow } from './gate.js'
import type { Stint } from './stint.js'

/** @returns whether the message is about fetching */
export function learnFromSuccessor(
  runtime: Runtime,
  { catchUp, stint }: { catchUp: CatchUp; stint: Stint },
  from: number,
  message: Message
): boolean {
  switch (message.kind) {
    case 'status':
      catchUp.uponStatus(from, message.height, message.certificate)
      stint.uponStatus(from, message.height)
      return true
    case 'absent':
      catchUp.uponAbsent(from, message.height)
      return true
    case 'value':
      // The gate does not hold a guest's message against the limits.
      if (stint.top === 0 || fitsWindow(runtime, from, message, stint.top)) stint.receive(from, message)
      return true
    default:
      return false
  }
}
