// Threshold BLS on whichever back end loads.
import { InvalidKeyError, InvalidParametersError, warnOfUnknownOptions } from '../errors.js'
import { type Resharing, resharing } from '../key-generation/resharing.js'
import type { Backend, Signer } from './backend.js'
import { hasLength, MESSAGE_BYTES, parseKey, verifyEncoded } from './encoding.js'
import { type GroupKeys, type ThresholdGroup, thresholdGroup } from './group.js'
import { loadBackend } from './load.js'
import { scalarToBytes, secretScalar } from './scalar.js'
import { requireThreshold, shareRandomSecret } from './shamir.js'

/**
 * Threshold BLS12-381 under Ethereum's proof-of-possession ciphersuite: 48-byte public keys in G1, 96-byte signatures
 * in G2, and 32-byte messages. Members count from 0.
 */
export interface Bls {
  readonly backend: 'native' | 'portable'
  /**
   * Makes fresh keys for up to 256 members, of whom any `threshold` can sign. Whoever deals could sign alone.
   *
   * @throws InvalidParametersError
   */
  deal(options: { members: number; threshold: number }): {
    groupKey: Uint8Array
    publicShares: Uint8Array[]
    secretShares: Uint8Array[]
  }
  /** @throws InvalidKeyError */
  signer(secretShare: Uint8Array): Signer
  /** Checks a signature under a group key, or a share under a public share. False for anything malformed. */
  verify(publicKey: Uint8Array, message: Uint8Array, signature: Uint8Array): boolean
  /**
   * Parses and validates a group's keys, once.
   *
   * @throws InvalidKeyError if a key is malformed, or the keys are not one dealing for exactly this threshold
   * @throws InvalidParametersError
   */
  group(keys: GroupKeys): ThresholdGroup
}

/** What the loaders give. */
export interface FullBls extends Bls {
  readonly resharing: Resharing
}

function requireSecret(bytes: Uint8Array): void {
  if (secretScalar(bytes) !== undefined) return
  throw new InvalidKeyError('A secret share must be 32 big-endian bytes, above zero and below the order of the group')
}

export function createBls<Key, Signature>(backend: Backend<Key, Signature>): FullBls {
  return {
    backend: backend.name,
    resharing: resharing(backend),
    deal({ members, threshold }) {
      requireThreshold(members, threshold)
      const { secret, shares } = shareRandomSecret(members, threshold)
      const secretShares = shares.map(scalarToBytes)
      return {
        groupKey: backend.signer(scalarToBytes(secret)).publicShare,
        publicShares: secretShares.map((share) => backend.signer(share).publicShare),
        secretShares
      }
    },
    signer(secretShare) {
      requireSecret(secretShare)
      const signer = backend.signer(secretShare)
      return {
        publicShare: signer.publicShare,
        sign(message) {
          if (hasLength(message, MESSAGE_BYTES)) return signer.sign(message)
          throw new InvalidParametersError(`A message to sign must be ${MESSAGE_BYTES} bytes: hash it first`)
        }
      }
    },
    verify: (publicKey, message, signature) =>
      verifyEncoded(backend, parseKey(backend.keys, publicKey), message, signature),
    group: (keys) => thresholdGroup(backend, keys)
  }
}

let announce: (bls: FullBls) => void
/** Resolves when a call of `loadBls` first succeeds, just before that call does. */
export const whenLoaded = new Promise<FullBls>((resolve) => (announce = resolve))

/**
 * Loads native blst if it can, and otherwise the portable back end. Both accept and produce exactly the same bytes.
 *
 * @throws BackendUnavailableError if the back end that was asked for does not load, or if neither does
 */
export async function loadBls(options: { backend?: 'native' | 'portable' } = {}): Promise<FullBls> {
  warnOfUnknownOptions('loadBls()', options, ['backend'])
  const bls = createBls(await loadBackend(options.backend))
  announce(bls)
  return bls
}
