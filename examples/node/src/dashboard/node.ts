// Reads from the node that served this page.
import { jsonLines } from '../api/lines.js'
import type { Failure } from '../api/shapes.js'

/** A node reports its status at least once a second, and keeps no other answer waiting. */
const SILENCE_MS = 10_000

/** Only silence ends a transfer, however long it takes. */
export async function* chunks(path: string, signal?: AbortSignal): AsyncGenerator<Uint8Array> {
  const connection = new AbortController()
  const hangUp = (): void => connection.abort()
  signal?.addEventListener('abort', hangUp)
  function unlessSilent<T>(news: Promise<T>): Promise<T> {
    const timer = setTimeout(() => connection.abort(new Error('The node does not answer')), SILENCE_MS)
    return news.finally(() => clearTimeout(timer))
  }
  const response = await unlessSilent(fetch(`v1/${path}`, { signal: connection.signal }))
  if (!response.ok) throw new Error(((await unlessSilent(response.json())) as Failure).error.message)
  // Safari cannot iterate over a stream.
  const reader = response.body?.getReader()
  if (reader === undefined) return
  for (let next = await unlessSilent(reader.read()); !next.done; next = await unlessSilent(reader.read())) {
    yield next.value
  }
}

export async function* lines<T extends object>(path: string, signal?: AbortSignal): AsyncGenerator<T> {
  for await (const line of jsonLines(chunks(path, signal)) as AsyncIterable<T | Failure>) {
    if ('error' in line) throw new Error(line.error.message)
    yield line
  }
}

export async function json<T extends object>(path: string): Promise<T> {
  for await (const line of lines<T>(path)) return line
  throw new Error('The node did not answer')
}
