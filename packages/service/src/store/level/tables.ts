// LevelDB keeps a CRC-32C for each block of a table, but classic-level cannot tell it to check them, and a damaged block
// can fail an assertion that ends the process. So each table is checked here, before the first read that may touch it.
// Its layout is in LevelDB's doc/table_format.md.
import { readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { damaged } from '../damage.js'
import { ignoreMissing } from './presence.js'

const FOOTER_BYTES = 48

const CRC32C = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0x82f63b78 : 0)
  return crc
})

function maskedCrc32c(bytes: Uint8Array): number {
  let crc = -1
  for (let at = 0; at < bytes.length; at++) crc = (CRC32C[(crc ^ (bytes[at] ?? 0)) & 255] ?? 0) ^ (crc >>> 8)
  return (((~crc >>> 15) | (~crc << 17)) + 0xa282ead8) >>> 0
}

/** @throws at the first block that is out of bounds or has a wrong checksum */
function checkBlocks(table: Buffer): void {
  let at = table.length - FOOTER_BYTES
  const varint = (): number => {
    const byte = table.readUInt8(at++)
    return byte < 128 ? byte : byte - 128 + 128 * varint()
  }
  /** Reads a block's handle, and checks the block. A byte for its type and the checksum follow its contents. */
  const block = (): { start: number; end: number } => {
    const start = varint()
    const end = start + varint()
    if (table.readUInt32LE(end + 1) === maskedCrc32c(table.subarray(start, end + 1))) return { start, end }
    throw new Error(`The block at byte ${start} has a wrong checksum`)
  }
  // The footer points to two indexes, whose entries point to every other block.
  for (const { start, end } of [block(), block()]) {
    const entriesEnd = end - 4 * (table.readUInt32LE(end - 4) + 1)
    for (at = start; at < entriesEnd;) {
      const [, keyBytes] = [varint(), varint(), varint()] as const
      at += keyBytes
      block()
    }
  }
}

interface Table {
  path: string
  firstKey: string
  lastKey: string
  checked?: Promise<void>
}

/** The tables of one moment. Later ones come from memory, or from these. */
export class Tables {
  readonly #tables: Table[]

  /** @param listing LevelDB's `sstables` property, where each line is a table's number, size and range of keys */
  constructor(folder: string, listing: string) {
    this.#tables = Array.from(
      listing.matchAll(/^ (\d+):\d+\['(.*)' @ .* \.\. '(.*)' @ /gm),
      ([, number = '', firstKey = '', lastKey = '']) => ({
        path: join(folder, `${number.padStart(6, '0')}.ldb`),
        firstKey,
        lastKey
      })
    )
  }

  pathsOf(key: string): string[] {
    return this.#covering(key).map(({ path }) => path)
  }

  /** @throws StoreDamagedError */
  async check(key: string): Promise<void> {
    for (const table of this.#covering(key)) await (table.checked ??= this.#check(table))
  }

  #covering(key: string): Table[] {
    return this.#tables.filter(({ firstKey, lastKey }) => firstKey <= key && key <= lastKey)
  }

  async #check(table: Table): Promise<void> {
    // A compaction may have removed it.
    const bytes = await readFile(table.path)
      .catch(ignoreMissing)
      .catch((error: unknown) => {
        table.checked = undefined
        throw error
      })
    try {
      if (bytes !== undefined) checkBlocks(bytes)
    } catch (cause) {
      throw damaged(table.path, 'it does not match its checksums', cause)
    }
  }
}
