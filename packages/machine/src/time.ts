import { nextTurn } from '#platform'
import { onAbort } from '@dare-consensus/transport'
import { toError } from './errors.js'

/** How long work may hold the event loop, which the member's votes need too. */
const SLICE_MS = 8

type Signals = readonly (AbortSignal | undefined)[]

/** Settles as `work` does, or rejects when one of the signals aborts. */
export function unlessAborted<T>(work: Promise<T>, ...signals: Signals): Promise<T> {
  return new Promise((resolve, reject) => {
    const unwatch = signals.map((signal) => onAbort(signal, () => fail(signal?.reason)))
    const release = (): void => unwatch.forEach((each) => each())
    const fail = (reason: unknown): void => {
      release()
      reject(toError(reason))
    }
    const aborted = signals.find((signal) => signal?.aborted)
    if (aborted !== undefined) fail(aborted.reason)
    work.then((value) => {
      release()
      resolve(value)
    }, fail)
  })
}

export async function pause(ms: number, signal: AbortSignal): Promise<void> {
  let timer: ReturnType<typeof setTimeout> | undefined
  try {
    await unlessAborted(new Promise((resolve) => (timer = setTimeout(resolve, ms))), signal)
  } finally {
    clearTimeout(timer)
  }
}

/** A controller that also aborts when `parent` does. Abort it when done, so that the parent lets go of it. */
export function childOf(parent: AbortSignal): AbortController {
  const child = new AbortController()
  if (parent.aborted) child.abort(parent.reason)
  else {
    onAbort(
      child.signal,
      onAbort(parent, () => child.abort(parent.reason))
    )
  }
  return child
}

/** Runs `work` with a signal that aborts with `parent`, or after `ms`. */
export async function within<T>(
  ms: number,
  parent: AbortSignal,
  work: (options: { signal: AbortSignal }) => Promise<T>
): Promise<T> {
  parent.throwIfAborted()
  const step = new AbortController()
  const unwatch = onAbort(parent, () => step.abort(parent.reason))
  const timer = setTimeout(() => step.abort(new Error(`No answer in ${ms} ms`)), ms)
  try {
    return await work({ signal: step.signal })
  } finally {
    clearTimeout(timer)
    unwatch()
  }
}

/** Lets callers wait for a condition, which is tried again at each `notify`. */
export class Changes {
  readonly #waiting = new Set<() => void>()

  notify(): void {
    for (const wake of this.#waiting) wake()
  }

  async until(holds: () => boolean, ...signals: Signals): Promise<void> {
    for (const signal of signals) signal?.throwIfAborted()
    while (!holds()) {
      let wake = (): void => undefined
      try {
        await unlessAborted(new Promise<void>((resolve) => this.#waiting.add((wake = resolve))), ...signals)
      } finally {
        this.#waiting.delete(wake)
      }
    }
  }
}

/** Cuts long work into slices. Awaiting what is already in memory never lets a socket be read. */
export class Slices {
  #startMs = performance.now()

  get spent(): boolean {
    return performance.now() - this.#startMs > SLICE_MS
  }

  async next(): Promise<void> {
    await nextTurn()
    this.#startMs = performance.now()
  }
}
