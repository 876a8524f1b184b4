import { DamagedRecordError, InvalidSettingsError } from '../model/errors.js'
import { parametersOf } from '../model/committee.js'
import { type Certificate, type Header, holdsValue } from '../model/header.js'
import type { Parameters } from '../model/parameters.js'
import { firstHead, type Head } from '../model/turn.js'
import { readMark, readShelf, type ShelfState, SKIPPED_KEY } from './checkpoint-records.js'
import { type MembershipState, readMembership } from './membership-records.js'
import {
  entryKey,
  type HeightState,
  readDecision,
  readHead,
  type Reading,
  readRecovery,
  readState,
  readValue,
  type RecoveryState,
  shardKeys,
  valueKey
} from './records.js'

export interface SavedHeight {
  state: HeightState
  /** Values, claims and shards, by key. A value that was offered and acknowledged, or dispersed twice, is stored once. */
  values: Map<string, Uint8Array>
}

/** What a replica starts from. Only `recover` makes one, and it holds more than is shown here. */
export interface Recovered {
  /** The last height delivered. */
  readonly delivered: number
  /** The values and shards of the heights in flight, by their keys. */
  readonly inFlight: ReadonlyMap<string, Uint8Array>
}

export interface RecoveredState extends Recovered {
  head: Head
  /** The certificate of the last delivered height. */
  latest: Certificate | undefined
  heights: Map<number, SavedHeight>
  recovery: RecoveryState | undefined
  shelf: ShelfState
  committees: MembershipState
}

/**
 * Reads what a replica needs from its store, which may be empty. The work depends on the window, and not on the length
 * of the log.
 *
 * @param founding those of the cluster file
 * @param changing whether the node follows changes of committee, in which case the cluster may have grown
 * @throws DamagedRecordError, or InvalidSettingsError if the store is in recovery and the cluster is too small for that
 */
export function* recover(founding: Parameters, { changing = false } = {}): Reading<Recovered> {
  const committees = yield* readMembership()
  const { committee } = committees.membership
  const parameters = committee === undefined ? founding : parametersOf(founding, committee)
  const head = (yield* readHead()) ?? firstHead(parameters)
  if (head.turns.length !== parameters.window) {
    throw new DamagedRecordError(
      `The store was written with a window of ${head.turns.length}, not ${parameters.window}`
    )
  }
  const latest = head.height === 0 ? undefined : present(entryKey(head.height), yield* readLatest(head.height))
  const heights = new Map<number, SavedHeight>()
  for (let height = head.height + 1; height <= head.height + parameters.window; height++) {
    const state = yield* readState(height)
    if (state === undefined) continue
    const values = new Map<string, Uint8Array>()
    const sharded = (header: Header): boolean => parameters.mode === 'stark' && holdsValue(header)
    for (const header of state.acknowledged.filter(sharded)) {
      for (const key of shardKeys(height, header)) values.set(key, present(key, yield key))
    }
    const whole = state.acknowledged.filter((header) => !sharded(header))
    for (const header of state.offer === undefined ? whole : [...whole, state.offer]) {
      const key = valueKey(height, header)
      if (header.length > 0 && !values.has(key)) values.set(key, present(key, yield* readValue(height, header)))
    }
    heights.set(height, { state, values })
  }
  const recovery = yield* readRecovery()
  if (recovery !== undefined && parameters.faulty === 0 && !changing) {
    throw new InvalidSettingsError('A cluster of fewer than 4 needs every vote, so no member can sit out a recovery')
  }
  const inFlight = new Map([...heights.values()].flatMap(({ values }) => [...values]))
  const shelf = yield* readShelf()
  const recovered: RecoveredState = {
    delivered: head.height,
    inFlight,
    head,
    latest,
    heights,
    recovery,
    shelf,
    committees
  }
  return recovered
}

function* readLatest(height: number): Reading<Certificate | undefined> {
  const delivered = yield* readDecision(height)
  if (delivered !== undefined) return delivered
  const skipped = yield* readMark(SKIPPED_KEY)
  return skipped?.head.height === height ? skipped.decision : undefined
}

function present<T>(key: string, record: T | undefined): T {
  if (record === undefined) throw new DamagedRecordError(`The record ${key} is missing`)
  return record
}
