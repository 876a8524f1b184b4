import { remark } from '../output.js'

export const LEVELS = ['debug', 'info', 'warn', 'error'] as const

export type Level = (typeof LEVELS)[number]
export type Log = (level: Level, message: string, fields?: Record<string, string | number | undefined>) => void

/** Some text comes from peers. Quoted, it can neither forge a line nor steer a terminal. */
function quote(value: string | number): string {
  if (/^[\w./:,-]+$/.test(String(value))) return String(value)
  return JSON.stringify(value).replace(/\p{Cc}/gu, '?')
}

/** How much may wait for a reader that has stopped reading. Later lines are counted and dropped. */
const MAX_UNREAD_BYTES = 2 ** 20

/** One line for each event, on standard error: as `name=value`, or as JSON. */
export function createLog(least: Level, json: boolean): Log {
  const write: Log = (level, message, fields = {}) => {
    const time = new Date().toISOString()
    const pairs = Object.entries(fields).flatMap(([name, value]) =>
      value === undefined ? [] : `${name}=${quote(value)}`
    )
    const line = [time, level.toUpperCase().padEnd(5), message, ...pairs].join(' ')
    remark(json ? JSON.stringify({ time, level, message, ...fields }) : line)
  }
  let dropped = 0
  return (level, message, fields) => {
    if (LEVELS.indexOf(level) < LEVELS.indexOf(least)) return
    if (process.stderr.writableLength > MAX_UNREAD_BYTES) {
      dropped++
      return
    }
    if (dropped > 0) write('warn', 'dropped lines that nobody was reading', { lines: dropped })
    dropped = 0
    write(level, message, fields)
  }
}
