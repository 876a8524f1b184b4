import { sameBytes } from '../bytes.js'
import type { BodyOf } from '../messages.js'
import type { Context } from '../runtime/context.js'

/** The paper's `valid(v)`, after checking that the value is what its header says, and comes from whom it says. */
export function examine(
  context: Context,
  from: number,
  { header, signature, payload }: BodyOf<'offer' | 'dispersal'>,
  then: (valid: boolean) => void
): void {
  const refuse = (reason: string): void => {
    context.runtime.distrust(from, reason)
    then(false)
  }
  if (header.empty) return then(true)
  const { proposer } = header
  if (signature !== undefined && !context.verifyShare(proposer, { kind: 'offer', view: 0, header }, signature)) {
    return refuse('a forged offer')
  }
  context.compute({ type: 'hash', bytes: payload }, ({ hash }) => {
    if (!sameBytes(hash, header.hash)) return refuse('a value that does not match its header')
    const { height, turn } = context
    // An invalid value proves no fault: the application's check may have failed here for a local reason.
    context.compute({ type: 'validate', value: payload, height, previous: turn.previous, proposer }, ({ valid }) =>
      then(valid)
    )
  })
}
