// A record in LevelDB: a CRC-32 of its key and all that follows (4 bytes), a type (1 byte), and then its bytes or a
// pointer to their file. LevelDB has checksums of its own, but does not verify them when it reads a table.
import { crc32 } from 'node:zlib'
import type { ValueFile } from './value-files.js'

const INLINE = 1
const IN_FILE = 2

export function encodeRecord(key: string, content: Uint8Array | ValueFile): Buffer {
  const inline = content instanceof Uint8Array
  const record = Buffer.concat([Buffer.alloc(inline ? 5 : 13), inline ? content : Buffer.from(content.name)])
  record[4] = inline ? INLINE : IN_FILE
  if (!inline) {
    record.writeUInt32BE(content.length, 5)
    record.writeUInt32BE(content.checksum, 9)
  }
  record.writeUInt32BE(crc32(record.subarray(4), crc32(key)))
  return record
}

/** Undefined if the record is damaged. */
export function decodeRecord(key: string, record: Buffer): Uint8Array | ValueFile | undefined {
  if (record.length < 5 || record.readUInt32BE() !== crc32(record.subarray(4), crc32(key))) return undefined
  if (record[4] === INLINE) return new Uint8Array(record.subarray(5))
  if (record[4] !== IN_FILE || record.length < 13) return undefined
  return { length: record.readUInt32BE(5), checksum: record.readUInt32BE(9), name: record.toString('utf8', 13) }
}
