import { type Instruments, type Options, simulate } from '../src/index.js'

/** The result of a run that must pass every check. */
export function passing(options: Options, instruments?: Instruments) {
  const result = simulate(options, instruments)
  if (result.failure === undefined) return result
  const { transcript, check, message, replay } = result.failure
  throw new Error([`${check}: ${message}`, `Replay it with: npx ${replay} --transcript`, ...transcript].join('\n'))
}
