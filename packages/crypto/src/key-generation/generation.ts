// Pedersen's distributed key generation. Every member deals a secret of its own, and the group's polynomial is the sum
// of theirs. A member's share is the sum of the shares dealt to it, and the public keys follow from the summed
// commitments. The group's secret is never in one place, and one honest dealer is enough to make it unknown.
import type { Backend } from '../bls/backend.js'
import { hasLength } from '../bls/encoding.js'
import { thresholdGroup } from '../bls/group.js'
import { loadBackend } from '../bls/load.js'
import { fromBigEndian, reduce, scalarToBytes } from '../bls/scalar.js'
import { abscissa, evaluate, requireThreshold } from '../bls/shamir.js'
import { InvalidParametersError, requireInteger, warnOfUnknownOptions } from '../errors.js'
import { sha256 } from '../sha256.js'
import type { Dealing, DealingFault, GeneratedKeys, KeyGeneration, KeyGenerationInit } from './api.js'
import { boundHash, commit, openDealing, polynomial, publicValue, type Terms } from './feldman.js'

class Generation<Key, Signature> implements KeyGeneration {
  // Truly private, so that logging this object shows no secret.
  readonly #coefficients: bigint[]
  #shareSum = 0n
  private readonly commitment: Uint8Array
  /** Running sums, since all the points of 256 dealers would be 43,776. */
  private pointSums: Key[] = []
  private readonly digests = new Map<number, Uint8Array>()

  constructor(
    private readonly backend: Backend<Key, Signature>,
    private readonly terms: Terms,
    private readonly self: number,
    seed: Uint8Array
  ) {
    this.#coefficients = polynomial(terms, self, seed)
    this.commitment = commit(backend, terms, self, this.#coefficients)
    if (this.accept(self, this.dealingFor(self)) !== undefined) throw new Error('Our own dealing has a fault')
  }

  dealingFor(member: number): Dealing {
    this.requireMember('The member', member)
    return { commitment: this.commitment.slice(), share: scalarToBytes(evaluate(this.#coefficients, abscissa(member))) }
  }

  accept(dealer: number, dealing: Dealing): DealingFault | undefined {
    if (this.digests.has(dealer)) throw new InvalidParametersError(`Member ${dealer}'s dealing is already accepted`)
    const points = this.open(dealer, this.self, dealing)
    if (typeof points === 'string') return points
    this.pointSums = points.map((point, degree) =>
      this.backend.keys.sum([point, ...this.pointSums.slice(degree, degree + 1)])
    )
    this.#shareSum = reduce(this.#shareSum + fromBigEndian(dealing.share))
    this.digests.set(dealer, sha256(dealing.commitment))
    return undefined
  }

  check(dealer: number, member: number, dealing: Dealing): DealingFault | undefined {
    const points = this.open(dealer, member, dealing)
    return typeof points === 'string' ? points : undefined
  }

  transcript(): Uint8Array {
    return boundHash('transcript', this.terms, this.allDigests())
  }

  finish(): GeneratedKeys {
    const { keys } = this.backend
    const publicShares = this.allDigests().map((_, member) => publicValue(keys, this.pointSums, member))
    const groupKey = keys.compress(keys.sum(this.pointSums.slice(0, 1)))
    // Refuses a key at infinity, and a sum whose top coefficient cancelled, for which fewer members could sign.
    thresholdGroup(this.backend, { groupKey, publicShares, threshold: this.terms.threshold })
    return { groupKey, publicShares, secretShare: scalarToBytes(this.#shareSum) }
  }

  private open(dealer: number, member: number, dealing: Dealing): Key[] | DealingFault {
    this.requireMember('The dealer', dealer)
    this.requireMember('The member', member)
    return openDealing(this.backend, this.terms, { dealer, member }, dealing)
  }

  private allDigests(): Uint8Array[] {
    return Array.from({ length: this.terms.members }, (_, dealer) => {
      const digest = this.digests.get(dealer)
      if (digest === undefined) throw new InvalidParametersError(`Member ${dealer}'s dealing is not yet accepted`)
      return digest
    })
  }

  private requireMember(name: string, member: number): void {
    requireInteger(name, member, 0, this.terms.members - 1)
  }
}

/**
 * Starts one member's part in making a threshold key with no dealer. It needs a good dealing from every member. The
 * caller carries them, over channels that are private and authenticated.
 *
 * @throws InvalidParametersError
 * @throws BackendUnavailableError
 */
export async function keyGeneration(init: KeyGenerationInit): Promise<KeyGeneration> {
  warnOfUnknownOptions('keyGeneration()', init, ['ceremony', 'members', 'threshold', 'self', 'seed', 'backend'])
  const { ceremony, members, threshold, self, seed = crypto.getRandomValues(new Uint8Array(32)) } = init
  requireThreshold(members, threshold)
  requireInteger("This member's number", self, 0, members - 1)
  if (!hasLength(ceremony, 32)) throw new InvalidParametersError('The ceremony must be named by 32 bytes')
  if (!hasLength(seed, 32)) throw new InvalidParametersError('The seed must be 32 bytes')
  const terms = { ceremony: Uint8Array.from(ceremony), members, threshold }
  return new Generation(await loadBackend(init.backend), terms, self, seed)
}
