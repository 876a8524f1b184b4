// The keys and records of checkpoints. One record lists all that a store has, so no crash leaves a chunk behind.
import * as proto from '../generated/wire.js'
import { HASH_BYTES } from '../model/bytes.js'
import type { Certified, Contents, Mark } from '../model/checkpoint.js'
import { checkpointFields, readCheckpoint, readContents, readDerived } from '../wire/checkpoint.js'
import {
  encode,
  headFields,
  optional,
  type Readable,
  readCertificate,
  readSignature,
  required
} from '../wire/protobuf.js'
import { padded, read, type Reading } from './records.js'

const SHELF_VERSION = 1

export const SHELF_KEY = 'checkpoints'
/** The mark of the last height that a member skipped to. It has no entry for that height. */
export const SKIPPED_KEY = 'skipped'

/** Where the pieces of one checkpoint are stored. One height can have two: a diverged one, and the quorum's. */
export interface Box {
  readonly height: number
  readonly serial: number
  /** Only pieces below this may exist. */
  pieces: number
}

/** What this node's application gave, while no quorum is known to agree. */
export interface Draft {
  readonly box: Box
  readonly contents: Contents
  /** Present if this member has signed it. */
  readonly mark: Mark | undefined
}

export interface Held {
  readonly certified: Certified
  /** Absent if the node has the certificate alone. */
  readonly box: Box | undefined
}

/** A certified checkpoint that is being fetched. It has every piece below its box's count, but for the missing ones. */
export interface Partial {
  readonly certified: Certified
  readonly box: Box
  readonly missing: Set<number>
}

export interface ShelfState {
  /** This member signs no new checkpoint at or below this height. */
  signed: number
  serial: number
  held: Held | undefined
  partial: Partial | undefined
  /** The lowest first. */
  drafts: Draft[]
  /** To be deleted once nobody uses them, which after a restart is at once. */
  spare: Box[]
}

/** A certified checkpoint with all its chunks in the store. */
export interface StoredCheckpoint extends Contents {
  readonly height: number
  /** Tells its records from those of another copy. */
  readonly serial: number
}

/** Undefined if there are chunks, and the node lacks them. */
export function storedCheckpoint({ certified: { height, checkpoint }, box }: Held): StoredCheckpoint | undefined {
  const { application, root, chunks, bytes } = checkpoint
  if (box === undefined && chunks > 0) return undefined
  return { height, serial: box?.serial ?? 0, application, root, chunks, bytes }
}

/** The key of the index, for 0, and of each chunk from 1 on. With no chunks there is no index either. */
export function pieceKey({ height, serial }: { height: number; serial: number }, piece: number): string {
  return `chunk/${padded(height)}/${serial}/${piece}`
}

/** @param piece from 1 */
export function chunkHash(index: Uint8Array, piece: number): Uint8Array {
  return index.subarray((piece - 1) * HASH_BYTES, piece * HASH_BYTES)
}

const markFields = (mark: Mark): Readable<proto.MarkRecord> => ({ ...mark, head: headFields(mark.head) })

function readMarkFields(fields: proto.MarkRecord): Mark {
  return { ...readDerived(fields), decision: readCertificate(fields.decision) }
}

export const encodeMark = (mark: Mark): Uint8Array => encode(proto.MarkRecord.codec(), markFields(mark))

export function readMark(key: string): Reading<Mark | undefined> {
  return read(key, (bytes) => readMarkFields(proto.MarkRecord.decode(bytes)))
}

function certifiedFields({ certified, box }: Held): Readable<proto.CertifiedRecord> {
  return { ...certified, checkpoint: checkpointFields(certified.checkpoint), box }
}

function readHeld(record: proto.CertifiedRecord): Held {
  const checkpoint = readCheckpoint(record.checkpoint)
  const proof = { signature: readSignature(record.signature), decision: readCertificate(record.decision) }
  return { certified: { height: checkpoint.head.height, checkpoint, ...proof }, box: record.box }
}

export function encodeShelf({ signed, serial, held, partial, drafts, spare }: ShelfState): Uint8Array {
  return encode(proto.ShelfRecord.codec(), {
    version: SHELF_VERSION,
    signed,
    serial,
    held: optional(held, certifiedFields),
    partial: partial && { ...certifiedFields(partial), missing: [...partial.missing] },
    drafts: drafts.map((draft) => ({ ...draft, mark: optional(draft.mark, markFields) })),
    spare
  })
}

export function* readShelf(): Reading<ShelfState> {
  const state = yield* read(SHELF_KEY, (bytes): ShelfState => {
    const { version, signed, serial, held, partial, drafts, spare } = proto.ShelfRecord.decode(bytes)
    if (version !== SHELF_VERSION) throw new Error(`version ${version} is unknown; this is ${SHELF_VERSION}`)
    return {
      signed,
      serial,
      held: optional(held, readHeld),
      partial: partial && {
        ...readHeld(partial),
        box: required('box', partial.box),
        missing: new Set(partial.missing)
      },
      drafts: drafts.map(({ box, contents, mark }) => ({
        box: required('box', box),
        contents: readContents(contents),
        mark: optional(mark, readMarkFields)
      })),
      spare
    }
  })
  return state ?? { signed: 0, serial: 0, held: undefined, partial: undefined, drafts: [], spare: [] }
}
