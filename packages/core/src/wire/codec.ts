import { reader, writer } from 'protons-runtime'
import * as proto from '../generated/wire.js'
import { NO_BYTES } from '../model/bytes.js'
import { MalformedMessageError } from '../model/errors.js'
import type { Body, Message, MessageKind } from '../model/messages.js'
import { encode, readCertificate, readHeader, readNumber, readSignature } from './protobuf.js'

const WIRE_VERSION = 1

/** No message is longer than its payload, claim and proof plus this. */
export const MAX_ENVELOPE_BYTES = 1024
const MAX_BODY_BYTES = 1000

const VERSION_TAG = (1 << 3) | 0
const BODY_TAG = (2 << 3) | 2

/** What travels outside the body, in this order, and the tag of each. */
const ATTACHMENTS = [
  ['claim', (4 << 3) | 2],
  ['proof', (5 << 3) | 2],
  ['payload', (3 << 3) | 2]
] as const

type Attachments = Record<(typeof ATTACHMENTS)[number][0], Uint8Array>

const KIND_CODES: Record<MessageKind, number> = {
  waiting: 1,
  opening: 2,
  offer: 3,
  decline: 4,
  dispersal: 5,
  ack: 6,
  confirm: 7,
  'view-completed': 8,
  'enter-view': 9,
  'epoch-completed': 10,
  'enter-epoch': 11,
  'view-change': 12,
  prepare: 13,
  'prepare-vote': 14,
  precommit: 15,
  'precommit-vote': 16,
  commit: 17,
  'commit-vote': 18,
  decide: 19,
  ask: 20,
  symbol: 21,
  status: 22,
  resend: 23,
  fetch: 24,
  value: 25,
  absent: 26,
  turn: 27,
  'shard-dispersal': 28,
  shard: 29,
  'value-vote': 30,
  certified: 31,
  probe: 32,
  reached: 33
}

const KINDS = new Map(Object.entries(KIND_CODES).map(([kind, code]) => [code, kind as MessageKind]))

/** Encodes a message as pieces to be sent one after the other. The payload is the last piece, and is not copied. */
export function encodeMessage(message: Message): Uint8Array[] {
  const body = encode(proto.Body.codec(), { ...message, kind: KIND_CODES[message.kind] })
  let envelope = writer().uint32(VERSION_TAG).uint32(WIRE_VERSION).uint32(BODY_TAG).bytes(body)
  const attachments: Partial<Attachments> = 'payload' in message ? message : {}
  const pieces: Uint8Array[] = []
  for (const [name, tag] of ATTACHMENTS) {
    const bytes = attachments[name]
    if (bytes === undefined || bytes.length === 0) continue
    pieces.push(envelope.uint32(tag).uint32(bytes.length).finish(), bytes)
    envelope = writer()
  }
  return pieces.length === 0 ? [envelope.finish()] : pieces
}

/**
 * Checks a message's form, though not its signatures. The payload is a view of `bytes`.
 *
 * @throws MalformedMessageError
 */
export function decodeMessage(bytes: Uint8Array): Message {
  try {
    const { body, attachments } = openEnvelope(bytes)
    const message = { ...readBody(body, attachments), height: readNumber('height', body.height) }
    for (const [name] of ATTACHMENTS) {
      if (attachments[name].length > 0 && !(name in message)) throw new Error(`${message.kind} takes no ${name}`)
    }
    return message
  } catch (cause) {
    throw new MalformedMessageError(`Malformed message: ${cause instanceof Error ? cause.message : ''}`, { cause })
  }
}

/** Strict about order and length, so that parsing takes the same short time whatever the size of the message. */
function openEnvelope(bytes: Uint8Array): { body: proto.Body; attachments: Attachments } {
  const input = reader(bytes)
  if (input.uint32() !== VERSION_TAG) throw new Error('it does not start with a version')
  const version = input.uint32()
  if (version !== WIRE_VERSION) throw new Error(`wire version ${version} is unknown; this is version ${WIRE_VERSION}`)
  if (input.uint32() !== BODY_TAG) throw new Error('it has no body')
  const body = input.bytes()
  if (body.length > MAX_BODY_BYTES) throw new Error(`its body is over ${MAX_BODY_BYTES} bytes`)
  const attachments: Attachments = { claim: NO_BYTES, proof: NO_BYTES, payload: NO_BYTES }
  let ends = body
  for (const [name, tag] of ATTACHMENTS) {
    if (ends.length === 0 || bytes[input.pos] !== tag) continue
    input.uint32()
    ends = attachments[name] = input.bytes()
  }
  if (ends.length === 0 || ends.byteOffset + ends.length !== bytes.byteOffset + bytes.length) {
    throw new Error('it does not end where it says')
  }
  return { body: proto.Body.decode(body), attachments }
}

function readBody(body: proto.Body, { claim, proof, payload }: Attachments): Body {
  const kind = KINDS.get(body.kind)
  const view = readNumber('view', body.view)
  switch (kind) {
    case 'waiting':
    case 'opening':
      return { kind, member: body.member }
    case 'offer':
      return { kind, header: readHeader(body.header), signature: readSignature(body.signature), payload }
    case 'dispersal':
      return body.signature === undefined
        ? { kind, header: readHeader(body.header), payload }
        : { kind, header: readHeader(body.header), signature: readSignature(body.signature), payload }
    case 'shard-dispersal': {
      const signed = body.signature && { signature: readSignature(body.signature) }
      return { kind, header: readHeader(body.header), ...signed, claim, proof, payload }
    }
    case 'shard':
      return { kind, claim, payload }
    case 'turn':
    case 'value-vote':
      return { kind, signature: readSignature(body.signature) }
    case 'probe':
      return { kind, view }
    case 'ack':
      return { kind, opened: body.opened, signature: readSignature(body.signature) }
    case 'view-completed':
    case 'enter-view':
    case 'epoch-completed':
    case 'enter-epoch':
    case 'prepare-vote':
    case 'precommit-vote':
    case 'commit-vote':
      return { kind, view, signature: readSignature(body.signature) }
    case 'view-change':
    case 'reached':
      return body.certificate === undefined
        ? { kind, view }
        : { kind, view, certificate: readCertificate(body.certificate) }
    case 'prepare':
      return { kind, view, certificate: readCertificate(body.certificate) }
    case 'confirm':
    case 'precommit':
    case 'commit':
    case 'decide':
    case 'certified':
    case 'status':
      return { kind, certificate: readCertificate(body.certificate) }
    case 'symbol':
      return { kind, member: body.member, payload }
    case 'value':
      return { kind, certificate: readCertificate(body.certificate), payload }
    case 'decline':
    case 'ask':
    case 'resend':
    case 'fetch':
    case 'absent':
      return { kind }
    case undefined:
      throw new Error(`kind ${body.kind} is unknown`)
  }
}
