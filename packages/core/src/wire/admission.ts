// The one place where a peer's message is held against the cluster's limits. The machines rely on what passes here.
import { sameBytes } from '../model/bytes.js'
import { isCheckpointHeight, MAX_APPLICATION_LENGTH, MAX_CHUNK_BYTES } from '../model/checkpoint.js'
import { MAX_ENTRY_BYTES, MAX_MEMBERS, MAX_RECEIPT_BYTES, PUBLIC_SHARE_BYTES } from '../model/committee.js'
import { type Header, holdsValue, isMarker, NO_HASH } from '../model/header.js'
import {
  type BodyOf,
  headerOf,
  isCatchUpBody,
  isChangeBody,
  isCheckpointBody,
  isOpeningBody,
  isTransferBody,
  type Message,
  NO_HEIGHT,
  onlyInDare,
  onlyInStark
} from '../model/messages.js'
import { maxOpenTransfers, mayTransfer, type Parameters, travelsWhole } from '../model/parameters.js'
import type { ProofSizes } from '../model/proof-system.js'

/** The most that a message may carry outside its body, unless it is about checkpoints or committees, which need MAX_CHUNK_BYTES. */
export function maxPayloadBytes({ maxValueBytes }: Parameters, sizes?: ProofSizes): number {
  if (sizes === undefined) return maxValueBytes
  return Math.max(maxValueBytes, sizes.claimBytes + sizes.maxProofBytes + sizes.shardBytes(maxValueBytes))
}

/** Why no correct member could have sent this message, if that is plain without any signature or state. */
export function objection(
  parameters: Parameters,
  from: number,
  to: number,
  message: Message,
  sizes?: ProofSizes
): string | undefined {
  const fault = commonObjection(parameters, message)
  if (fault !== undefined) return fault

  switch (message.kind) {
    case 'offer': {
      const { proposer, opened, empty, length } = message.header
      if (proposer !== from || !opened || empty) return 'a bad header'
      const bare = message.payload.length === 0 && holdsValue(message.header) && mayTransfer(parameters, length)
      return lengthObjection(travelsWhole(parameters, message.header) && !bare ? length : 0, message.payload)
    }
    case 'vouch':
      return message.header.proposer === from && message.header.opened ? undefined : 'a bad header'
    case 'announce':
      return holdsValue(message.header) ? forwardingObjection(from, message) : 'a bad header'
    case 'prepare-value': {
      const { proposer, empty, length } = message.header
      if (!empty && !travelsWhole(parameters, message.header)) return 'a value that is not small'
      return forwardingObjection(from, message) ?? lengthObjection(proposer === to ? 0 : length, message.payload)
    }
    case 'manifest':
      return transferObjection(parameters, from, message) ?? relaysObjection(parameters, from, message.relays)
    case 'piece':
      if (message.member === to) return "its receiver's own value"
      return message.payload.length > parameters.maxValueBytes ? 'a payload over the limit' : undefined
    case 'parcel':
      return transferObjection(parameters, from, message) ?? shardObjection(message, sizes)
    case 'dispersal':
      return dispersalObjection(from, message.header) ?? lengthObjection(message.header.length, message.payload)
    case 'value':
      return lengthObjection(message.certificate.header.length, message.payload)
    case 'symbol':
      if (message.member !== from && message.member !== to) return "another member's position"
      return message.payload.length >
        Math.ceil(Math.max(parameters.maxValueBytes, MAX_ENTRY_BYTES) / parameters.dataSymbols)
        ? 'a payload over the limit'
        : undefined
    case 'shard-dispersal':
      if (message.header.protocol === true) return 'a bad header'
      return (
        dispersalObjection(from, message.header) ?? shardObjection(message, message.header.empty ? undefined : sizes)
      )
    case 'shard':
      return message.claim.length === sizes?.claimBytes &&
        message.payload.length <= sizes.shardBytes(parameters.maxValueBytes)
        ? undefined
        : 'a payload over the limit'
    case 'attest':
      if (message.application.length > MAX_APPLICATION_LENGTH) return 'a name over the limit'
      return isCheckpointHeight(message.checkpoint) ? undefined : 'a height that has no checkpoint'
    case 'checkpoint':
      if (message.payload.length > MAX_CHUNK_BYTES) return 'a payload over the limit'
      return isCheckpointHeight(message.checkpoint) ? undefined : 'a height that has no checkpoint'
    case 'chunk':
      return message.payload.length > MAX_CHUNK_BYTES ? 'a payload over the limit' : undefined
    case 'dealing':
      return message.payload.length > MAX_MEMBERS * PUBLIC_SHARE_BYTES ? 'a payload over the limit' : undefined
    case 'receipt':
      return message.payload.length > MAX_RECEIPT_BYTES ? 'a payload over the limit' : undefined
    case 'charter':
      return message.payload.length > MAX_ENTRY_BYTES ? 'a payload over the limit' : undefined
    case 'confirm':
      return message.certificate.view === 0 ? undefined : 'a QC for a dispersal certificate'
    case 'prepare':
    case 'view-change':
      return (message.certificate?.view ?? 0) < message.view ? undefined : 'a QC that is not from an earlier view'
    default:
      return undefined
  }
}

function commonObjection(parameters: Parameters, message: Message): string | undefined {
  if (parameters.mode === 'stark' ? onlyInDare(message) : onlyInStark(message)) return 'a kind from the other mode'
  if (!parameters.opening && (isOpeningBody(message) || isTransferBody(message))) return NO_OPENING
  if (isTransferBody(message)) {
    if (message.height !== NO_HEIGHT || message.transfer < 1) return 'no transfer'
  } else if (isCheckpointBody(message) || isChangeBody(message)) {
    if (message.height !== NO_HEIGHT) return 'a height'
  } else if (message.height < 1) {
    return 'a height below 1'
  }
  if ('member' in message && message.member >= parameters.members) return 'an unknown member'
  // Their certificates may be any committee's. Only a signature can judge those.
  const header = isCatchUpBody(message) || isCheckpointBody(message) ? undefined : headerOf(message)
  return header && headerObjection(parameters, header)
}

const NO_OPENING = 'an opening, in a cluster that has none'

function headerObjection({ members, maxValueBytes, opening }: Parameters, header: Header): string | undefined {
  if (header.proposer >= members) return 'an unknown proposer'
  if (header.empty && header.protocol === true) return 'a bad header'
  if (header.length > (header.protocol === true ? MAX_ENTRY_BYTES : maxValueBytes)) return 'a value over the limit'
  if (header.opened && !opening) return NO_OPENING
  const blank = header.length === 0 && (sameBytes(header.hash, NO_HASH) || isMarker(header))
  return header.empty && !blank ? 'an empty header with a value' : undefined
}

function forwardingObjection(
  from: number,
  { header, signature }: BodyOf<'announce' | 'prepare-value'>
): string | undefined {
  if (!header.opened) return 'a bad header'
  return header.proposer !== from && (header.empty || signature === undefined) ? "another member's name" : undefined
}

function dispersalObjection(from: number, { proposer, opened }: Header): string | undefined {
  return proposer !== from ? "another member's name" : opened ? 'a bad header' : undefined
}

function transferObjection(
  parameters: Parameters,
  from: number,
  { header, open }: BodyOf<'manifest' | 'parcel'>
): string | undefined {
  if (header.proposer !== from) return "another member's name"
  if (!header.opened || !holdsValue(header) || !mayTransfer(parameters, header.length)) return 'a bad header'
  return open.length < maxOpenTransfers(parameters) ? undefined : 'too many open transfers'
}

/** With fewer relays each stripe would be longer, and a faulty proposer could make every member pass on a whole value. */
function relaysObjection({ members, quorum }: Parameters, from: number, relays: number[]): string | undefined {
  const sound = relays.every((relay, index) => relay !== from && relay < members && relay > (relays[index - 1] ?? -1))
  return sound && relays.length >= quorum - 1 ? undefined : 'bad relays'
}

/** @param sizes undefined for "nothing", which carries nothing */
function shardObjection(
  { header, claim, proof, payload }: BodyOf<'shard-dispersal' | 'parcel'>,
  sizes: ProofSizes | undefined
): string | undefined {
  if (proof.length > (sizes?.maxProofBytes ?? 0)) return 'a proof over the limit'
  return (
    lengthObjection(sizes?.claimBytes ?? 0, claim) ?? lengthObjection(sizes?.shardBytes(header.length) ?? 0, payload)
  )
}

function lengthObjection(length: number, payload: Uint8Array): string | undefined {
  return payload.length === length ? undefined : 'a payload of the wrong length'
}
