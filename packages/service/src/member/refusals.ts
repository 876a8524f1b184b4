// Core's reasons for not deciding a value or an approval, as errors.
import type { MemberView, ParticipantEffect } from '@dare-consensus/core'
import {
  InvalidPlanError,
  InvalidShareError,
  InvalidValueError,
  NotAMemberError,
  ProvingError,
  ValueTooLargeError
} from '../errors.js'

export function noShare({ committee }: MemberView): InvalidShareError {
  const remedy = committee.number === 0 ? 'Pass its share' : 'Restore its key store'
  return new InvalidShareError(
    `This member has no share in committee ${committee.number}, so it cannot vote. ${remedy}, or have the other members renew the shares.`
  )
}

export function refusal(
  { cause, reason = cause }: Extract<ParticipantEffect, { type: 'reject' }>,
  view: MemberView
): Error {
  switch (cause) {
    case 'unprovable':
      return new ProvingError(`The value could not be proved: ${reason}`)
    case 'invalid':
      return new InvalidValueError(`The value is invalid: ${reason}`)
    case 'too-large':
      return new ValueTooLargeError(
        `A change has lowered this cluster's limit to ${view.parameters.maxValueBytes} bytes`
      )
    case 'bad-plan':
      return new InvalidPlanError(reason)
    case 'no-vote':
      if (view.role === 'member') return new NotAMemberError(noShare(view).message)
      return new NotAMemberError(
        view.role === 'retired'
          ? `This node is retired, and not in committee ${view.committee.number}. Nothing was decided: ask a member.`
          : 'This node has not been admitted yet. Nothing was decided: ask a member.'
      )
  }
}
