/**
 * Validity rules, and STARK proofs that a value obeys one and that n shards encode it.
 *
 * @example
 * ```ts
 * const proofs = stark(bytes).open({ clusterId, members: 4 })
 * const subject = { height: 1, proposer: 0, length: value.length }
 * const { claim, proof, shards } = await proofs.prove(subject, value)
 *
 * await proofs.verifyProof(subject, claim, proof) // true
 * await proofs.verifyShard(subject, claim, 3, shards[3]) // true
 * await proofs.decode(subject, claim, new Map([[1, shards[1]], [3, shards[3]]])) // value
 * await proofs.close()
 * ```
 *
 * @packageDocumentation
 */
export { EngineError, ProofsClosedError } from './errors.js'
export type { Dispersal, Proofs, ProofsInit, Stark, Subject } from './interface.js'
export { stark } from './proofs.js'
export * from './rules/index.js'
