// A checkpoint's one encoding, which is what members sign.
import * as proto from '../generated/wire.js'
import { sameBytes } from '../model/bytes.js'
import { type Certified, type Checkpoint, type Contents, MAX_CHUNKS } from '../model/checkpoint.js'
import type { BodyOf } from '../model/messages.js'
import { encode, headFields, type Readable, readHash, readHeadFields, readNumber, required } from './protobuf.js'

/** A window of 256 turns and 256 offenders take less than half of this. */
export const MAX_CHECKPOINT_BYTES = 24 * 1024

export function readContents(field: proto.Contents | undefined): Contents {
  const { application, root, chunks, bytes } = required('contents', field)
  if (chunks > MAX_CHUNKS) throw new Error(`it has ${chunks} chunks`)
  return { application, root: readHash('root', root), chunks, bytes: readNumber('size', bytes) }
}

export function checkpointFields({ head, ...contents }: Checkpoint): Readable<proto.Checkpoint> {
  return { head: headFields(head), contents }
}

export function readCheckpoint(field: proto.Checkpoint | undefined): Checkpoint {
  const { head, contents } = required('checkpoint', field)
  return { head: readHeadFields(head), ...readContents(contents) }
}

export function encodeCheckpoint(checkpoint: Checkpoint): Uint8Array {
  return encode(proto.Checkpoint.codec(), checkpointFields(checkpoint))
}

/** Undefined unless this version understands every byte: to skip to part of a checkpoint would be unsafe. */
export function decodeCheckpoint(bytes: Uint8Array): Checkpoint | undefined {
  try {
    const checkpoint = readCheckpoint(proto.Checkpoint.decode(bytes))
    return sameBytes(encodeCheckpoint(checkpoint), bytes) ? checkpoint : undefined
  } catch {
    return undefined
  }
}

export function checkpointBody(certified: Certified, kept: boolean): BodyOf<'checkpoint'> {
  const { height, checkpoint, decision: certificate, signature } = certified
  return { kind: 'checkpoint', checkpoint: height, kept, certificate, signature, payload: encodeCheckpoint(checkpoint) }
}
