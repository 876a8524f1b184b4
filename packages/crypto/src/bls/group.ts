// A group's public keys, and what they can check.
//
// A BLS signature is unique: any `threshold` good shares interpolate to the same bytes, which verify under the group
// key like an ordinary signature. So one pairing check on the result stands in for a check on every share.
import { InvalidKeyError, InvalidParametersError } from '../errors.js'
import type { Backend, Points } from './backend.js'
import {
  hasLength,
  isCanonical,
  isInfiniteKey,
  MESSAGE_BYTES,
  negated,
  parseKey,
  parseSignature,
  verifyEncoded
} from './encoding.js'
import { invert, randomScalar, reduce } from './scalar.js'
import { abscissa, lagrangeFractions, lagrangeWeight, requireThreshold } from './shamir.js'
import { combineUnanimous } from './unanimous.js'
import { multiple, weightedPoint, weightedSum } from './weighted-sum.js'

const SMALL = 2n ** 32n

export interface GroupKeys {
  groupKey: Uint8Array
  /** One for each member, in order. */
  publicShares: readonly Uint8Array[]
  /** How many shares make a signature. */
  threshold: number
  /**
   * Set it if the public shares come from `resharing`. A faulty dealer can then have made a faulty member's share zero.
   * That member's public share is infinity, and no signature of its counts.
   */
  reshared?: boolean | undefined
}

/** Every method is synchronous, and none throws on anything that a peer can send. */
export interface ThresholdGroup {
  /** Whether `signature` is the group's signature on the 32-byte `message`. */
  verify(message: Uint8Array, signature: Uint8Array): boolean
  /** Whether `share` is that member's signature on `message`. False for a number that is no member's. */
  verifyShare(member: number, message: Uint8Array, share: Uint8Array): boolean
  /**
   * Combines the shares of the `threshold` lowest members in `shares`, and verifies the result once. Only if that
   * fails does it check every share, and name the members whose shares are bad: at least one, in ascending order.
   * A signature therefore does not show that each share was good.
   *
   * @throws InvalidParametersError if there are fewer than `threshold` shares
   */
  combine(
    message: Uint8Array,
    shares: ReadonlyMap<number, Uint8Array>
  ): { signature: Uint8Array } | { invalid: number[] }
  /**
   * Combines a share from every member, and checks them against each other and not with a pairing. In a small group
   * that takes a quarter of the time. **The result is the group's signature only if `threshold` of the shares are good.**
   * It is undefined if they disagree, if one is missing, or if the threshold is all of them.
   */
  combineAll?(shares: ReadonlyMap<number, Uint8Array>): Uint8Array | undefined
}

function requireKey<Key>(keys: Points<Key>, name: string, bytes: Uint8Array): Key {
  const key = parseKey(keys, bytes)
  if (key !== undefined) return key
  throw new InvalidKeyError(`${name} is not a public key: 48 bytes that compress a point of G1 other than infinity`)
}

/**
 * Whether the group key and all n shares lie on one polynomial f with at most `coefficients` coefficients.
 *
 * If so, f(x)·(1 + ρx)^(n − coefficients) has degree below n for every ρ, so the n shares, scaled to match, still
 * interpolate to f(0). If not, the two sides differ by a non-zero polynomial in ρ of degree below n, and a random ρ
 * is one of its roots with a probability below 2⁻²⁴⁶.
 *
 * @param shares undefined stands for infinity
 */
function fitsPolynomial<Key>(
  keys: Points<Key>,
  groupKey: Uint8Array,
  shares: (Key | undefined)[],
  coefficients: number
): boolean {
  const members = [...shares.keys()]
  const rho = randomScalar()
  const terms = shares.flatMap((point, member) => {
    if (point === undefined) return []
    const factor = 1n + rho * abscissa(member)
    let weight = lagrangeWeight(member, members)
    for (let degree = coefficients; degree < shares.length; degree++) weight = reduce(weight * factor)
    return { point, weight }
  })
  return terms.length > 0 && weightedSum(keys, terms).every((byte, index) => byte === groupKey[index])
}

export function thresholdGroup<Key, Signature>(
  backend: Backend<Key, Signature>,
  { groupKey, publicShares, threshold, reshared }: GroupKeys
): ThresholdGroup {
  const { keys, signatures } = backend
  requireThreshold(publicShares.length, threshold)
  const key = requireKey(keys, 'The group key', groupKey)
  const memberKeys = publicShares.map((share, member) =>
    reshared === true && isInfiniteKey(share) ? undefined : requireKey(keys, `Member ${member}'s public share`, share)
  )
  // This is why a combination that fails always has a bad share to blame.
  if (!fitsPolynomial(keys, groupKey, memberKeys, threshold)) {
    throw new InvalidKeyError(
      `The public shares and the group key do not lie on one polynomial for a threshold of ${threshold}`
    )
  }
  if (threshold > 1 && fitsPolynomial(keys, groupKey, memberKeys, threshold - 1)) {
    throw new InvalidKeyError(`The keys were dealt for a lower threshold, so fewer than ${threshold} members can sign`)
  }

  const verify: ThresholdGroup['verify'] = (message, signature) => verifyEncoded(backend, key, message, signature)
  const verifyShare: ThresholdGroup['verifyShare'] = (member, message, share) =>
    verifyEncoded(backend, memberKeys[member], message, share)

  function interpolate(shares: [number, Uint8Array][]): Signature | undefined {
    const members = shares.map(([member]) => member)
    if (members.some((member) => memberKeys[member] === undefined)) return undefined
    // In a small group, most quorums have weights such as 3, −3 and 1, which take a few additions and not hundreds.
    const { numerators, denominator } = lagrangeFractions(members)
    const small = denominator === 1n && numerators.every((each) => -SMALL < each && each < SMALL)
    const quicker = small ? undefined : backend.interpolate?.bind(backend)
    const terms = []
    for (const [index, [member, share]] of shares.entries()) {
      const numerator = numerators[index] ?? 0n
      const negative = quicker === undefined && numerator < 0n && share instanceof Uint8Array
      // Checking only the result's subgroup would be cheaper, but a stray part of small order can vanish under its
      // weight. The same share would then be good in one quorum and bad in another.
      const point = parseSignature(signatures, negative ? negated(share) : share)
      if (point === undefined) return undefined
      terms.push({ x: Number(abscissa(member)), point, weight: reduce(negative ? -numerator : numerator) })
    }
    return quicker?.(terms) ?? multiple(signatures, weightedPoint(signatures, terms), invert(denominator))
  }

  return {
    verify,
    verifyShare,
    combineAll(shares) {
      const all = memberKeys.map((_, member) => shares.get(member)).filter((share) => share instanceof Uint8Array)
      const complete = all.length === memberKeys.length && all.length > threshold
      return complete ? combineUnanimous(signatures, all, threshold) : undefined
    },
    combine(message, shares) {
      if (shares.size < threshold) {
        throw new InvalidParametersError(`Combining needs ${threshold} shares, but got ${shares.size}`)
      }
      const sorted = [...shares].sort(([a], [b]) => a - b)
      const point = interpolate(sorted.slice(0, threshold))
      if (point !== undefined && hasLength(message, MESSAGE_BYTES)) {
        // A sum of points of the subgroup is in it, so this one need not be parsed again.
        const signature = signatures.compress(point)
        if (isCanonical(signature) && backend.verify(key, message, point)) return { signature }
      }
      const bad = sorted.filter(([member, share]) => !verifyShare(member, message, share))
      return { invalid: bad.map(([member]) => member) }
    }
  }
}
