import { type Certificate as Quorum, decisionStatement, type Keys, signedBytes } from '@dare-consensus/core'
import { sha256 } from '@dare-consensus/crypto'
import * as z from 'zod/mini'
import { kindOf } from './arguments.js'
import { bls } from './bls.js'
import { type Cluster, type Membership, readMembership } from './cluster/cluster.js'
import { InvalidCertificateError } from './errors.js'
import { hexField, intField, readVersioned } from './fields.js'
import { fromHex, toHex } from './hex.js'

/** Proof that a cluster decided a value at a height, as plain JSON. docs/certificates.md shows how to check one. */
export interface Certificate {
  version: 1
  height: number
  proposer: number
  /** Whether the value was sent in its height's opening. */
  opened: boolean
  /** The view of Agreement that decided. Members may hold certificates from different views. 0 in DARE-Stark. */
  view: number
  length: number
  /** Of the value, in hex. */
  sha256: string
  /** The 32 bytes that were signed, in hex. They follow from the cluster and the fields above. */
  message: string
  /** Hex. */
  signature: string
}

const schema = z.strictObject({
  version: z.literal(1),
  height: intField(1),
  proposer: intField(0, 255),
  opened: z.boolean(),
  view: intField(0),
  length: intField(0),
  sha256: hexField(32),
  message: hexField(32),
  signature: hexField(96)
})

function decisionMessage({ clusterId, parameters }: Membership, height: number, quorum: Quorum): Uint8Array {
  return signedBytes(sha256, clusterId, height, decisionStatement(parameters, quorum))
}

/** All that a node with no share needs to check a quorum's signature. */
export function groupKeys({ cluster }: Membership): Pick<Keys, 'hash' | 'verify'> {
  return { hash: sha256, verify: (message, signature) => bls.verify(fromHex(cluster.groupKey), message, signature) }
}

/** Whether a quorum of this cluster signed this decision. */
export function isCertified(membership: Membership, height: number, quorum: Quorum): boolean {
  return groupKeys(membership).verify(decisionMessage(membership, height, quorum), quorum.signature)
}

export function exportCertificate(membership: Membership, height: number, quorum: Quorum): Certificate {
  const { proposer, opened, length, hash } = quorum.header
  return {
    version: 1,
    height,
    proposer,
    opened,
    view: quorum.view,
    length,
    sha256: toHex(hash),
    message: toHex(decisionMessage(membership, height, quorum)),
    signature: toHex(quorum.signature)
  }
}

/**
 * Checks, with no network, that the cluster decided exactly this value, at the certificate's height and from its
 * proposer. It never returns false, so a caller cannot overlook a failure.
 *
 * @throws InvalidCertificateError, which says what does not match
 * @throws InvalidClusterError
 */
export function verifyCertificate(cluster: Cluster, certificate: Certificate, value: Uint8Array): true {
  const membership = readMembership(cluster)
  const read = readVersioned('certificate', schema, certificate, InvalidCertificateError)
  const { height, proposer, opened, view, length } = read
  const header = { proposer, opened, empty: false, length, hash: fromHex(read.sha256) }
  const quorum = { view, header, signature: fromHex(read.signature) }
  const refuse = (reason: string): never => {
    throw new InvalidCertificateError(reason)
  }
  if (!(value instanceof Uint8Array)) refuse(`The value must be a Uint8Array, not ${kindOf(value)}`)
  if (value.length !== length) refuse(`The value has ${value.length} bytes, but the certificate is for ${length}`)
  if (toHex(sha256(value)) !== read.sha256) refuse("The value's SHA-256 is not the one in the certificate")
  if (toHex(decisionMessage(membership, height, quorum)) !== read.message) {
    refuse('The signed message does not match: the certificate is from another cluster, or a field was changed')
  }
  if (!isCertified(membership, height, quorum)) refuse("The signature does not verify under the cluster's key")
  return true
}
