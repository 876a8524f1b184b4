// Stand-ins for threshold BLS and its resharing: Shamir's scheme in a field of 26 bits, with the real sizes and no
// security. A commitment is its coefficient in the clear, and a signature share names the share that made it. So shares
// combine only if they lie on one polynomial through the group's secret, as real ones do.
import type { Keys, Resharing } from '@dare-consensus/core'
import { join } from '@dare-consensus/core/internal'
import { GROUP, isSignedBy, signAs, standInHash } from './stand-in-keys.js'

/** Products stay below 2⁵³. */
const PRIME = 2 ** 26 - 5
const GROUP_SECRET = 31_415_926
const SECRET_BYTES = 32
const POINT_BYTES = 48
export const SECRET_LABEL = Buffer.from('STAND-IN SECRET')
const POINT_LABEL = Buffer.from('STAND-IN POINT')

const word = (bytes: Uint8Array): number => bytes.subarray(0, 4).reduce((sum, byte) => sum * 256 + byte, 0)

function labelled(label: Uint8Array, length: number, value: number): Uint8Array {
  const bytes = new Uint8Array(length)
  bytes.set([value >>> 24, value >>> 16, value >>> 8, value])
  bytes.set(label, 4)
  return bytes
}

const secret = (value: number): Uint8Array => labelled(SECRET_LABEL, SECRET_BYTES, value)
const point = (value: number): Uint8Array => labelled(POINT_LABEL, POINT_BYTES, value)
const isSecret = (bytes: Uint8Array): boolean => Buffer.compare(bytes, secret(word(bytes) % PRIME)) === 0
const isPoint = (bytes: Uint8Array): boolean => Buffer.compare(bytes, point(word(bytes) % PRIME)) === 0

function points(commitments: Uint8Array): Uint8Array[] {
  const length = Math.ceil(commitments.length / POINT_BYTES)
  return Array.from({ length }, (_, at) => commitments.subarray(at * POINT_BYTES, (at + 1) * POINT_BYTES))
}

function inverse(value: number): number {
  let result = 1
  for (let base = value, exponent = PRIME - 2; exponent > 0; exponent >>= 1, base = (base * base) % PRIME) {
    if (exponent & 1) result = (result * base) % PRIME
  }
  return result
}

const evaluate = (coefficients: number[], member: number): number =>
  coefficients.reduceRight((sum, coefficient) => (sum * (member + 1) + coefficient) % PRIME, 0)

/** The constant term of the polynomial with these values, by member. */
function interpolate(values: [member: number, value: number][]): number {
  return values.reduce((sum, [member, value]) => {
    let [above, below] = [value, 1]
    for (const [other] of values) {
      if (other === member) continue
      above = (above * (other + 1)) % PRIME
      below = (below * (other - member + PRIME)) % PRIME
    }
    return (sum + above * inverse(below)) % PRIME
  }, 0)
}

export const standInResharing: Resharing = {
  publicShare: (share) => (isSecret(share) ? point(word(share)) : undefined),
  deal(share, { occasion, members, threshold }) {
    const drawn = (degree: number): number => word(standInHash(join([share, occasion, Uint8Array.of(degree)]))) % PRIME
    const coefficients = Array.from({ length: threshold }, (_, degree) => (degree === 0 ? word(share) : drawn(degree)))
    const pieces = Array.from({ length: members }, (_, member) => secret(evaluate(coefficients, member)))
    return { commitments: join(coefficients.map(point)), pieces }
  },
  wellFormed: (commitments) => commitments.length > 0 && points(commitments).every(isPoint),
  checkPiece: (commitments, member, piece) =>
    standInResharing.wellFormed(commitments) &&
    isSecret(piece) &&
    evaluate(points(commitments).map(word), member) === word(piece),
  publicShares(commitments, members) {
    const dealt = [...commitments].map(([dealer, each]) => ({ dealer, coefficients: points(each).map(word) }))
    return Array.from({ length: members }, (_, member) =>
      point(interpolate(dealt.map(({ dealer, coefficients }) => [dealer, evaluate(coefficients, member)])))
    )
  },
  combinePieces: (pieces) => secret(interpolate([...pieces].map(([dealer, piece]) => [dealer, word(piece)])))
}

export function standInShares(members: number, threshold: number): Uint8Array[] {
  return standInResharing.deal(secret(GROUP_SECRET), { occasion: new Uint8Array(32), members, threshold }).pieces
}

export const standInVerify: Keys['verify'] = (message, signature) => isSignedBy(GROUP, message, signature)

export function standInKeysFor(publicShares: readonly Uint8Array[], threshold: number, share: Uint8Array): Keys {
  const values = publicShares.map(word)
  const own = word(share)
  // It is enough that the first quorum and the last give the secret, since each share is then held against its own value.
  const entries = [...values.entries()]
  const sound = [entries.slice(0, threshold), entries.slice(-threshold)].every(
    (each) => interpolate(each) === GROUP_SECRET
  )
  const verifyShare: Keys['verifyShare'] = (member, message, signature) =>
    isSignedBy(values[member] ?? GROUP, message, signature)
  return {
    hash: standInHash,
    sign: (message) => signAs(own, message),
    verify: standInVerify,
    verifyShare,
    combine(message, shares) {
      if (shares.size < threshold) throw new Error(`Combining needs ${threshold} shares, but got ${shares.size}`)
      const invalid = []
      for (const [member, each] of shares) if (!verifyShare(member, message, each)) invalid.push(member)
      return invalid.length > 0 ? { invalid } : { signature: signAs(sound ? GROUP : 0, message) }
    }
  }
}
