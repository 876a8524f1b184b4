import { createHash } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'

export const KiB = 1024
export const MiB = 1024 * KiB

const cleanups: Array<() => unknown> = []

export function onCleanup(cleanup: () => unknown): void {
  cleanups.push(cleanup)
}

/** For `afterEach`. Undoes things in the reverse of the order in which they were made. */
export async function cleanUp(): Promise<void> {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup()
}

/** The deadline only turns a hang into a message: it is far beyond what a loaded machine needs. */
export async function until(condition: () => boolean | Promise<boolean>): Promise<void> {
  const deadlineMs = performance.now() + 60_000
  while (!(await condition())) {
    if (performance.now() > deadlineMs) throw new Error(`Never became true: ${String(condition)}`)
    await sleep(2)
  }
}

/** Bytes that depend on the seed and do not repeat, so that a misplaced chunk shows. */
export function bytesOf(length: number, seed = 0): Uint8Array {
  return new Uint8Array(createHash('shake128', { outputLength: length }).update(String(seed)).digest())
}

/** Stands in for a message in assertions, since comparing megabytes deeply is slow. */
export function digest(bytes: Uint8Array | undefined): string | undefined {
  return bytes && `${bytes.length}:${createHash('sha256').update(bytes).digest('hex')}`
}

export async function rejection(promise: Promise<unknown>): Promise<Error> {
  try {
    await promise
  } catch (error) {
    return error as Error
  }
  throw new Error('The promise was expected to reject')
}
