// Feldman's verifiable secret sharing. The dealer of f(x) = Σ aⱼ·xʲ publishes Aⱼ = aⱼ·G. Anyone can then work out
// f(x)·G = Σ xʲ·Aⱼ, and so check a share without learning any other.
//
// The commitment ends with a signature under a₀. Without it, the last dealer could publish A₀ = s·G − Σ (the others'
// A₀), and so make the group key one whose secret s it knows. The signature covers the ceremony, the dealer's number
// and every Aⱼ, so it cannot be borrowed from another dealer or another day.
import { concatBytes, equalBytes } from '@noble/curves/utils.js'
import { hkdf } from '@noble/hashes/hkdf.js'
import { sha256 as hmacHash } from '@noble/hashes/sha2.js'
import type { Backend, Points } from '../bls/backend.js'
import { hasLength, parseKey, verifyEncoded } from '../bls/encoding.js'
import { SCALAR_BYTES, scalarToBytes, secretScalar, uniformScalar } from '../bls/scalar.js'
import { abscissa } from '../bls/shamir.js'
import { sha256 } from '../sha256.js'
import type { Dealing, DealingFault, KeyGenerationInit } from './api.js'

const KEY_BYTES = 48
const PROOF_BYTES = 96

export type Terms = Pick<KeyGenerationInit, 'ceremony' | 'members' | 'threshold'>

const uint16 = (value: number): Uint8Array => Uint8Array.of(value >> 8, value)

/** Hashes `parts`, whose lengths follow from the terms, for one purpose in one ceremony. */
export function boundHash(purpose: string, terms: Terms, parts: readonly Uint8Array[]): Uint8Array {
  const label = new TextEncoder().encode(`DARE key generation v1 ${purpose}\0`)
  return sha256(concatBytes(label, terms.ceremony, uint16(terms.members), uint16(terms.threshold), ...parts))
}

/** The dealer's coefficients, the constant one first. None is zero. */
export function polynomial(terms: Terms, dealer: number, seed: Uint8Array): bigint[] {
  const salt = boundHash('polynomial', terms, [uint16(dealer)])
  return Array.from({ length: terms.threshold }, (_, degree) =>
    uniformScalar(hkdf(hmacHash, seed, salt, uint16(degree), 2 * SCALAR_BYTES))
  )
}

export function commit<Key, Signature>(
  backend: Backend<Key, Signature>,
  terms: Terms,
  dealer: number,
  coefficients: readonly bigint[]
): Uint8Array {
  const signers = coefficients.map((coefficient) => backend.signer(scalarToBytes(coefficient)))
  const points = signers.map(({ publicShare }) => publicShare)
  const proof = signers.slice(0, 1).map((signer) => signer.sign(boundHash('proof', terms, [uint16(dealer), ...points])))
  return concatBytes(...points, ...proof)
}

/** f(x)·G at a member's x, compressed. By Horner's rule, where x is at most 256 and so costs at most 8 doublings. */
export function publicValue<Key>(keys: Points<Key>, points: readonly Key[], member: number): Uint8Array {
  const lowerBits = Array.from(abscissa(member).toString(2).slice(1))
  const timesX = (point: Key): Key =>
    lowerBits.reduce((total, bit) => keys.sum(bit === '1' ? [total, total, point] : [total, total]), point)
  return keys.compress(points.reduceRight((total, point) => keys.sum([timesX(total), point])))
}

/** The points Aⱼ of a dealing that is good for `member`, or else its first fault. */
export function openDealing<Key, Signature>(
  backend: Backend<Key, Signature>,
  terms: Terms,
  { dealer, member }: { dealer: number; member: number },
  { commitment, share }: Dealing
): Key[] | DealingFault {
  const proofAt = terms.threshold * KEY_BYTES
  if (!hasLength(commitment, proofAt + PROOF_BYTES)) return 'commitment'
  const points = parseCommitments(backend.keys, commitment.subarray(0, proofAt))
  if (points === undefined) return 'commitment'
  const proved = boundHash('proof', terms, [uint16(dealer), commitment.subarray(0, proofAt)])
  if (!verifyEncoded(backend, points[0], proved, commitment.subarray(proofAt))) return 'proof'
  return fitsCommitments(backend, points, member, share) ? points : 'share'
}

/** One or more points, end to end. Undefined for any other bytes. */
export function parseCommitments<Key>(keys: Points<Key>, bytes: Uint8Array): Key[] | undefined {
  const points: Key[] = []
  for (let at = 0; bytes instanceof Uint8Array && at < bytes.length; at += KEY_BYTES) {
    const point = parseKey(keys, bytes.subarray(at, at + KEY_BYTES))
    if (point === undefined) return undefined
    points.push(point)
  }
  return points.length > 0 ? points : undefined
}

/** Whether any bytes are the committed polynomial's value for a member. */
export function fitsCommitments<Key, Signature>(
  backend: Backend<Key, Signature>,
  points: readonly Key[],
  member: number,
  share: Uint8Array
): boolean {
  if (secretScalar(share) === undefined) return false
  return equalBytes(backend.signer(share).publicShare, publicValue(backend.keys, points, member))
}
