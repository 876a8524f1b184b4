// A checkpoint is every row of the state in the order of the keys, cut into chunks at rows that follow from the rows alone.
import { MalformedError } from '../errors.js'
import { Reader, Writer } from './bytes.js'

/** 0xDA, "S" and the version. */
const TAG = 0xda5301
/** A chunk ends with the row that takes it to this length. */
const CHUNK_BYTES = 2 ** 20

export type Row = readonly [key: string, value: Uint8Array]

export async function* encodeChunks(pages: AsyncIterable<readonly Row[]>): AsyncGenerator<Uint8Array> {
  let writer: Writer | undefined
  let expectedBytes = 4096
  for await (const rows of pages) {
    for (const [key, value] of rows) {
      writer ??= new Writer(expectedBytes).uint(TAG, 3)
      if (writer.text(key).sized(value, 4).length < CHUNK_BYTES) continue
      yield writer.finish()
      writer = undefined
      expectedBytes = 1.125 * CHUNK_BYTES
    }
  }
  if (writer !== undefined) yield writer.finish()
}

/** @throws MalformedError */
export function decodeChunk(chunk: Uint8Array): Row[] {
  const reader = new Reader(chunk)
  if (reader.uint(3) !== TAG) throw new MalformedError('The checkpoint is not of a machine of this version')
  const rows: Row[] = []
  while (!reader.done) rows.push([reader.text(), reader.sized(4)])
  return rows
}
