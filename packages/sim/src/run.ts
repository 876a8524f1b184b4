import type { ProtocolName, ScenarioName } from './names.js'

/** The same options always give the same run. */
export interface Options {
  /** Default: `dare`. */
  protocol?: ProtocolName
  /** Default: `good`. */
  scenario?: ScenarioName
  /** n, from 1 to 256. Default: 4. */
  nodes?: number
  /** L: the bytes in a value. Default: 1 MiB. */
  size?: number
  /** Default: 1. */
  seed?: number
  /** 1, the default, isolates one value, however many heights it takes. More runs the log until it is at least this long. */
  heights?: number
  /** Default: all; under an adversary, drawn from the seed. */
  proposers?: 'all' | 'one'
  /** W. Default: the cluster's default; under an adversary, drawn from the seed. */
  window?: number
  /** δ. Default: 500. */
  deltaMs?: number
  /** How long a message takes in the scenario `good`. Default: δ. */
  delayMs?: number
  /** Each member's uplink. Default: unlimited; under an adversary, drawn from the seed. */
  bytesPerSecond?: number
}

/** Options with their defaults filled in. */
export type Run = Options &
  Required<Pick<Options, 'protocol' | 'scenario' | 'nodes' | 'size' | 'seed' | 'heights' | 'deltaMs'>>
