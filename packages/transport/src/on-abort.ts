const watched = new WeakMap<AbortSignal, Set<() => void>>()

function dispatch(event: Event): void {
  for (const callback of watched.get(event.target as AbortSignal) ?? []) callback()
}

/**
 * Calls back when the signal aborts, until the returned function is called. All callbacks share one listener: a
 * broadcast uses one signal for every peer, and Node warns of a leak at the eleventh listener.
 */
export function onAbort(signal: AbortSignal | undefined, callback: () => void): () => void {
  if (signal === undefined) return () => undefined
  const callbacks = watched.get(signal) ?? new Set()
  watched.set(signal, callbacks)
  if (callbacks.size === 0) signal.addEventListener('abort', dispatch)
  callbacks.add(callback)
  return () => {
    callbacks.delete(callback)
    if (callbacks.size === 0) signal.removeEventListener('abort', dispatch)
  }
}
