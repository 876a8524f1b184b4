import type { Keys } from '@dare-consensus/core'
import { sha256, type ThresholdGroup } from '@dare-consensus/crypto'
import * as z from 'zod/mini'
import { bls } from '../bls.js'
import { InvalidClusterError, InvalidShareError, toError } from '../errors.js'
import { hexField, intField, readVersioned } from '../fields.js'
import { fromHex, toHex } from '../hex.js'
import type { Membership } from './cluster.js'

/** One member's secret, as plain JSON. */
export interface Share {
  version: 1
  member: number
  /** Hex. */
  secret: string
}

const schema = z.strictObject({ version: z.literal(1), member: intField(0), secret: hexField(32) })

/**
 * Checks the form of a share's parsed JSON. No message quotes the secret.
 *
 * @throws InvalidShareError
 */
export function parseShare(json: unknown): Share {
  return readVersioned('share', schema, json, InvalidShareError)
}

export function openGroup({ cluster, parameters }: Membership): ThresholdGroup {
  try {
    return bls.group({
      groupKey: fromHex(cluster.groupKey),
      publicShares: cluster.members.map(({ publicShare }) => fromHex(publicShare)),
      threshold: parameters.quorum
    })
  } catch (cause) {
    throw new InvalidClusterError(`The cluster's keys are wrong. ${toError(cause).message}`, { cause })
  }
}

function openSigner(secret: string): ReturnType<typeof bls.signer> {
  try {
    return bls.signer(fromHex(secret))
  } catch (cause) {
    throw new InvalidShareError(toError(cause).message, { cause })
  }
}

/** Checks that a share and this host's peer id belong to one member of the cluster, and gives its secret. */
export function openShare(membership: Membership, share: Share, peerId: string): Uint8Array {
  const { member: self, secret } = parseShare(share)
  openGroup(membership)
  const signer = openSigner(secret)
  const member = membership.cluster.members[self]
  if (member?.publicShare !== toHex(signer.publicShare)) {
    throw new InvalidShareError(`The share is not that of member ${self} in this cluster`)
  }
  if (member.peerId !== peerId) {
    throw new InvalidShareError(`The share is member ${self}'s, whose peer id is ${member.peerId}; this is ${peerId}`)
  }
  return fromHex(secret)
}

/** About how many of the latest calls count towards the mean. */
const COMBINE_SAMPLES = 16

/** A member's keys in one committee. */
export function memberKeys(
  { cluster }: Membership,
  publicShares: readonly Uint8Array[],
  threshold: number,
  share: Uint8Array
): Keys {
  const signer = bls.signer(share)
  const group = bls.group({ groupKey: fromHex(cluster.groupKey), publicShares, threshold, reshared: true })
  // By the clock, and not in CPU time: where the cores are busy, a longer wait for the last shares pays.
  let combineMs = 0
  return {
    ...group,
    hash: sha256,
    sign: (message) => signer.sign(message),
    combine(message, shares) {
      const fromMs = performance.now()
      const outcome = group.combine(message, shares)
      // A failure checks every share, and a faulty member can cause one.
      if ('signature' in outcome) combineMs += (performance.now() - fromMs - combineMs) / COMBINE_SAMPLES
      return outcome
    },
    shortcut: { combineAll: (shares) => group.combineAll?.(shares), combineMs: () => Math.ceil(combineMs) }
  }
}
