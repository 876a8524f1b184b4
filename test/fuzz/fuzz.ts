import { Random } from '../lab/random.js'
import type { Target } from './targets.js'

/** Throws at the first input that is neither accepted nor refused by name. */
export function fuzz(target: Target, inputs: number, seed: number): { accepted: number; slowestMs: number } {
  const random = new Random(`fuzz ${seed}`)
  let accepted = 0
  let slowestMs = 0
  for (let index = 0; index < inputs; index++) {
    const startedAtMs = performance.now()
    try {
      accepted += Number(target.attempt(random))
    } catch (cause) {
      const refused = cause instanceof Error && target.refusals.includes(cause.name)
      if (!refused) throw new Error(`Input ${index} of seed ${seed} caused ${String(cause)}`, { cause })
    }
    slowestMs = Math.max(slowestMs, Math.ceil(performance.now() - startedAtMs))
  }
  return { accepted, slowestMs }
}
