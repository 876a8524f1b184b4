// Everything that differs between protocols. A new one needs a row here and nothing else.
import type { Parameters, Settings } from '@dare-consensus/core'
import { DARE_PHASES, type Phases } from '@dare-consensus/core/internal'
import { shiftDisperser, shiftQuad, type ShiftPlan } from '../scenarios/shift-plans.js'
import { QUAD_PHASES } from './quad.js'

export interface Protocol {
  settings: Partial<Settings>
  phases: Phases
  /** Whether its messages are those of the wire format. */
  onTheWire: boolean
  /** Whether it promises to decide every correct member's proposal. */
  fair: boolean
  /** How many copies of a value correct members may send for one height after GST, if the paper bounds it. */
  maxCopies: ((parameters: Parameters) => number) | undefined
  shift: (parameters: Parameters) => ShiftPlan
}

const dare: Protocol = {
  settings: {},
  phases: DARE_PHASES,
  onTheWire: true,
  fair: true,
  maxCopies: ({ members }) => (5 * Math.ceil(Math.sqrt(members)) + 8) * members,
  shift: shiftDisperser
}

export const PROTOCOLS = {
  dare,
  'dare-paper': { ...dare, settings: { opening: false, retrievalOnDemand: false }, fair: false },
  quad: {
    settings: { opening: false },
    phases: QUAD_PHASES,
    onTheWire: false,
    fair: false,
    maxCopies: undefined,
    shift: shiftQuad
  }
} satisfies Record<string, Protocol>

export type ProtocolName = keyof typeof PROTOCOLS
