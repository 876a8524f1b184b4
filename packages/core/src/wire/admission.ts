// The one place where a peer's message is held against the cluster's limits. The machines rely on what passes here.
import { sameBytes } from '../model/bytes.js'
import { type Header, NO_HASH } from '../model/header.js'
import { type BodyOf, isDareBody, isStarkBody, type Message } from '../model/messages.js'
import type { Parameters } from '../model/parameters.js'
import type { ProofSizes } from '../model/proof-system.js'

/** The most that a message may carry outside its body. */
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
  if (parameters.mode === 'stark' ? isDareBody(message) : isStarkBody(message)) return 'a kind from the other mode'
  if (message.height < 1) return 'a height below 1'
  if ('member' in message && message.member >= parameters.members) return 'an unknown member'
  const header =
    'header' in message ? message.header : 'certificate' in message ? message.certificate?.header : undefined
  const fault = header === undefined ? undefined : headerObjection(parameters, header)
  if (fault !== undefined) return fault

  switch (message.kind) {
    case 'offer':
      if (message.header.proposer !== from || !message.header.opened || message.header.empty) return 'a bad header'
      return lengthObjection(message.header.length, message.payload)
    case 'dispersal': {
      const { proposer, opened, empty, length } = message.header
      if (proposer !== from && (!opened || empty || message.signature === undefined)) return "another member's name"
      return lengthObjection(proposer === to ? 0 : length, message.payload)
    }
    case 'value':
      return lengthObjection(message.certificate.header.length, message.payload)
    case 'symbol':
      if (message.member !== from && message.member !== to) return "another member's position"
      return message.payload.length > Math.ceil(parameters.maxValueBytes / parameters.dataSymbols)
        ? 'a payload over the limit'
        : undefined
    case 'shard-dispersal':
      if (message.header.proposer !== from) return "another member's name"
      return dispersalObjection(message, message.header.empty ? undefined : sizes)
    case 'shard':
      return message.claim.length === sizes?.claimBytes &&
        message.payload.length <= sizes.shardBytes(parameters.maxValueBytes)
        ? undefined
        : 'a payload over the limit'
    case 'confirm':
      return message.certificate.view === 0 ? undefined : 'a QC for a dispersal certificate'
    case 'prepare':
    case 'view-change':
      return (message.certificate?.view ?? 0) < message.view ? undefined : 'a QC that is not from an earlier view'
    default:
      return undefined
  }
}

function headerObjection({ members, maxValueBytes, opening }: Parameters, header: Header): string | undefined {
  if (header.proposer >= members) return 'an unknown proposer'
  if (header.length > maxValueBytes) return 'a value over the limit'
  if (header.opened && !opening) return 'an opening, in a cluster that has none'
  if (header.empty && (header.length > 0 || !sameBytes(header.hash, NO_HASH))) return 'an empty header with a value'
  return undefined
}

/** @param sizes undefined for "nothing", which carries nothing */
function dispersalObjection(
  { header, claim, proof, payload }: BodyOf<'shard-dispersal'>,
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
