// Asks the cluster's rule and the application's `validate` about a value.
import { onAbort } from '@dare-consensus/transport'
import { nextTurn } from '#platform'
import type { ValidationContext, ValidityRule } from '../api.js'
import { InvalidValueError, toError } from '../errors.js'
import type { Node } from '../node.js'

type Place = Omit<ValidationContext, 'signal'>

/** A rule from `defineRule` can be checked in steps. At one go, a large value of short records would take seconds. */
async function obey(rule: ValidityRule, value: Uint8Array, signal: AbortSignal): Promise<void> {
  const { check } = rule as { check: { inSteps?: (value: Uint8Array) => Iterator<void> } }
  const steps = check.inSteps?.(value)
  if (steps === undefined) rule.check(value)
  while (steps?.next().done === false) {
    await nextTurn()
    signal.throwIfAborted()
  }
}

/** Why the value is invalid, or undefined if it is valid. */
export async function objection(
  { options: { rule, validate } }: Node,
  value: Uint8Array,
  context: ValidationContext
): Promise<string | undefined> {
  try {
    if (rule !== undefined) await obey(rule, value, context.signal)
    const verdict: unknown = validate === undefined || (await validate(value, context))
    if (verdict === true) return undefined
    return `validate returned ${verdict === false ? 'false' : `${typeof verdict}, not true`}`
  } catch (error) {
    return toError(error).message
  }
}

export interface Refusal {
  error: InvalidValueError
  /** Whether the answer may rest on the application's state, and so change once another value is decided. */
  stateful: boolean
}

/**
 * Judges another value in the place of one that was refused, and proposes nothing. Undefined means valid.
 *
 * @throws StoppedError
 */
export type Trial = (value: Uint8Array) => Promise<Refusal | undefined>

/**
 * Keyed by a refused value of this member, and then by the error that its proposer gets. That is how `batching` finds
 * one behind any wrapper of the service, with no addition to the public interface.
 */
export const trials = new WeakMap<Uint8Array | Error, Trial>()

export function trialAt(node: Node, { height, previous, proposer }: Place): Trial {
  return async (value) => {
    node.signal.throwIfAborted()
    const controller = new AbortController()
    // State may count only with a window of 1, and only after a wait for a height. So we watch who asks for one.
    let stateful = false
    const told = (answer: number): number => {
      stateful = node.committees.parameters.window === 1
      return answer
    }
    const context = {
      get height() {
        return told(height)
      },
      get previous() {
        return told(previous)
      },
      proposer,
      signal: controller.signal
    }
    // A stop must not wait for a `validate` that ignores its signal.
    const reason = await new Promise<string | undefined>((resolve, reject) => {
      const unwatch = onAbort(node.signal, () => {
        reject(toError(node.signal.reason))
        controller.abort()
      })
      void objection(node, value, context).then(resolve).finally(unwatch)
    })
    if (reason === undefined) return undefined
    return { error: new InvalidValueError(`The value is invalid: ${reason}`), stateful }
  }
}
