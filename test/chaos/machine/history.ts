// What callers asked and were told, and Porcupine's opinion of it.
import { execFile, execFileSync } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'

const CHECKER = fileURLToPath(new URL('porcupine', import.meta.url))

export interface Call {
  kind: 'get' | 'put' | 'add'
  key: number
  value: number
}

export interface Operation extends Call {
  /** The register's value before the call. */
  result: number
  /** In nanoseconds. */
  calledAt: number
  returnedAt: number
}

/** Call it while the network can still be reached. */
export function fetchChecker(): void {
  try {
    execFileSync('go', ['mod', 'download'], { cwd: CHECKER, stdio: 'inherit' })
  } catch (cause) {
    throw new Error('This workload needs Go, and its module github.com/anishathalye/porcupine', { cause })
  }
}

/** Saves the history in `file`, as one JSON object a line. */
export async function linearizable(history: Operation[], file: string): Promise<'Ok' | 'Illegal' | 'Unknown'> {
  writeFileSync(file, history.map((operation) => `${JSON.stringify(operation)}\n`).join(''))
  const { stdout } = await promisify(execFile)('go', ['run', '.', file], { cwd: CHECKER })
  return stdout.trim() as 'Ok' | 'Illegal' | 'Unknown'
}

/** Has the last read that it can return what the latest finished write had replaced. No register has a value twice. */
export function withStaleRead(history: Operation[]): Operation[] {
  for (const read of history.filter(({ kind }) => kind === 'get').reverse()) {
    const write = history.findLast(
      ({ kind, key, returnedAt }) => kind !== 'get' && key === read.key && returnedAt < read.calledAt
    )
    if (write !== undefined) return history.map((each) => (each === read ? { ...read, result: write.result } : each))
  }
  throw new Error('The history has no read that follows a write')
}
