import { sameBytes } from '../model/bytes.js'
import type { Header } from '../model/header.js'
import type { Context } from '../runtime/context.js'
import type { Scope } from '../runtime/scope.js'

/** Checks that a value is what its header says. Whether it is valid is another matter. */
export function examine(
  context: Scope,
  from: number,
  { header, payload }: { header: Header; payload: Uint8Array },
  then: (genuine: boolean) => void
): void {
  context.compute({ type: 'hash', bytes: payload }, ({ hash }) => {
    const genuine = sameBytes(hash, header.hash)
    if (!genuine) context.runtime.distrust(from, 'a value that does not match its header')
    then(genuine)
  })
}

/** Calls back if, and when, a value proves genuine and the paper's `valid(v)` holds. */
export function whenAcceptable(
  context: Context,
  from: number,
  sent: { header: Header; payload: Uint8Array },
  then: () => void
): void {
  if (sent.header.empty) return then()
  examine(context, from, sent, (genuine) => {
    if (!genuine) return
    context.validations.of(sent.header, sent.payload).whenValid(() => {
      if (!context.closed) then()
    })
  })
}
