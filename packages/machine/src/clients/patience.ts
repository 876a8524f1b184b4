/** The first wait is at least δ, and this many times what the quickest member takes. Each further one is doubled. */
const PATIENCE = 4
const MAX_WAIT_MS = 15_000

/**
 * How long a client waits before it sends a call through the next member too. The limit must not depend on `quickestMs`:
 * each wait that runs out raises that, so one outage would make every later wait longer without end.
 */
export function patienceMs(deltaMs: number, quickestMs: number, earlierAttempts: number): number {
  const firstMs = Math.max(deltaMs, PATIENCE * quickestMs)
  return Math.min(firstMs * 2 ** earlierAttempts, Math.max(MAX_WAIT_MS, PATIENCE * deltaMs))
}
