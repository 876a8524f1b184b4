// LevelDB's three kinds of file, read as far as it takes to tell that they are sound. Each function throws if they are
// not. The layouts are in LevelDB's doc/log_format.md, doc/table_format.md and db/version_edit.cc.
import { crc32c, masked } from './crc32c.js'
import { expand } from './snappy.js'

const LOG_BLOCK_BYTES = 32 * 2 ** 10
const LOG_HEADER_BYTES = 7
const Fragment = { whole: 1, first: 2, middle: 3, last: 4 }

const FOOTER_BYTES = 48
const UNCOMPRESSED = 0
const TABLE_MAGIC = 0xdb4775248b80fb57n

/** The fields of a manifest's record, where `#` is a number and `$` is a string. */
const EDIT_FIELDS: Partial<Record<number, string>> = {
  1: '$',
  2: '#',
  3: '#',
  4: '#',
  5: '#$',
  6: '##',
  7: '###$$',
  9: '#'
}
const Edit = { logNumber: 2, removeTable: 6, addTable: 7 }

class Cursor {
  constructor(
    readonly bytes: Buffer,
    public at = 0
  ) {}

  varint(): number {
    const byte = this.bytes.readUInt8(this.at++)
    return byte < 128 ? byte : byte - 128 + 128 * this.varint()
  }

  skip(length: number): number {
    this.at += length
    return length
  }
}

function startsWithChecksum(bytes: Buffer, checksum: number): boolean {
  for (let at = 0, crc = 0; at < bytes.length; at++) {
    crc = crc32c(bytes.subarray(at, at + 1), crc)
    if (masked(crc) === checksum) return true
  }
  return false
}

function* fragmentsOf(log: Buffer): Generator<{ at: number; type: number; bytes: Buffer }> {
  let gapAt: number | undefined
  for (let start = 0; start < log.length; start += LOG_BLOCK_BYTES) {
    const blockEnd = start + LOG_BLOCK_BYTES
    for (let at = start; at + LOG_HEADER_BYTES <= Math.min(blockEnd, log.length);) {
      const checksum = log.readUInt32LE(at)
      const length = log.readUInt16LE(at + 4)
      const type = log.readUInt8(at + 6)
      // A loss of power can leave zeros in the place of the last write.
      if (type === 0 && length === 0) {
        gapAt ??= at
        break
      }
      if (gapAt !== undefined) throw new Error(`the record at byte ${gapAt} is blank`)
      const end = at + LOG_HEADER_BYTES + length
      const checked = log.subarray(at + 6, end)
      // LevelDB takes any record that runs past the end for a write that was cut short, even if all of it is there.
      if (end > blockEnd || (end > log.length && startsWithChecksum(checked, checksum))) {
        throw new Error(`the record at byte ${at} has a wrong length`)
      }
      if (end > log.length) return
      if (masked(crc32c(checked)) !== checksum) throw new Error(`the record at byte ${at} has a wrong checksum`)
      yield { at, type, bytes: checked.subarray(1) }
      at = end
    }
  }
}

/** The records of a write-ahead log or a manifest, but for a last one that a crash cut short. */
export function readLog(log: Buffer): Buffer[][] {
  const records: Buffer[][] = []
  let open: Buffer[] = []
  for (const { at, type, bytes } of fragmentsOf(log)) {
    const allowed = open.length === 0 ? [Fragment.whole, Fragment.first] : [Fragment.middle, Fragment.last]
    if (!allowed.includes(type)) throw new Error(`the record at byte ${at} is out of place`)
    open.push(bytes)
    if (type !== Fragment.whole && type !== Fragment.last) continue
    records.push(open)
    open = []
  }
  return records
}

export interface Manifest {
  /** Logs from this one on hold writes that are in no table yet. */
  logNumber: number
  /** The length of each table that is in use, by its number. */
  tables: Map<number, number>
}

export function readManifest(file: Buffer): Manifest {
  let logNumber: number | undefined
  const tables = new Map<number, number>()
  for (const fragments of readLog(file)) {
    for (const cursor = new Cursor(Buffer.concat(fragments)); cursor.at < cursor.bytes.length;) {
      const tag = cursor.varint()
      const fields = EDIT_FIELDS[tag]
      if (fields === undefined) throw new Error(`a record has the unknown tag ${tag}`)
      const values = Array.from(fields, (field) => (field === '#' ? cursor.varint() : cursor.skip(cursor.varint())))
      const [first = 0, table = 0, length = 0] = values
      if (tag === Edit.logNumber) logNumber = first
      if (tag === Edit.removeTable) tables.delete(table)
      if (tag === Edit.addTable) tables.set(table, length)
    }
  }
  if (logNumber === undefined) throw new Error('it has lost its end')
  return { logNumber, tables }
}

export function checkTable(table: Buffer, length: number): void {
  if (table.length !== length) throw new Error(`it has ${table.length} bytes, not ${length}`)
  if (table.readBigUInt64LE(length - 8) !== TABLE_MAGIC) throw new Error('it does not end as a table does')
  /** Reads a block's handle, and checks the block. A byte for its type and the checksum follow its contents. */
  const block = (handle: Cursor): Buffer => {
    const start = handle.varint()
    const end = start + handle.varint()
    if (end + 5 > length) throw new Error('it points past its own end')
    const typed = table.subarray(start, end + 1)
    if (table.readUInt32LE(end + 1) === masked(crc32c(typed))) return typed
    throw new Error(`the block at byte ${start} has a wrong checksum`)
  }
  // The footer points to two indexes, whose entries point to every other block.
  const footer = new Cursor(table, length - FOOTER_BYTES)
  for (const index of [block(footer), block(footer)].map(contentsOf)) {
    const entriesEnd = index.length - 4 * (index.readUInt32LE(index.length - 4) + 1)
    for (const cursor = new Cursor(index); cursor.at < entriesEnd;) {
      const [, keyBytes] = [cursor.varint(), cursor.varint(), cursor.varint()] as const
      cursor.skip(keyBytes)
      block(cursor)
    }
  }
}

function contentsOf(typed: Buffer): Buffer {
  const stored = new Cursor(typed.subarray(0, -1))
  if (typed.at(-1) === UNCOMPRESSED) return stored.bytes
  const length = stored.varint()
  return expand(stored.bytes.subarray(stored.at), length)
}
