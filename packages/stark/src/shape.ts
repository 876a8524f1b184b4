// The dimensions of a matrix, its shards and its proof. They follow from the rule, n and the value's length, and are
// never read from a proof.
import { CELL_BYTES, type Program } from './program.js'
import { MAX_LOG_HEIGHT } from './rules/bounds.js'

export const MAX_MEMBERS = 256
export const DIGEST_BYTES = 32
/** An element of the quadratic extension. */
const FINGERPRINT_BYTES = 16

// These describe the parameters in `crate/src/config.rs`, to predict a proof's size. They do not set them.
const QUERIES = 44
const LOG_BLOWUP = 2
const LOG_ARITY = 3
const MAX_LOG_FINAL_LENGTH = 8

/** One round of folding must fit. */
const MIN_LOG_HEIGHT = LOG_ARITY
/** WebAssembly addresses 4 GiB. The rest is left for the allocator's gaps. */
const PROVER_MEMORY_BYTES = 3 * 2 ** 30
/** However much is free, Rust allocates no more than this at once in a 32-bit memory. */
const MAX_ALLOCATION_BYTES = 2 ** 31 - 1

export interface Shape {
  members: number
  /** k = t + 1. */
  blocks: number
  /** The rows that hold bytes of the value. All later ones are zero. */
  rows: number
  blockRows: number
  logHeight: number
  /** A shard without its path. */
  symbolBytes: number
}

export const blocksFor = (members: number): number => Math.floor((members - 1) / 3) + 1
export const log2Ceiling = (count: number): number => (count <= 1 ? 0 : (count - 1).toString(2).length)
export const claimSize = (members: number): number => 2 * DIGEST_BYTES + FINGERPRINT_BYTES * blocksFor(members)
export const shardSize = ({ symbolBytes, members }: Shape): number => symbolBytes + DIGEST_BYTES * log2Ceiling(members)

export function shapeOf({ places, width }: Program, members: number, length: number): Shape {
  const blocks = blocksFor(members)
  const rows = Math.ceil(length / places.length)
  const blockRows = Math.max(Math.ceil(rows / blocks), 1)
  const logHeight = Math.max(log2Ceiling(rows), MIN_LOG_HEIGHT)
  return { members, blocks, rows, blockRows, logHeight, symbolBytes: blockRows * width * CELL_BYTES }
}

const extendedBytes = (columns: number): number => (columns * CELL_BYTES) << LOG_BLOWUP

/** The bytes of value in the tallest matrix of at most `rows` rows. */
const bytesWithin = ({ places }: Program, rows: number): number =>
  places.length * 2 ** Math.min(Math.floor(Math.log2(rows)), MAX_LOG_HEIGHT)

/**
 * The largest `maxValueBytes` that a cluster may have: the longest value whose proof fits in the prover's memory as a
 * whole. That setting is part of a cluster's identity, so this must never fall.
 */
export function largestSetting(program: Program): number {
  const { width, witnessWidth } = program
  // Beside its extension, a row costs copies of its cells and shards, three Merkle trees, the quotient and FRI.
  const rowBytes = extendedBytes(width + witnessWidth) + 6 * width * CELL_BYTES + 2048
  return bytesWithin(program, PROVER_MEMORY_BYTES / rowBytes)
}

/** The longest value that can be proved. The extension of each of the two matrices is one allocation. */
export function capacity(program: Program): number {
  const rows = MAX_ALLOCATION_BYTES / extendedBytes(Math.max(program.width, program.witnessWidth))
  return Math.min(largestSetting(program), bytesWithin(program, rows))
}

const varint = (x: number): number => Math.max(Math.ceil(log2Ceiling(x + 1) / 7), 1)
const list = (count: number, itemBytes: number): number => varint(count) + count * itemBytes

/** Queries share the upper parts of their paths, and share least when they spread evenly. */
function pathsSize(depth: number): number {
  const leaves = Math.min(QUERIES, 2 ** (depth - 1))
  let siblings = 2 - leaves
  for (let level = 1; level < depth; level++) siblings += Math.min(leaves, 2 ** level)
  return list(siblings, DIGEST_BYTES)
}

/** The size of a proof whose queries share as little as they can. */
export function proofSize({ free, width, witnessWidth, totals }: Program, logHeight: number): number {
  const depth = logHeight + LOG_BLOWUP
  const rounds = Math.max(Math.ceil((logHeight - MAX_LOG_FINAL_LENGTH) / LOG_ARITY), 1)
  const quotientChunks = free ? 1 : 4
  const root = list(1, DIGEST_BYTES)
  const opened = (matrices: number, columns: number): number =>
    list(QUERIES, list(matrices, list(columns, CELL_BYTES))) + pathsSize(depth)

  let size = list(totals, CELL_BYTES) + 2 * root
  size += 2 * list(width, FINGERPRINT_BYTES) + 2 * list(witnessWidth, FINGERPRINT_BYTES)
  size += list(quotientChunks, list(2, FINGERPRINT_BYTES))
  size += opened(1, width) + opened(1, witnessWidth) + opened(quotientChunks, 2)
  size += list(rounds, root) + list(rounds, CELL_BYTES) + list(2 ** (logHeight - rounds * LOG_ARITY), FINGERPRINT_BYTES)
  for (let round = 1; round <= rounds; round++) {
    size += list(QUERIES, list(2 ** LOG_ARITY - 1, FINGERPRINT_BYTES)) + pathsSize(depth - round * LOG_ARITY)
  }
  // Three proofs of work, five tags of optional parts, two list lengths and the height.
  return size + 3 * CELL_BYTES + 8
}
