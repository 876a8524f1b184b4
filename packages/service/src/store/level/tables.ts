// LevelDB does not check a table as it reads it, and a damaged block can fail an assertion that ends the process. The
// first read of an old table may come months after the opening's inspection, so the table is checked again then.
import { join } from 'node:path'
import { StoreDamagedError } from '../../errors.js'
import { checkTable } from './file-formats.js'
import { numberedFile, readSound } from './inspection.js'

interface Table {
  path: string
  length: number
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
      listing.matchAll(/^ (\d+):(\d+)\['(.*)' @ .* \.\. '(.*)' @ /gm),
      ([, number, length, firstKey = '', lastKey = '']) => ({
        path: join(folder, numberedFile(Number(number), 'ldb')),
        length: Number(length),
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
    try {
      // A compaction may have removed it, which passes.
      await readSound(table.path, (bytes) => checkTable(bytes, table.length))
    } catch (error) {
      if (!(error instanceof StoreDamagedError)) table.checked = undefined
      throw error
    }
  }
}
