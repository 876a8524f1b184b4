import type { World } from '../engine/world.js'
import { Violation } from '../errors.js'
import type { Ledger } from './ledger.js'

/** Runs until `done` holds. It is a violation if the world falls quiet first, or the log stops growing for good. */
export function runUntil(world: World, ledger: Ledger, wanted: string, done: () => boolean): void {
  const { members, deltaMs, adaptiveDelta } = world.parameters
  // Far beyond the longest stall that faulty members can cause, at the longest δ that the log can reach.
  const patienceMs = (1000 + 100 * members) * deltaMs * (adaptiveDelta ? 256 : 1)
  let { height } = ledger
  for (let untilMs = Math.max(world.nowMs, world.gstMs) + patienceMs; ; untilMs += patienceMs) {
    world.run(untilMs, done)
    if (done()) return
    if (world.quiet || ledger.height === height) break
    height = ledger.height
  }
  const heights = world.correct.map((node) => `m${node.member}: ${ledger.deliveredBy(node)}`).join(', ')
  const state = world.quiet ? 'fell silent' : 'made no progress'
  throw new Violation('termination', `The cluster ${state} before ${wanted}. Heights delivered: ${heights}`)
}
