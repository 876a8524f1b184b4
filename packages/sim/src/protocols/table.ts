// What differs between protocols. The adversaries also ask which mode of core it is.
import type { MessageKind, Parameters, Settings } from '@dare-consensus/core'
import { DARE_PHASES, type DarePhases } from '@dare-consensus/core/internal'
import { proofSizes } from '../crypto/stand-in-proofs.js'
import type { ProtocolName } from '../names.js'
import { QUAD_PHASES } from './quad.js'
import { shiftDisperser, type ShiftPlan, shiftQuad, shiftStark } from './shift-plans.js'

export interface Protocol {
  settings: Partial<Settings>
  phases: DarePhases
  /** Whether its messages are those of the wire format. */
  onTheWire: boolean
  /** Whether it promises to decide every correct member's proposal. */
  fair: boolean
  /** Its kinds of message that play the parts of DARE's, where they differ. */
  kinds: Partial<Record<MessageKind, MessageKind>>
  /** The payloads that correct members may send for one height after GST, if the paper bounds them. */
  maxBytes: ((parameters: Parameters) => number) | undefined
  shift: (parameters: Parameters) => ShiftPlan
}

const dare: Protocol = {
  settings: {},
  phases: DARE_PHASES,
  onTheWire: true,
  fair: true,
  kinds: {},
  maxBytes: ({ members, maxValueBytes, dataSymbols }) =>
    (5 * Math.ceil(Math.sqrt(members)) + 8) * members * Math.ceil(maxValueBytes / dataSymbols) * dataSymbols,
  shift: shiftDisperser
}

/** Each member sends each other one proof and two shards at most, besides one transfer, and n shards come to about three values. */
function maxStarkBytes(parameters: Parameters): number {
  const { members, maxValueBytes } = parameters
  const sizes = proofSizes(parameters)
  const shardBytes = sizes.claimBytes + sizes.shardBytes(maxValueBytes)
  return (members - 1) * ((members + 1) * (sizes.maxProofBytes + shardBytes) + members * shardBytes)
}

export const PROTOCOLS: Record<ProtocolName, Protocol> = {
  dare,
  'dare-paper': { ...dare, settings: { opening: false, retrievalOnDemand: false }, fair: false },
  quad: {
    settings: { opening: false },
    phases: QUAD_PHASES,
    onTheWire: false,
    fair: false,
    kinds: {},
    maxBytes: undefined,
    shift: shiftQuad
  },
  stark: {
    ...dare,
    settings: { mode: 'stark' },
    kinds: { piece: 'parcel', manifest: 'parcel', dispersal: 'shard-dispersal', symbol: 'shard' },
    maxBytes: maxStarkBytes,
    shift: shiftStark
  }
}
