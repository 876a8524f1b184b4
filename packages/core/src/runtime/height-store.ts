import { NO_BYTES, sameBytes } from '../model/bytes.js'
import { type Entry, type Header, sameHeader } from '../model/header.js'
import type { Shard } from '../model/proof-system.js'
import { encodeState, entryRecords, type HeightState, shardKeys, stateKey, valueKey } from '../storage/records.js'
import type { SavedHeight } from '../storage/restart.js'
import type { Runtime } from './runtime.js'

/** The durable part of one undelivered height. */
export class HeightStore {
  readonly #runtime: Runtime
  readonly #height: number
  readonly #state: HeightState
  readonly #values: Map<string, Uint8Array>

  constructor(runtime: Runtime, height: number, saved?: SavedHeight) {
    this.#runtime = runtime
    this.#height = height
    this.#state = saved?.state ?? { acknowledged: [], transfer: 0, view: 0 }
    this.#values = saved?.values ?? new Map<string, Uint8Array>()
  }

  get state(): Readonly<HeightState> {
    return this.#state
  }

  /** The change is durable before anything that this step sends. */
  save(changes: Partial<HeightState>): void {
    Object.assign(this.#state, changes)
    this.#runtime.write(stateKey(this.#height), () => encodeState(this.#state))
  }

  /** What this member has acknowledged in the opening, or else in the paper's views from one sender. */
  acknowledged(sender: number | 'opening'): Header | undefined {
    return this.#state.acknowledged.find(({ opened, proposer }) => (opened ? 'opening' : proposer) === sender)
  }

  /** Notes a valid value or shard that is in the store. */
  acknowledge(header: Header): void {
    const { acknowledged } = this.#state
    if (!acknowledged.some((each) => sameHeader(each, header))) this.save({ acknowledged: [...acknowledged, header] })
  }

  /** Stores a value whose hash has been checked. */
  keep(header: Header, value: Uint8Array): void {
    if (header.length > 0) this.#put(valueKey(this.#height, header), value)
  }

  /** Stores this member's shard of one sender's value, which has been verified. */
  keepShard(header: Header, { transfer, claim, payload }: Shard): void {
    if (header.empty) return
    if (header.opened) this.save({ transfer })
    const [claimKey, shardKey] = shardKeys(this.#height, header)
    this.#put(claimKey, claim)
    this.#put(shardKey, payload)
  }

  shard(header: Header): Shard | undefined {
    if (!this.#state.acknowledged.some((each) => sameHeader(each, header))) return undefined
    const [claim, payload] = shardKeys(this.#height, header).map((key) => this.#values.get(key))
    return claim && payload && { transfer: header.opened ? this.#state.transfer : 0, claim, payload }
  }

  value(header: Header): Uint8Array | undefined {
    if (header.empty) return NO_BYTES
    // No bytes need no record, but their hash must still be theirs.
    if (header.length === 0) return sameBytes(header.hash, this.#runtime.keys.hash(NO_BYTES)) ? NO_BYTES : undefined
    const value = this.#values.get(valueKey(this.#height, header))
    // A hash alone would let a faulty member have a stored value acknowledged under a false length.
    return value?.length === header.length ? value : undefined
  }

  /** Replaces all that is stored for this height by its entry, in one write. */
  deliver(entry: Entry): void {
    const records = entryRecords(entry)
    this.#runtime.write(stateKey(this.#height), undefined)
    for (const key of this.#values.keys()) if (!records.has(key)) this.#runtime.write(key, undefined)
    for (const [key, record] of records) if (!this.#values.has(key)) this.#runtime.write(key, record)
    this.#values.clear()
  }

  /** The height was skipped, so this member will never vote there again. */
  discard(): void {
    this.#runtime.write(stateKey(this.#height), undefined)
    for (const key of this.#values.keys()) this.#runtime.write(key, undefined)
    this.#values.clear()
  }

  #put(key: string, bytes: Uint8Array): void {
    if (this.#values.has(key)) return
    this.#values.set(key, bytes)
    this.#runtime.write(key, bytes)
  }
}
