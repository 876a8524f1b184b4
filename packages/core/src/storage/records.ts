// The keys and records of a replica's store. docs/formats.md lists them.
import * as proto from '../generated/wire.js'
import { NO_BYTES, toHex } from '../model/bytes.js'
import { isCheckpointHeight } from '../model/checkpoint.js'
import { DamagedRecordError } from '../model/errors.js'
import type { Certificate, Entry, Header } from '../model/header.js'
import type { Head } from '../model/turn.js'
import {
  encode,
  headFields,
  optional,
  readCertificate,
  readHeader,
  readHeadFields,
  readSignature
} from '../wire/protobuf.js'

/** A computation that yields each key that it needs, and is resumed with the bytes stored there. */
export type Reading<Result> = Generator<string, Result, Uint8Array | undefined>

export interface SyncState {
  view: number
  /** The quorum's signature on the view before. Absent in the first. */
  signature?: Uint8Array | undefined
  completed: boolean
}

/** Everything that a member has promised at one height. A member that restarts from this is a correct member. */
export interface HeightState {
  /** This member's own value at this height. */
  offer?: Header | undefined
  /** In DARE-Stark, the header of the claim under which that value was offered to the opener. */
  claimed?: Header | undefined
  /** Whether this member has used a transfer's turn here. The height names that transfer, so it is used once. */
  admitted?: boolean
  acknowledged: Header[]
  /** In DARE-Stark, the transfer that brought the shard which was acknowledged in the opening. Otherwise 0. */
  transfer: number
  /** The value that this member has opened with. An ACK names no header, so it must not ask about a second one. */
  named?: Header | undefined
  /** Its proposer's signature. */
  endorsement?: Uint8Array | undefined
  views?: SyncState | undefined
  acquired?: Certificate | undefined
  epochs?: SyncState | undefined
  /** Agreement's view. `proposal`, `unlocked` and `voted` belong to it. */
  view: number
  proposal?: Certificate | undefined
  /** What this member sent with its proposal, to release a lock of the opening. */
  unlocked?: Uint8Array | undefined
  voted?: Header | undefined
  prepared?: Certificate | undefined
  /** A precommit QC, or in the opening a prepare QC. Only its view and header are ever used. */
  lock?: Certificate | undefined
  decision?: Certificate | undefined
}

/** Whether a member may still vote in the opening. Release 0.1.0 could reach view 2 with no quorum of Sync. */
export function inOpening({ view, views }: HeightState): boolean {
  return view < 2 && (views?.view ?? 0) === 0
}

export interface RecoveryState {
  /** Tells answers to this recovery from those to an earlier one. */
  nonce: number
  untilHeight?: number | undefined
}

// Padded, so that keys sort by height.
export const padded = (height: number): string => String(height).padStart(16, '0')

export const HEAD_KEY = 'head'
export const RECOVERY_KEY = 'recovery'
export const stateKey = (height: number): string => `state/${padded(height)}`
export const entryKey = (height: number): string => `entry/${padded(height)}`
export const markKey = (height: number): string => `mark/${padded(height)}`
export const valueKey = (height: number, { hash }: Header): string => `value/${padded(height)}/${toHex(hash)}`
export const shardKeys = (height: number, { proposer }: Header): [claim: string, shard: string] => [
  `claim/${padded(height)}/${proposer}`,
  `shard/${padded(height)}/${proposer}`
]

export const encodeRecovery = (state: RecoveryState): Uint8Array => encode(proto.RecoveryRecord.codec(), state)
export const encodeHead = (head: Head): Uint8Array => encode(proto.HeadRecord.codec(), headFields(head))
export const encodeState = (state: HeightState): Uint8Array => encode(proto.HeightRecord.codec(), state)
const encodeCertificate = (certificate: Certificate): Uint8Array => encode(proto.Certificate.codec(), certificate)

export function* read<T>(key: string, parse: (bytes: Uint8Array) => T): Reading<T | undefined> {
  const bytes = yield key
  try {
    return optional(bytes, parse)
  } catch (cause) {
    throw new DamagedRecordError(`Cannot read the record ${key}: ${cause instanceof Error ? cause.message : ''}`, {
      cause
    })
  }
}

export function readHead(): Reading<Head | undefined> {
  return read(HEAD_KEY, (bytes) => readHeadFields(proto.HeadRecord.decode(bytes)))
}

export function readRecovery(): Reading<RecoveryState | undefined> {
  return read(RECOVERY_KEY, (bytes) => proto.RecoveryRecord.decode(bytes))
}

/**
 * What to write to a store that is new or was restored, in the place of one that was lost. The member then does not
 * vote until it is past every height at which it may have voted.
 *
 * @param nonce a random whole number below 2⁴⁸
 */
export function recoveryRecords(nonce: number): Map<string, Uint8Array> {
  return new Map([[RECOVERY_KEY, encodeRecovery({ nonce })]])
}

function readSync({ view, signature, completed }: proto.SyncRecord): SyncState {
  return { view, signature: optional(signature, readSignature), completed }
}

export function readState(height: number): Reading<HeightState | undefined> {
  return read(stateKey(height), (bytes) => {
    const record = proto.HeightRecord.decode(bytes)
    return {
      offer: optional(record.offer, readHeader),
      claimed: optional(record.claimed, readHeader),
      admitted: record.admitted,
      acknowledged: record.acknowledged.map(readHeader),
      transfer: record.transfer,
      named: optional(record.named, readHeader),
      endorsement: optional(record.endorsement, readSignature),
      views: optional(record.views, readSync),
      acquired: optional(record.acquired, readCertificate),
      epochs: optional(record.epochs, readSync),
      view: record.view,
      proposal: optional(record.proposal, readCertificate),
      unlocked: optional(record.unlocked, readSignature),
      voted: optional(record.voted, readHeader),
      prepared: optional(record.prepared, readCertificate),
      lock: optional(record.lock, readCertificate),
      decision: optional(record.decision, readCertificate)
    }
  })
}

/** The certificate of a delivered height, without its value. Undefined if the height is not in the store. */
export function readDecision(height: number): Reading<Certificate | undefined> {
  return read(entryKey(height), (bytes) => readCertificate(proto.Certificate.decode(bytes)))
}

export function* readValue(height: number, header: Header): Reading<Uint8Array | undefined> {
  if (header.length === 0) return NO_BYTES
  const key = valueKey(height, header)
  const value = yield key
  if (value === undefined || value.length === header.length) return value
  throw new DamagedRecordError(`The record ${key} has ${value.length} bytes, not ${header.length}`)
}

/** A delivered height. Undefined if it is not in the store. @throws DamagedRecordError */
export function* readEntry(height: number): Reading<Entry | undefined> {
  const certificate = yield* readDecision(height)
  if (certificate === undefined) return undefined
  const value = yield* readValue(height, certificate.header)
  return value === undefined ? undefined : { height, certificate, value }
}

/** The keys to delete to prune a delivered height. A replica needs its last one. */
export function entryKeys(height: number, { header }: Certificate): string[] {
  const keys = header.length === 0 ? [entryKey(height)] : [entryKey(height), valueKey(height, header)]
  return isCheckpointHeight(height) ? [...keys, markKey(height)] : keys
}

/** The records that hold a delivered height. */
export function entryRecords({ height, certificate, value }: Entry): Map<string, Uint8Array> {
  const records = new Map([[entryKey(height), encodeCertificate(certificate)]])
  return certificate.header.length === 0 ? records : records.set(valueKey(height, certificate.header), value)
}
