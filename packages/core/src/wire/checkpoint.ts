// A checkpoint's one encoding, which is what members sign.
import * as proto from '../generated/wire.js'
import { sameBytes } from '../model/bytes.js'
import { type Certified, type Checkpoint, type Contents, type Derived, MAX_CHUNKS } from '../model/checkpoint.js'
import type { BodyOf } from '../model/messages.js'
import { decodeMembership } from './membership.js'
import {
  encode,
  headFields,
  optional,
  type Readable,
  readHash,
  readHeadFields,
  readNumber,
  required
} from './protobuf.js'

export function readContents(field: proto.Contents | undefined): Contents {
  const { application, root, chunks, bytes } = required('contents', field)
  if (chunks > MAX_CHUNKS) throw new Error(`it has ${chunks} chunks`)
  return { application, root: readHash('root', root), chunks, bytes: readNumber('size', bytes) }
}

export function checkpointFields({ head, membership, ...contents }: Checkpoint): Readable<proto.Checkpoint> {
  return { head: headFields(head), contents, membership }
}

export function readDerived({ head, membership }: proto.Checkpoint | proto.MarkRecord): Derived {
  return { head: readHeadFields(head), ...(membership.length > 0 && { membership: new Uint8Array(membership) }) }
}

export function readCheckpoint(field: proto.Checkpoint | undefined): Checkpoint {
  const fields = required('checkpoint', field)
  return { ...readDerived(fields), ...readContents(fields.contents) }
}

export function encodeCheckpoint(checkpoint: Checkpoint): Uint8Array {
  return encode(proto.Checkpoint.codec(), checkpointFields(checkpoint))
}

/** Undefined unless this version understands every byte: to skip to part of a checkpoint would be unsafe. */
export function decodeCheckpoint(bytes: Uint8Array): Checkpoint | undefined {
  try {
    const checkpoint = readCheckpoint(proto.Checkpoint.decode(bytes))
    optional(checkpoint.membership, decodeMembership)
    return sameBytes(encodeCheckpoint(checkpoint), bytes) ? checkpoint : undefined
  } catch {
    return undefined
  }
}

export function checkpointBody(certified: Certified, kept: boolean): BodyOf<'checkpoint'> {
  const { height, checkpoint, decision: certificate, signature } = certified
  return { kind: 'checkpoint', checkpoint: height, kept, certificate, signature, payload: encodeCheckpoint(checkpoint) }
}
