import type { Tally } from './engine/traffic.js'
import type { Check } from './errors.js'
import type { Run } from './run.js'

export interface Failure {
  check: Check
  message: string
  /** The command that repeats the run. */
  replay: string
  /** The last lines before the failure. */
  transcript: string[]
}

export interface Result {
  /** The options, with their defaults. */
  options: Run
  /** Whether every correct member delivered the heights that were asked for. */
  decided: boolean
  /** Whether no two correct members delivered different things at one height. */
  agreed: boolean
  /** The first check that failed, which ended the run. */
  failure?: Failure
  faulty: number[]
  /** The length of the log, and how many of its heights hold a value. */
  heights: number
  values: number
  /** How many times a correct member crashed. */
  crashes: number
  /** How many of those crashes cost it its store. */
  recoveries: number
  /** How many times a correct member skipped to a checkpoint. */
  skips: number
  /** How many changes of committee came into force. Only the scenario `changes` has this. */
  changes?: number
  /** By correct members, with repair. */
  bytesAfterGst: number
  /** (n − 1) times the bytes of the decided values: one honest broadcast of each. */
  floorBytes: number
  /** From GST until the last correct member delivered the last height that was asked for. */
  latencyDeltas: number
  gstDeltas: number
  traffic: { beforeGst: Tally; afterGst: Tally }
}
