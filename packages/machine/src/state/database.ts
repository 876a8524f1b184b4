// The only file that calls abstract-level. Any failure is reported from here, so that no `catch` in `apply` can hide it.
import { databaseAt, IS_LEVELDB } from '#level'
import { StoreDamagedError, StoreLockedError, StoreMismatchError } from '@dare-consensus/service'
import type { AbstractLevel } from 'abstract-level'
import { MemoryLevel } from 'memory-level'
import type { StateDatabase } from '../api.js'
import { MachineMismatchError, toError } from '../errors.js'
import { isAscii, utf8 } from '../format/bytes.js'
import type { Row } from '../format/chunk.js'
import { decodeTrusted, encodeData } from '../format/data.js'
import { Slices } from '../time.js'
import { HEAD_KEY, justAfter, OWNER_KEY, type Range, REPLICATED } from './keys.js'
import type { Change, Page, Rows } from './rows.js'

const VERSION = 1
const MAX_PAGE_BYTES = 2 ** 20
const SCAN_ROWS = 2048
/**
 * LevelDB makes one table of a whole batch, lets a dozen such wait for compaction, and maps each that it reads into
 * memory. So a larger one is cut up at once. The head is in every such batch, and so finds its table.
 */
const MAX_TABLE_BYTES = 16 * 2 ** 20
const TEXT_KEYS = { keyEncoding: 'utf8', valueEncoding: 'view' }
const BYTE_KEYS = { keyEncoding: 'view', valueEncoding: 'view' }
/** abstract-level copies these and then sets all five fields. V8 takes eight times as long for a put if any is new. */
const OPERATION = { type: '', key: '', value: undefined, ...TEXT_KEYS }

type Level = AbstractLevel<Uint8Array | string, string, Uint8Array>
type Compactable = Level & { compactRange(start: string, end: string): Promise<void> }

export interface Owner {
  /** Hex. */
  cluster: string
  name: string
}

function isOverflow(error: unknown): error is Error {
  return error instanceof Error && (error.message.includes('call stack') || error.message.includes('much recursion'))
}

async function openLevel(state: string | StateDatabase | undefined, location: string): Promise<Level> {
  try {
    const level = (typeof state === 'string' ? await databaseAt(state) : state) as Level | undefined
    const opened = level ?? (new MemoryLevel({ storeEncoding: 'view' }) as unknown as Level)
    await opened.open()
    return opened
  } catch (error) {
    const checked = error instanceof StoreDamagedError || error instanceof StoreLockedError
    const cause = checked ? error : toError(toError(error).cause ?? error)
    const code = 'code' in cause ? cause.code : undefined
    const message = `Cannot open ${location}: ${cause.message}`
    if (code === 'LEVEL_LOCKED' || cause instanceof StoreLockedError) throw new StoreLockedError(message, { cause })
    const lost = typeof state === 'string' && (checked || code === 'LEVEL_CORRUPTION')
    const remedy = lost ? `. Delete ${state} and start again. It is rebuilt from the store, and nothing is lost.` : ''
    throw new StoreDamagedError(message + remedy, { cause })
  }
}

export class Database implements Rows {
  /** Whether it has been written to under this name before. */
  claimed = false
  /** Whether it is the LevelDB in a folder. Only of that is it known that `scan` is blind to later writes. */
  readonly native: boolean

  readonly #level: Level
  readonly #readsAtOnce: boolean
  readonly #owner: Owner
  readonly #location: string
  #failure: Error | undefined
  #onFailure: (error: Error) => void = () => undefined

  /** @throws StoreLockedError, StoreDamagedError, StoreMismatchError, MachineMismatchError */
  static async open(
    state: string | StateDatabase | undefined,
    owner: Owner,
    onFailure: (error: Error) => void
  ): Promise<Database> {
    const location = typeof state === 'string' ? `the state in ${state}` : 'the state'
    const native = typeof state === 'string' && IS_LEVELDB
    const database = new Database(await openLevel(state, location), owner, location, native)
    try {
      await database.#checkOwner()
    } catch (error) {
      await database.close()
      throw error
    }
    database.#onFailure = onFailure
    return database
  }

  private constructor(level: Level, owner: Owner, location: string, native: boolean) {
    this.native = native
    this.#level = level
    this.#readsAtOnce = (level.supports as { getSync?: boolean }).getSync === true
    this.#owner = owner
    this.#location = location
  }

  async claim(): Promise<void> {
    if (!this.claimed) await this.write([[OWNER_KEY, encodeData('The owner', { version: VERSION, ...this.#owner })]])
    this.claimed = true
  }

  get(key: string): ReturnType<Rows['get']> {
    if (!this.#readsAtOnce) return this.#level.get(key, TEXT_KEYS).catch((error: unknown) => this.fail('read', error))
    try {
      // classic-level 3.0.0 cuts a key short if a character of several bytes straddles the end of its shared buffer.
      if (!isAscii(key)) return this.#level.getSync<Uint8Array, Uint8Array>(utf8(key), BYTE_KEYS)
      return this.#level.getSync<string, Uint8Array>(key, TEXT_KEYS)
    } catch (error) {
      return this.fail('read', error)
    }
  }

  async page({ from, to }: Range, count: number): Promise<Page> {
    try {
      const options = { gte: from, lt: to, limit: count, highWaterMarkBytes: MAX_PAGE_BYTES, ...TEXT_KEYS }
      const iterator = this.#level.iterator<string, Uint8Array>(options)
      try {
        const rows: Row[] = []
        for (let bytes = 0; rows.length < count && bytes < MAX_PAGE_BYTES;) {
          const more = await iterator.nextv(count - rows.length)
          if (more.length === 0) return { rows, end: to }
          for (const row of more) bytes += row[1].length
          rows.push(...more)
        }
        return { rows, end: justAfter(rows.at(-1)?.[0] ?? from) }
      } finally {
        await iterator.close()
      }
    } catch (error) {
      return this.fail('read', error)
    }
  }

  /** All of a range, with one iterator. It begins at the first call of `next`. */
  async *scan({ from, to }: Range): AsyncGenerator<Row[]> {
    const options = { gte: from, lt: to, highWaterMarkBytes: MAX_PAGE_BYTES, ...TEXT_KEYS }
    const iterator = this.#level.iterator<string, Uint8Array>(options)
    try {
      for (let rows; (rows = await iterator.nextv(SCAN_ROWS)).length > 0;) yield rows
    } catch (error) {
      this.fail('read', error)
    } finally {
      await iterator.close()
    }
  }

  /** All or none. It is synced, or a loss of power could keep a later write and lose this one. */
  async write(changes: Iterable<readonly [string, Change]>): Promise<void> {
    if (this.#failure !== undefined) throw this.#failure
    try {
      const slices = new Slices()
      const batch = this.#level.batch()
      let bytes = 0
      for (const [key, change] of changes) {
        bytes += key.length + (change?.length ?? 0)
        if (change === null) batch.del(key, OPERATION)
        // A database in memory keeps what it is given, and a view would keep its whole buffer.
        else batch.put(key, this.native ? change : new Uint8Array(change), OPERATION)
        if (batch.length % 256 === 0 && slices.spent) await slices.next()
      }
      await batch.write({ sync: true } as object)
      if (this.native && bytes > MAX_TABLE_BYTES) await (this.#level as Compactable).compactRange(HEAD_KEY, HEAD_KEY)
    } catch (error) {
      this.fail('write', error)
    }
  }

  /** Without its head, whatever else the database holds is no state. */
  async behead(): Promise<void> {
    if (this.claimed) await this.write([[HEAD_KEY, null]])
  }

  async clear(): Promise<void> {
    await this.behead()
    try {
      await this.#level.clear({ gte: REPLICATED.from, lt: REPLICATED.to, keyEncoding: 'utf8' })
    } catch (error) {
      this.fail('write', error)
    }
  }

  /** A row that this machine encoded. */
  decode(value: Uint8Array): unknown {
    try {
      return decodeTrusted(value)
    } catch (error) {
      return this.fail('read', error)
    }
  }

  close(): Promise<void> {
    return this.#level.close()
  }

  fail(action: 'read' | 'write', cause: unknown): never {
    // A read runs on the stack of `apply`, which a command may have made it use up.
    const overflow = [cause, (cause as Error | undefined)?.cause].find(isOverflow)
    if (action === 'read' && overflow !== undefined) throw overflow
    this.#failure ??= new StoreDamagedError(`Cannot ${action} ${this.#location}: ${toError(cause).message}`, { cause })
    this.#onFailure(this.#failure)
    throw this.#failure
  }

  async #checkOwner(): Promise<void> {
    const row = await this.get(OWNER_KEY)
    const refuse = (why: string): string => `Cannot use ${this.#location}: ${why}`
    if (row === undefined) {
      if ((await this.#level.keys({ limit: 1, keyEncoding: 'view' }).all()).length === 0) return
      throw new StoreMismatchError(refuse('it holds other data. Give the machine a database of its own.'))
    }
    const { version, cluster, name } = Object(this.decode(row)) as Partial<Owner & { version: number }>
    if (version !== VERSION)
      throw new StoreMismatchError(refuse(`its format, ${String(version)}, needs newer software`))
    if (cluster !== this.#owner.cluster) throw new StoreMismatchError(refuse('it belongs to another cluster'))
    if (name !== this.#owner.name) {
      const names = `${JSON.stringify(name)}, and this one is ${JSON.stringify(this.#owner.name)}`
      throw new MachineMismatchError(refuse(`it belongs to the machine ${names}`))
    }
    this.claimed = true
  }
}
