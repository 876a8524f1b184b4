// The bits of security of one statement.
//
// Plonky3's estimator knows one field size, and is given that of the challenges. That is right for every error but the
// queries'. Under the random-words conjecture a query passes a false word with probability ρ + η, where ρ is the rate
// and η = ρ · log₂(e/ρ) / log₂ q. The committed matrices hold elements of the base field, so q is its size, and that
// doubles η. The estimator also gives only the largest error, and here they are added up.
import { claimBytes } from '../dist/sizes.js'

// These describe `crate/src/config.rs`.
const RATE = 1 / 4
const FOLDING = 8
const MAX_DEGREE = 5
const QUOTIENT_COLUMNS = 8
const BASE_FIELD_BITS = 64
const CHALLENGE_BITS = 127
/** Queries, then the bits of work before the queries, the batching, each fold and the out-of-domain point. */
export const STRENGTH = [44, 16, 10, 4, 4]

/** `estimated` and `proven` are Plonky3's figures, and `conjectured` is the claim. */
export function securityOf(scheme, length) {
  const [queries, queryWork, batchWork, foldWork, pointWork] = STRENGTH
  const { shape, statement } = scheme.describe({ height: 0, proposer: 0, length })
  const [estimated, proven] = scheme.engine.call('estimate', statement, new Uint8Array(claimBytes(shape.members)))
  const { width, witnessWidth } = scheme.program
  const rows = 2 ** shape.logHeight
  const eta = (RATE * Math.log2(Math.E / RATE)) / BASE_FIELD_BITS
  // How many values of each challenge would help a cheat, divided by the work that a try costs.
  const luckyChallenges = [
    ((2 * (width + witnessWidth) + QUOTIENT_COLUMNS) * rows) / RATE / 2 ** batchWork,
    // Each later round has an eighth of the domain, so all of them together count less than twice.
    (2 * (FOLDING - 1) * rows) / RATE / 2 ** foldWork,
    ((MAX_DEGREE + 1) * (rows + 1)) / 2 ** pointWork,
    // The combination of the constraints, of which there are fewer than this.
    2 ** 11,
    // The fingerprints of the shards and of the blocks.
    shape.members * (shape.blockRows + width) + shape.blocks
  ]
  const error = (RATE + eta) ** queries / 2 ** queryWork + luckyChallenges.reduce((x, y) => x + y) / 2 ** CHALLENGE_BITS
  return { conjectured: Math.min(estimated, -Math.log2(error)), estimated, proven }
}
