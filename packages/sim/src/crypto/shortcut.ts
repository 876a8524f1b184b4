// Gives members core's shortcut to a prepare QC in two runs of five, so that a campaign covers both ways.
import type { Keys } from '@dare-consensus/core'

const MESSAGE_BYTES = 32

export const hasShortcut = (seed: number): boolean => seed % 5 >= 3

/** A stand-in, for stand-in keys, whose shares begin with their message. The wait is always the longest that core allows. */
export function withShortcut(keys: Keys, members: number): Keys {
  function combineAll(shares: ReadonlyMap<number, Uint8Array>): Uint8Array | undefined {
    const message = shares.get(0)?.subarray(0, MESSAGE_BYTES)
    const outcome = message && shares.size === members ? keys.combine(message, shares) : undefined
    return outcome && 'signature' in outcome ? outcome.signature : undefined
  }
  return { ...keys, shortcut: { combineAll, combineMs: () => Infinity } }
}
