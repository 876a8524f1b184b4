import { bytes, stark } from '@dare-consensus/stark'

/** Options for `startCluster`. Under the rule `bytes`, every value is valid. */
export const MODES = {
  dare: { mode: 'dare', init: {} },
  stark: { mode: 'stark', rule: bytes, init: { stark: stark(bytes) } }
} as const
