import { isDeepStrictEqual } from 'node:util'
import type { LogEntry } from './member.js'

/** What is wrong with the members' logs, given what clients sent and were told. */
export function violations(logs: LogEntry[][], sent: Map<string, string>, acknowledged: LogEntry[]): string[] {
  const [log = [], ...others] = logs
  const found = others.flatMap((other, index) =>
    isDeepStrictEqual(other, log) ? [] : `the logs of members 0 and ${index + 1} differ`
  )
  const decided = new Map<string, LogEntry>()
  for (const entry of log) {
    if (decided.has(entry.sha256)) found.push(`the value at height ${entry.height} was decided twice`)
    if (sent.get(entry.sha256) !== entry.peerId) found.push(`its proposer was never sent height ${entry.height}`)
    decided.set(entry.sha256, entry)
  }
  for (const entry of acknowledged) {
    if (!isDeepStrictEqual(decided.get(entry.sha256), entry)) found.push(`acknowledged height ${entry.height} is lost`)
  }
  return found
}
