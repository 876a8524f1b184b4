// Reads from the node that served this page.
import { jsonLines } from '../api/lines.js'
import type { Failure } from '../api/shapes.js'

export async function* chunks(path: string, signal?: AbortSignal): AsyncGenerator<Uint8Array> {
  const response = await fetch(`v1/${path}`, { signal })
  if (!response.ok) throw new Error(((await response.json()) as Failure).error.message)
  // Safari cannot iterate over a stream.
  const reader = response.body?.getReader()
  for (let next = await reader?.read(); next?.done === false; next = await reader?.read()) yield next.value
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
