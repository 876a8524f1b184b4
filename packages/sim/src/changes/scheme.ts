// The threshold scheme of a cluster whose members change: stand-ins, or real BLS. Receipts are stand-ins in both.
import type { ChangesInit, Keys, Parameters, Resharing } from '@dare-consensus/core'
import { join } from '@dare-consensus/core/internal'
import { type Bls, type FullBls, sha256 } from '@dare-consensus/crypto'
import { withShortcut } from '../crypto/shortcut.js'
import { standInHash } from '../crypto/stand-in-keys.js'
import {
  SECRET_LABEL,
  standInKeysFor,
  standInResharing,
  standInShares,
  standInVerify
} from '../crypto/stand-in-resharing.js'
import { InvalidOptionsError } from '../errors.js'

export interface Scheme extends Pick<ChangesInit, 'resharing' | 'keysFor'> {
  readonly keys: Pick<Keys, 'hash' | 'verify'>
  /** The founders'. */
  readonly shares: readonly Uint8Array[]
  /** Whether any share or piece stands in these bytes. */
  leaks(bytes: Uint8Array): boolean
}

const RECEIPT_LABEL = Buffer.from('STAND-IN FOR A PEER KEY: ')
const view = (bytes: Uint8Array): Buffer => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)

/** It holds only because the adversaries sign in their own names. */
export const standInReceipt = (peerId: string, message: Uint8Array): Uint8Array =>
  join([message, RECEIPT_LABEL, Buffer.from(peerId.padEnd(7))])

export function standInScheme({ members, quorum }: Parameters, shortcut = false): Scheme {
  return {
    resharing: standInResharing,
    keysFor(publicShares, threshold, share) {
      const keys = standInKeysFor(publicShares, threshold, share)
      return shortcut ? withShortcut(keys, publicShares.length) : keys
    },
    keys: { hash: standInHash, verify: standInVerify },
    shares: standInShares(members, quorum),
    leaks: (bytes) => view(bytes).includes(SECRET_LABEL)
  }
}

export function realScheme({ members, quorum }: Parameters, bls: Bls | FullBls): Scheme {
  if (!('resharing' in bls)) throw new InvalidOptionsError('The scenario changes needs the whole result of loadBls')
  const { groupKey, secretShares } = bls.deal({ members, threshold: quorum })
  const secrets = [...secretShares]
  const noted = (secret: Uint8Array): Uint8Array => {
    // A faulty member can make its share zero, and any record may have a run of zeros.
    if (secret.some((byte) => byte !== 0)) secrets.push(secret)
    return secret
  }
  const resharing: Resharing = {
    ...bls.resharing,
    deal(share, terms) {
      const dealt = bls.resharing.deal(share, terms)
      return { ...dealt, pieces: dealt.pieces.map(noted) }
    },
    combinePieces: (pieces) => noted(bls.resharing.combinePieces(pieces))
  }
  return {
    resharing,
    keysFor(publicShares, threshold, share) {
      const signer = bls.signer(share)
      const group = bls.group({ groupKey, publicShares, threshold, reshared: true })
      return { ...group, hash: sha256, sign: (message) => signer.sign(message) }
    },
    keys: { hash: sha256, verify: (message, signature) => bls.verify(groupKey, message, signature) },
    shares: secretShares,
    leaks: (bytes) => secrets.some((secret) => view(bytes).includes(view(secret)))
  }
}
