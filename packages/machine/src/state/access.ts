// The state as `init`, `apply` and `query` get it. Values cross as bytes, so no object is ever shared with the state.
// A bad argument throws at once. A rejection that nobody awaits would end the process, on every member.
import { InvalidValueError, ValueTooLargeError } from '@dare-consensus/service'
import type { ListOptions, State } from '../api.js'
import { isWellFormed, utf8Length } from '../format/bytes.js'
import { encodeData } from '../format/data.js'
import { MAX_KEY_BYTES } from '../format/limits.js'
import { Draft } from './draft.js'
import { compareKeys, justAfter, pastPrefix, type Range, USER } from './keys.js'
import { type Change, pagesOf, type Rows } from './rows.js'
import { costOf } from './versions.js'

const FIRST_PAGE_ROWS = 64
const LIST_OPTIONS = ['prefix', 'gt', 'gte', 'lt', 'lte', 'limit']

function rowKey(key: unknown, subject = 'A key'): string {
  if (typeof key !== 'string') throw new InvalidValueError(`${subject} must be a string, not of the type ${typeof key}`)
  if (3 * key.length > MAX_KEY_BYTES && utf8Length(key) > MAX_KEY_BYTES) {
    throw new ValueTooLargeError(`${subject} takes more than ${MAX_KEY_BYTES} bytes, which is the limit`)
  }
  if (!isWellFormed(key)) throw new InvalidValueError(`${subject} has a lone surrogate`)
  return USER + key
}

function rangeOf(options: ListOptions): Range {
  const unknown = Object(options) === options ? Object.keys(options).find((key) => !LIST_OPTIONS.includes(key)) : ''
  if (unknown !== undefined) throw new InvalidValueError(`list takes an object with any of: ${LIST_OPTIONS.join(', ')}`)
  const { prefix = '', gt, gte, lt, lte } = options
  const start = rowKey(prefix, 'prefix')
  const lower = [start]
  const upper = [pastPrefix(start)]
  if (gt !== undefined) lower.push(justAfter(rowKey(gt, 'gt')))
  if (gte !== undefined) lower.push(rowKey(gte, 'gte'))
  if (lt !== undefined) upper.push(rowKey(lt, 'lt'))
  if (lte !== undefined) upper.push(justAfter(rowKey(lte, 'lte')))
  return {
    from: lower.reduce((a, b) => (compareKeys(a, b) > 0 ? a : b)),
    to: upper.reduce((a, b) => (compareKeys(a, b) < 0 ? a : b))
  }
}

/** What a function gets that goes on after its turn. Throwing there would end the process. */
const never = (): Promise<never> => new Promise(() => undefined)

function refuseUnawaited(): never {
  throw new InvalidValueError('state.get() gives a promise, which was used as a value. An await is missing.')
}

/** Otherwise `state.get(key) < 5` is false, and `state.get(key) + 1` is a string that gets stored. */
function awaitOnly<T>(promise: Promise<T> & { [Symbol.toPrimitive]?: () => never }): Promise<T> {
  promise[Symbol.toPrimitive] = refuseUnawaited
  return promise
}

export interface Grant {
  rows: Rows
  decode(value: Uint8Array): unknown
  /** 0 for a query. */
  maxWriteBytes: number
  onLateUse(): void
}

/** One function's turn with the state. It belongs to the machine, and the function sees only the `Access`. */
export class Turn {
  readonly writes = new Map<string, Change>()
  bytes = 0
  over = false

  constructor(readonly grant: Grant) {}
}

export class Access implements State {
  readonly #turn: Turn

  constructor(turn: Turn) {
    this.#turn = turn
  }

  get<Found>(key: string): Promise<Found | undefined> {
    if (this.#late()) return never()
    const { writes, grant } = this.#turn
    const name = rowKey(key)
    const written = writes.get(name)
    const found = written === undefined ? grant.rows.get(name) : written
    const decode = (value: Change | undefined): Found | undefined =>
      value ? (grant.decode(value) as Found) : undefined
    if (!(found instanceof Promise)) return awaitOnly(Promise.resolve(decode(found)))
    // After a failure the machine has halted, and has said why.
    return awaitOnly(found.then(decode).catch(never))
  }

  list<Found>(options: ListOptions = {}): AsyncIterable<[string, Found]> {
    const range = rangeOf(options)
    const { limit = Infinity } = options
    if (limit !== Infinity && !(Number.isInteger(limit) && limit >= 0)) {
      throw new InvalidValueError('limit must be a whole number, and not negative')
    }
    // Pages end at different keys on different members, so later writes must show in none of them.
    const { writes, grant } = this.#turn
    return this.#entries(writes.size === 0 ? grant.rows : new Draft(grant.rows, new Map(writes)), range, limit)
  }

  put(key: string, value: unknown): void {
    if (!this.#late()) this.#write(rowKey(key), encodeData('The value', value))
  }

  delete(key: string): void {
    if (!this.#late()) this.#write(rowKey(key), null)
  }

  async *#entries<Found>(source: Rows, range: Range, limit: number): AsyncGenerator<[string, Found]> {
    if (limit === 0) return
    if (this.#late()) await never()
    let left = limit
    for await (const rows of pagesOf(source, range, Math.min(limit, FIRST_PAGE_ROWS))) {
      for (const [key, value] of rows) {
        if (this.#late()) await never()
        yield [key.slice(USER.length), this.#turn.grant.decode(value) as Found]
        if (--left === 0) return
      }
      if (this.#late()) await never()
    }
  }

  #write(key: string, change: Change): void {
    const turn = this.#turn
    const { maxWriteBytes } = turn.grant
    if (maxWriteBytes === 0) throw new InvalidValueError('A query cannot change the state')
    const replaced = turn.writes.get(key)
    const bytes = turn.bytes + costOf(key, change) - (replaced === undefined ? 0 : costOf(key, replaced))
    if (bytes > maxWriteBytes) throw new ValueTooLargeError(`One command may write at most ${maxWriteBytes} bytes`)
    turn.bytes = bytes
    turn.writes.set(key, change)
  }

  #late(): boolean {
    if (this.#turn.over) this.#turn.grant.onLateUse()
    return this.#turn.over
  }
}
