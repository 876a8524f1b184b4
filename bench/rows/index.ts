import { coding } from './coding.js'
import { catchUp, longLog, memory } from './endurance.js'
import { faults } from './faults.js'
import { latency, members, sizes, throughput } from './speed.js'
import { bytes, capped, stark, vote } from './wire.js'

export const ROWS = {
  bytes,
  throughput,
  capped,
  faults,
  latency,
  vote,
  stark,
  memory,
  coding,
  'catch-up': catchUp,
  sizes,
  members,
  'long-log': longLog
}

export type RowName = keyof typeof ROWS
