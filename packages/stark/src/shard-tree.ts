// The SHA-256 Merkle tree over the shards, whose root is R. A shard is its symbol, then its siblings from the leaf up.
import { sha256 } from '#platform'
import { DIGEST_BYTES, log2Ceiling } from './shape.js'

const ABSENT = new Uint8Array(DIGEST_BYTES)

/** A symbol of zeros has the same fingerprint under any challenges, so only `context` ties it to its subject. */
const leaf = (context: Uint8Array, position: number, symbol: Uint8Array): Uint8Array =>
  sha256(Uint8Array.of(0, position), context, symbol)

const parent = (left: Uint8Array, right: Uint8Array): Uint8Array => sha256(Uint8Array.of(1), left, right)

/** Each shard is a copy, with a buffer of its own. */
export function buildTree(
  context: Uint8Array,
  symbols: Uint8Array[]
): { root: Uint8Array; shards: Uint8Array<ArrayBuffer>[] } {
  const depth = log2Ceiling(symbols.length)
  const levels: Uint8Array[][] = []
  let nodes = symbols.map((symbol, position) => leaf(context, position, symbol))
  while (levels.length < depth) {
    const below = nodes
    levels.push(below)
    nodes = below.filter((_, i) => i % 2 === 0).map((left, i) => parent(left, below[2 * i + 1] ?? ABSENT))
  }
  const shards = symbols.map((symbol, position) => {
    const shard = new Uint8Array(symbol.length + depth * DIGEST_BYTES)
    shard.set(symbol)
    levels.forEach((level, up) => shard.set(level[(position >> up) ^ 1] ?? ABSENT, symbol.length + up * DIGEST_BYTES))
    return shard
  })
  return { root: nodes[0] ?? ABSENT, shards }
}

/** The root that a shard's path leads to. */
export function rootOf(context: Uint8Array, position: number, symbol: Uint8Array, path: Uint8Array): Uint8Array {
  let node = leaf(context, position, symbol)
  for (let up = 0; up * DIGEST_BYTES < path.length; up++) {
    const sibling = path.subarray(up * DIGEST_BYTES, (up + 1) * DIGEST_BYTES)
    node = (position >> up) % 2 === 0 ? parent(node, sibling) : parent(sibling, node)
  }
  return node
}
