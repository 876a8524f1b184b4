// The state is read through layers: a command's writes, its height's, the heights not yet on disk, and the database.
import type { Row } from '../format/chunk.js'
import { Slices } from '../time.js'
import { compareKeys, type Range } from './keys.js'
import type { SortedKeys } from './sorted-keys.js'

const MAX_PAGE_ROWS = 1024

/** Null deletes. */
export type Change = Uint8Array | null

/** Every row from the start of a range, up to but without `end`. There may be none, though the range goes on. */
export interface Page {
  rows: Row[]
  end: string
}

export interface Rows {
  /** At once, wherever the database can: a promise for each read would halve the rate of commands. */
  get(key: string): Uint8Array | undefined | Promise<Uint8Array | undefined>
  page(range: Range, count: number): Promise<Page>
}

/** A page of `below` with changes laid over it. They are noted first, so it does not matter if they reach it meanwhile. */
export async function overlay(
  layer: { keys: SortedKeys; changeOf: (key: string) => Change | undefined },
  below: Rows,
  range: Range,
  count: number
): Promise<Page> {
  const keys = layer.keys.first(count + 1, range)
  const to = keys[count] ?? range.to
  const changes = keys.map((key) => [key, layer.changeOf(key)] as const)
  const page = await below.page({ from: range.from, to }, count)
  const rows: Row[] = []
  let next = 0
  for (const [key, change] of changes) {
    if (compareKeys(key, page.end) >= 0) break
    if (change === undefined) continue
    for (let row = page.rows[next]; row !== undefined && compareKeys(row[0], key) <= 0; row = page.rows[++next]) {
      if (row[0] !== key) rows.push(row)
    }
    if (change !== null) rows.push([key, change])
  }
  return { rows: rows.concat(page.rows.slice(next)), end: page.end }
}

/** All of a range. Pages start at `count` rows and grow, since most readers stop early. */
export async function* pagesOf(source: Pick<Rows, 'page'>, range: Range, count: number): AsyncGenerator<Row[]> {
  const slices = new Slices()
  const { to } = range
  for (let { from } = range, size = count; compareKeys(from, to) < 0; size = Math.min(2 * size, MAX_PAGE_ROWS)) {
    const { rows, end } = await source.page({ from, to }, size)
    yield rows
    from = end
    if (slices.spent) await slices.next()
  }
}
