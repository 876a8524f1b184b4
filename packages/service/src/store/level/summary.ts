// What a level store should hold, written with each commit.
//
// A record's own checksum cannot show that the record is gone. Yet one changed bit in a key makes LevelDB answer with
// nothing, or with an older record, and a member would forget a vote. So the summary has the checksum of each record
// that can change. There are few of those: about one for each height in the window.
import * as z from 'zod/mini'
import { StoreMismatchError } from '../../errors.js'
import { intField, readVersioned } from '../../fields.js'

/** A store's other keys have no spaces. */
export const SUMMARY_KEY = ' summary'

const schema = z.strictObject({
  version: z.literal(1),
  commits: intField(0),
  /** How many records live in files. */
  files: intField(0),
  checksums: z.array(z.tuple([z.string(), z.int()]))
})

export interface Summary {
  commits: number
  files: number
  checksums: Map<string, number>
}

/** The log's records and chunks never change, and another record names each, so their readers notice when one is gone. */
export const isSummarised = (key: string): boolean => key !== SUMMARY_KEY && !/^(entry|value|chunk|mark)\//.test(key)

export function encodeSummary({ commits, files, checksums }: Summary): Uint8Array {
  return Buffer.from(JSON.stringify({ version: 1, commits, files, checksums: [...checksums] }))
}

/** @param bytes have passed their checksum, and are absent before the first commit */
export function decodeSummary(bytes: Uint8Array | undefined): Summary {
  if (bytes === undefined) return { commits: 0, files: 0, checksums: new Map() }
  const json: unknown = JSON.parse(Buffer.from(bytes).toString())
  const { commits, files, checksums } = readVersioned('store', schema, json, StoreMismatchError)
  return { commits, files, checksums: new Map(checksums) }
}
