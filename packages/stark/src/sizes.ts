/**
 * The sizes of claims, shards and proofs, without making any. This entry point loads no WebAssembly.
 *
 * @packageDocumentation
 */
import { requireBetween } from './errors.js'
import { CELL_BYTES, compile, type Program } from './program.js'
import { definitionOf, type Rule } from './rules/rule.js'
import { capacity, claimSize, MAX_MEMBERS, proofSize, type Shape, shapeOf, shardSize } from './shape.js'

const programs = new WeakMap<Rule<unknown>, Program>()

function programOf(rule: Rule<unknown>): Program {
  const program = programs.get(rule) ?? compile(definitionOf(rule))
  programs.set(rule, program)
  return program
}

function shape(rule: Rule<unknown>, members: number, length: number): Shape {
  requireBetween('members', members, 1, MAX_MEMBERS)
  requireBetween('length', length, 0, Number.MAX_SAFE_INTEGER)
  return shapeOf(programOf(rule), members, length)
}

/** The exact size of a claim: two roots, and 16 bytes for each of t + 1 fingerprints. */
export function claimBytes(members: number): number {
  requireBetween('members', members, 1, MAX_MEMBERS)
  return claimSize(members)
}

/** The exact size of any one shard with its Merkle path. It never falls as `length` grows. */
export function shardBytes(rule: Rule<unknown>, members: number, length: number): number {
  return shardSize(shape(rule, members, length))
}

/** The exact size of the value as packed into cells, before it is cut into blocks. */
export function packedBytes(rule: Rule<unknown>, length: number): number {
  return shape(rule, 1, length).rows * programOf(rule).width * CELL_BYTES
}

/** A close upper bound on the size of a proof, for any number of members. It never falls as `length` grows. */
export function proofBytes(rule: Rule<unknown>, length: number): number {
  return proofSize(programOf(rule), shape(rule, 1, length).logHeight)
}

/** The longest value that can be proved under this rule, and so the largest `maxValueBytes` that is of any use. */
export function provableBytes(rule: Rule<unknown>): number {
  return capacity(programOf(rule))
}
