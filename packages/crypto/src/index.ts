/**
 * Threshold BLS12-381 signatures, their key generation, and error-correcting Reed-Solomon codes.
 *
 * @example
 * ```ts
 * const bls = await loadBls()
 * const { groupKey, publicShares, secretShares } = bls.deal({ members: 4, threshold: 3 })
 * const digest = sha256(value)
 * const shares = new Map(secretShares.map((secret, member) => [member, bls.signer(secret).sign(digest)]))
 * bls.group({ groupKey, publicShares, threshold: 3 }).combine(digest, shares) // { signature }
 *
 * const code = reedSolomon({ n: 4, k: 2 })
 * code.correct(new Map(code.encode(value).entries()), value.length) // { value, wrong: [] }
 * ```
 *
 * @packageDocumentation
 */
export { type Bls, type FullBls, loadBls } from './bls/bls.js'
export { loadBlsSync } from './bls-sync.js'
export type { ThresholdGroup } from './bls/group.js'
export { BackendUnavailableError, InvalidKeyError, InvalidParametersError } from './errors.js'
export type { Dealing, DealingFault, GeneratedKeys, KeyGeneration, KeyGenerationInit } from './key-generation/api.js'
export { keyGeneration } from './key-generation/generation.js'
export type { Resharing } from './key-generation/resharing.js'
export { type ReedSolomon, reedSolomon } from './reed-solomon/codec.js'
export { sha256 } from './sha256.js'
