import { sameBytes } from '../model/bytes.js'
import type { BodyOf } from '../model/messages.js'
import type { Context } from '../runtime/context.js'
import { whenValid } from '../runtime/validation.js'

/** Checks that a value is what its header says, and comes from whom it says. Whether it is valid is another matter. */
export function examine(
  context: Context,
  from: number,
  { header, signature, payload }: BodyOf<'offer' | 'dispersal'>,
  then: (genuine: boolean) => void
): void {
  const refuse = (reason: string): void => {
    context.runtime.distrust(from, reason)
    then(false)
  }
  if (signature !== undefined && !context.verifyShare(header.proposer, { kind: 'offer', view: 0, header }, signature)) {
    return refuse('a forged offer')
  }
  context.compute({ type: 'hash', bytes: payload }, ({ hash }) =>
    sameBytes(hash, header.hash) ? then(true) : refuse('a value that does not match its header')
  )
}

/** Calls back if, and when, a dispersal proves genuine and the paper's `valid(v)` holds. */
export function whenAcceptable(context: Context, from: number, dispersal: BodyOf<'dispersal'>, then: () => void): void {
  const { header, payload } = dispersal
  if (header.empty) return then()
  examine(context, from, dispersal, (genuine) => {
    if (genuine) whenValid(context, header.proposer, payload, then)
  })
}
