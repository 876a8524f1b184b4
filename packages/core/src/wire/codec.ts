import { reader, writer } from 'protons-runtime'
import * as proto from '../generated/wire.js'
import { NO_BYTES, sameBytes } from '../model/bytes.js'
import { type Header, NO_HASH } from '../model/header.js'
import { MalformedMessageError } from '../model/errors.js'
import { type Body, type Message, type MessageKind, namesCommittee } from '../model/messages.js'
import { encode, readCertificate, readHash, readHeader, readNumber, readSignature } from './protobuf.js'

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

/** 2 and 27 were used by release 0.1.0. Observers of that release still read STATUS, FETCH and ABSENT. */
const KIND_CODES: Record<MessageKind, number> = {
  waiting: 1,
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
  'shard-dispersal': 28,
  shard: 29,
  'value-vote': 30,
  certified: 31,
  probe: 32,
  reached: 33,
  request: 34,
  admit: 35,
  announce: 36,
  lack: 37,
  'prepare-value': 38,
  'prepare-share': 39,
  manifest: 40,
  piece: 41,
  want: 42,
  'want-hashes': 43,
  hashes: 44,
  refuse: 45,
  have: 46,
  lost: 47,
  parcel: 48,
  attest: 49,
  checkpoint: 50,
  keep: 51,
  poll: 52,
  'want-chunk': 53,
  'no-chunk': 54,
  chunk: 55,
  away: 56,
  await: 57,
  hello: 58,
  dealing: 59,
  receipt: 60,
  'charter-share': 61,
  charter: 62,
  vouch: 63
}

const KINDS = new Map(Object.entries(KIND_CODES).map(([kind, code]) => [code, kind as MessageKind]))

/** Encodes a message as pieces to be sent one after the other. The payload is the last piece, and is not copied. */
export function encodeMessage(message: Message): Uint8Array[] {
  const relays = 'relays' in message ? Uint8Array.from(message.relays) : undefined
  const body = encode(proto.Body.codec(), { ...abridged(message), kind: KIND_CODES[message.kind], relays })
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

/** Every member sends every other these two at each height, so the zeros of a "nothing" are left out of them. */
function abridged(message: Message): Message {
  const short = (header: Header): Header =>
    header.empty && sameBytes(header.hash, NO_HASH) ? { ...header, hash: NO_BYTES } : header
  if (message.kind === 'prepare-share') return { ...message, header: short(message.header) }
  if (message.kind !== 'decide') return message
  return { ...message, certificate: { ...message.certificate, header: short(message.certificate.header) } }
}

/**
 * Checks a message's form, though not its signatures. The payload is a view of `bytes`.
 *
 * @throws MalformedMessageError
 */
export function decodeMessage(bytes: Uint8Array): Message {
  try {
    const { body, attachments } = openEnvelope(bytes)
    const message: Message = { ...readBody(body, attachments), height: readNumber('height', body.height) }
    if (body.committee > 0 && namesCommittee(message)) message.committee = body.committee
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
  const transfer = readNumber('transfer', body.transfer)
  const checkpoint = readNumber('checkpoint', body.checkpoint)
  const signed = body.signature && { signature: readSignature(body.signature) }
  const open = (): number[] => body.open.map((each) => readNumber('open transfer', each))
  switch (kind) {
    case 'waiting':
      return { kind, member: body.member }
    case 'admit':
      return { kind, member: body.member, waits: body.waits }
    case 'offer':
      return { kind, header: readHeader(body.header), signature: readSignature(body.signature), payload }
    case 'vouch':
      return { kind, header: readHeader(body.header) }
    case 'announce':
      return { kind, header: readHeader(body.header), ...signed }
    case 'prepare-value':
      return { kind, header: readHeader(body.header), ...signed, payload }
    case 'prepare-share':
      return { kind, header: readHeader(body.header), signature: readSignature(body.signature) }
    case 'manifest':
      return { kind, transfer, view, header: readHeader(body.header), relays: [...body.relays], open: open() }
    case 'piece':
      return { kind, member: body.member, transfer, piece: body.piece, payload }
    case 'want':
      return { kind, transfer, piece: body.piece }
    case 'want-hashes':
    case 'refuse':
    case 'have':
    case 'lost':
      return { kind, transfer }
    case 'hashes':
      return { kind, transfer, payload }
    case 'parcel':
      return { kind, transfer, header: readHeader(body.header), open: open(), claim, proof, payload }
    case 'dispersal':
      return { kind, header: readHeader(body.header), payload }
    case 'shard-dispersal':
      return { kind, header: readHeader(body.header), claim, proof, payload }
    case 'shard':
      return { kind, transfer, claim, payload }
    case 'value-vote':
    case 'charter-share':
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
      return { kind, view, ...(body.certificate && { certificate: readCertificate(body.certificate) }), ...signed }
    case 'reached':
      return { kind, view, ...(body.certificate && { certificate: readCertificate(body.certificate) }) }
    case 'prepare':
      return { kind, view, certificate: readCertificate(body.certificate), ...signed }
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
    case 'attest':
      return { kind, checkpoint, application: body.application, digest: readHash('digest', body.digest), ...signed }
    case 'checkpoint': {
      const certificate = readCertificate(body.certificate)
      return { kind, checkpoint, kept: body.kept, certificate, signature: readSignature(body.signature), payload }
    }
    case 'keep':
      return { kind, checkpoint, after: readNumber('height', body.after) }
    case 'want-chunk':
    case 'no-chunk':
      return { kind, checkpoint, piece: body.piece }
    case 'chunk':
      return { kind, checkpoint, piece: body.piece, payload }
    case 'dealing':
      return { kind, adoption: readNumber('adoption', body.adoption), secret: readHash('piece', body.secret), payload }
    case 'receipt':
      return { kind, adoption: readNumber('adoption', body.adoption), payload }
    case 'charter':
      return { kind, payload }
    case 'hello':
    case 'await':
    case 'poll':
    case 'request':
    case 'decline':
    case 'lack':
    case 'ask':
    case 'resend':
    case 'fetch':
    case 'absent':
    case 'away':
      return { kind }
    case undefined:
      throw new Error(`kind ${body.kind} is unknown`)
  }
}
