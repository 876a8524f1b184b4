import { bundles, tab } from './browser.js'
import { changes } from './changes.js'
import { coding } from './coding.js'
import { crowd } from './crowd.js'
import { catchUp, longLog, memory } from './endurance.js'
import { faults, faultsOfSeven } from './faults.js'
import { distance, latency } from './latency.js'
import { checkpoints, commands, disk, largeState, restart } from './machine.js'
import { members, sizes, throughput } from './speed.js'
import { relays, stark } from './uplinks.js'
import { bytes, capped, vote } from './wire.js'

export const ROWS = {
  bytes,
  throughput,
  capped,
  faults,
  'faults-7': faultsOfSeven,
  latency,
  distance,
  vote,
  stark,
  relays,
  memory,
  coding,
  'catch-up': catchUp,
  sizes,
  members,
  crowd,
  'long-log': longLog,
  commands,
  checkpoints,
  restart,
  'large-state': largeState,
  disk,
  changes,
  bundles,
  tab
}

export type RowName = keyof typeof ROWS
