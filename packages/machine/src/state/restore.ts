import { MalformedError } from '../errors.js'
import { decodeChunk, type Row } from '../format/chunk.js'
import { Slices } from '../time.js'
import type { Database } from './database.js'
import { HEAD_KEY } from './keys.js'

/** Replaces all that the database holds. The head goes first and comes last, so a crash leaves no state, and never half. */
export async function restore(
  database: Database,
  chunks: AsyncIterable<Uint8Array>,
  signal: AbortSignal
): Promise<void> {
  await database.clear()
  const slices = new Slices()
  let head: Row | undefined
  for await (const chunk of chunks) {
    signal.throwIfAborted()
    const rows: Row[] = []
    for (const row of decodeChunk(chunk)) {
      if (row[0] === HEAD_KEY) head = row
      else rows.push(row)
    }
    await database.write(rows)
    if (slices.spent) await slices.next()
  }
  if (head === undefined) throw new MalformedError('The checkpoint holds no state of a machine')
  await database.write([head])
}
