// The samples in formats.json, all in hex. Stored records and signed statements may be added to, and never changed.
import { readFileSync } from 'node:fs'

type Samples = Record<string, string>

export const pinned: {
  messages: Samples
  signed: Samples
  /** A whole store, as release 0.1.0 wrote it. */
  records: Samples
  /** Stores that release 0.1.0 wrote in the middle of height 1. */
  interrupted: Record<string, Samples>
  /** A store of each mode, with the fields that were added after that release. */
  laterRecords: Record<'dare' | 'stark', Samples>
  /** The records and entries of a change of members. */
  changes: Samples
} = JSON.parse(readFileSync(new URL('formats.json', import.meta.url), 'utf8'))
