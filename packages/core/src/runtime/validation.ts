// The application's `validate` can fail for a local reason, such as a database that is down, and the driver cannot tell
// that from an invalid value. A member has one slot for each sender's value, so one such failure on each of a few
// members would leave no value that can gather a quorum. So neither a refusal nor silence is final.
import { type Context, Timer } from './context.js'
import type { JobResult } from './effects.js'

export type Verdict = Extract<JobResult, { type: 'validate' }>

/** Beyond any wait of the protocol. The earlier calls run on, so a `validate` that is merely slow loses nothing. */
const HUNG_DELTAS = 512
const LONGEST_PAUSE_DELTAS = 64

/** Calls back once, with the first answer. */
export function validate(
  context: Context,
  proposer: number,
  value: Uint8Array,
  then: (verdict: Verdict) => void
): void {
  const { height, turn } = context
  const calls: number[] = []
  const hung = new Timer(context, call)
  function call(): void {
    hung.measure(HUNG_DELTAS * context.deltaMs(calls.length))
    calls.push(context.compute({ type: 'validate', value, height, previous: turn.previous, proposer }, answer))
  }
  function answer(verdict: Verdict): void {
    hung.cancel()
    for (const id of calls) context.cancel(id)
    then(verdict)
  }
  call()
}

/** Asks again after each refusal, less and less often, until the value is valid or the context is closed. */
export function whenValid(context: Context, proposer: number, value: Uint8Array, then: () => void): void {
  const attempt = (pauseDeltas: number): void =>
    validate(context, proposer, value, ({ valid }) => {
      if (valid) return then()
      const next = Math.min(2 * pauseDeltas, LONGEST_PAUSE_DELTAS)
      context.after(pauseDeltas * context.parameters.deltaMs, () => attempt(next))
    })
  attempt(1)
}
