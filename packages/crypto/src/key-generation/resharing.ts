// Gives a threshold key to other members, or to the same ones afresh, without ever putting it together (Desmedt and
// Jajodia).
//
// Dealer i shares its own share f(xᵢ) on a polynomial gᵢ, under Feldman's commitments. For any `threshold` dealers,
// Σ λᵢ·gᵢ has the constant term Σ λᵢ·f(xᵢ) = f(0), so it shares the same secret, and the old shares are of no use with
// the new. A dealer needs no proof of knowledge here: its first commitment must be its public share.
import { concatBytes } from '@noble/curves/utils.js'
import type { Backend } from '../bls/backend.js'
import { hasLength } from '../bls/encoding.js'
import { fromBigEndian, reduce, scalarToBytes, secretScalar } from '../bls/scalar.js'
import { abscissa, evaluate, lagrangeWeight, requireThreshold } from '../bls/shamir.js'
import { weightedPoint } from '../bls/weighted-sum.js'
import { InvalidKeyError, InvalidParametersError, requireInteger } from '../errors.js'
import { fitsCommitments, parseCommitments, polynomial, publicValue } from './feldman.js'

/** Members count from 0, in the old group and in the new. */
export interface Resharing {
  /** Undefined if the bytes are no secret share. */
  publicShare(share: Uint8Array): Uint8Array | undefined
  /**
   * Deals a secret share to a new group. The commitments are public: 48 bytes for each of `threshold` coefficients, the
   * first being the dealer's public share. Each piece is for one member's eyes only.
   *
   * The result follows from the share and the 32 bytes of `occasion`, so a dealer can repeat itself after a crash. Use
   * another occasion for each attempt at a change.
   *
   * @throws InvalidKeyError, InvalidParametersError
   */
  deal(
    share: Uint8Array,
    terms: { occasion: Uint8Array; members: number; threshold: number }
  ): { commitments: Uint8Array; pieces: Uint8Array[] }
  /** Whether these are one or more points of G1, none of them infinity. The caller checks their number and the first. */
  wellFormed(commitments: Uint8Array): boolean
  /** Whether a piece is the committed polynomial's value for that new member. False for anything malformed. */
  checkPiece(commitments: Uint8Array, member: number, piece: Uint8Array): boolean
  /**
   * The new group's public shares. Give them to `group` as `reshared`, since a faulty member's may be infinity.
   *
   * @param commitments by dealer, of at least as many dealers as the old threshold
   * @throws InvalidKeyError if any are malformed, or they differ in length
   */
  publicShares(commitments: ReadonlyMap<number, Uint8Array>, members: number): Uint8Array[]
  /** A new member's secret share. @param pieces its own from those same dealers, by dealer */
  combinePieces(pieces: ReadonlyMap<number, Uint8Array>): Uint8Array
}

function weights(dealt: ReadonlyMap<number, unknown>): bigint[] {
  const dealers = [...dealt.keys()]
  requireInteger('The number of dealers', dealers.length, 1, 256)
  for (const dealer of dealers) requireInteger('A dealer', dealer, 0, 255)
  return dealers.map((dealer) => lagrangeWeight(dealer, dealers))
}

export function resharing<Key, Signature>(backend: Backend<Key, Signature>): Resharing {
  const { keys } = backend
  const publicOf = (scalar: bigint): Uint8Array => backend.signer(scalarToBytes(scalar)).publicShare
  return {
    publicShare(share) {
      const scalar = secretScalar(share)
      return scalar === undefined ? undefined : publicOf(scalar)
    },
    deal(share, { occasion, members, threshold }) {
      const secret = secretScalar(share)
      if (secret === undefined) throw new InvalidKeyError('Only a secret share can be dealt')
      if (!hasLength(occasion, 32)) throw new InvalidParametersError('The occasion must be named by 32 bytes')
      requireThreshold(members, threshold)
      const coefficients = polynomial({ ceremony: occasion, members, threshold }, 0, share).with(0, secret)
      return {
        commitments: concatBytes(...coefficients.map(publicOf)),
        pieces: Array.from({ length: members }, (_, member) => scalarToBytes(evaluate(coefficients, abscissa(member))))
      }
    },
    wellFormed: (commitments) => parseCommitments(keys, commitments) !== undefined,
    checkPiece(commitments, member, piece) {
      const points = Number.isInteger(member) && member >= 0 ? parseCommitments(keys, commitments) : undefined
      return points !== undefined && fitsCommitments(backend, points, member, piece)
    },
    publicShares(commitments, members) {
      requireThreshold(members, 1)
      const lambdas = weights(commitments)
      const dealt = [...commitments.values()].map((each) => parseCommitments(keys, each) ?? [])
      const [first = []] = dealt
      if (first.length === 0 || dealt.some(({ length }) => length !== first.length)) {
        throw new InvalidKeyError('The commitments are malformed, or of different degrees')
      }
      const sums = first.map((_, degree) => {
        const terms = dealt.map((points, index) => ({ point: points[degree] as Key, weight: lambdas[index] ?? 0n }))
        return weightedPoint(keys, terms)
      })
      return Array.from({ length: members }, (_, member) => publicValue(keys, sums, member))
    },
    combinePieces(pieces) {
      const lambdas = weights(pieces)
      const terms = [...pieces.values()].map((piece, index) => fromBigEndian(piece) * (lambdas[index] ?? 0n))
      return scalarToBytes(reduce(terms.reduce((sum, term) => sum + term)))
    }
  }
}
