// Which of a peer's messages go on to the log, and which prove their sender faulty.
//
// A member that is behind cannot know the committee of a height above its window, so it must not hold such a message
// against its own limits. If the message breaks them, it is only dropped, and comes again after the change.
import {
  headerOf,
  isCatchUpBody,
  isChangeBody,
  isCheckpointBody,
  isTransferBody,
  type Message,
  namesCommittee
} from '../model/messages.js'
import type { Runtime } from '../runtime/runtime.js'
import { objection } from '../wire/admission.js'

function faultOf({ parameters, self, proofSizes }: Runtime, from: number, message: Message): string | undefined {
  const fault = objection(parameters, from, self, message, proofSizes)
  return fault && `${message.kind} with ${fault}`
}

/** For a replica whose members never change. */
export function fixedGate(runtime: Runtime, from: number, message: Message): Message | undefined {
  const foreign = headerOf(message)?.protocol === true ? `${message.kind} with a change of members` : undefined
  const fault = faultOf(runtime, from, message) ?? foreign
  if (fault === undefined) return message
  runtime.distrust(from, fault)
  return undefined
}

/** @param top the highest height that this node votes on, or 0 if it only follows */
export function changingGate(runtime: Runtime, from: number, message: Message, top: number): Message | undefined {
  const { committee, fromHeight, parameters, self } = runtime
  if (namesCommittee(message) && (message.committee ?? 0) !== committee) return undefined
  const height = isTransferBody(message) ? message.transfer : message.height
  const timeless = isCatchUpBody(message) || isCheckpointBody(message) || isChangeBody(message)
  // Nothing reads these but to check a certificate, or to send a STATUS back.
  if (!timeless && (top === 0 || from >= parameters.members)) return message
  if (isTransferBody(message) && height < fromHeight) return undefined
  // A member that is behind relays this with a number from its own committee.
  if (message.kind === 'waiting' && message.member >= parameters.members) return { ...message, member: self }
  const fault = faultOf(runtime, from, message)
  if (fault === undefined) return message
  if (timeless || (height >= fromHeight && height <= top)) runtime.distrust(from, fault)
  return undefined
}

/** Whether a guest's message may go to a height that this node votes on. */
export function fitsWindow(runtime: Runtime, from: number, message: Message, top: number): boolean {
  return message.height <= top && faultOf(runtime, from, message) === undefined
}
