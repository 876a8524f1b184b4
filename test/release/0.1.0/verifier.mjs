// Checks a certificate as an outsider would who read docs/certificates.md of 0.1.0. It shares no code with the packages.
import { createHash } from 'node:crypto'
import { bls12_381 } from '@noble/curves/bls12-381.js'

const SUITE = 'BLS_SIG_BLS12381G2_XMD:SHA-256_SSWU_RO_POP_'
const KINDS = new Map([
  ['dare', 7],
  ['stark', 9]
])
const SETTINGS = 'deltaMs adaptiveDelta window maxValueBytes leadersPerView groupSize opening retrievalOnDemand'
/** `verifyCertificate` of 0.1.0 refuses a certificate with any other field. */
const FIELDS = 'height length message opened proposer sha256 signature version view'

function demand(holds, what) {
  if (!holds) throw new Error(`Not a valid certificate: ${what}`)
}

const sha256 = (...parts) => parts.reduce((hash, part) => hash.update(part), createHash('sha256')).digest()

function uint(bytes, number) {
  demand(Number.isSafeInteger(number) && number >= 0 && number < 256 ** bytes, 'a number is out of range')
  return Buffer.from(number.toString(16).padStart(2 * bytes, '0'), 'hex')
}

function hex(bytes, text) {
  demand(typeof text === 'string' && new RegExp(`^[0-9a-f]{${2 * bytes}}$`).test(text), `not ${bytes} bytes of hex`)
  return Buffer.from(text, 'hex')
}

export function clusterIdOf({ epoch, mode, rule, groupKey, members, settings }) {
  const keys = members.map(({ peerId, publicShare }) => [peerId, publicShare])
  const values = SETTINGS.split(' ').map((name) => settings[name])
  return sha256(JSON.stringify(['DARE cluster v1', epoch, mode, rule?.id ?? null, groupKey, keys, values]))
}

/** The 32 bytes that a quorum signs to decide this value. */
export function messageOf(cluster, { height, proposer, opened, view }, value) {
  const flags = [uint(1, 0), uint(1, Number(opened))]
  const described = [uint(8, value.length), sha256(value)]
  const header = sha256('DARE header v1', uint(8, height), uint(2, proposer), ...flags, ...described)
  const kind = uint(1, KINDS.get(cluster.mode))
  return sha256('DARE statement v1', clusterIdOf(cluster), uint(8, height), kind, uint(8, view), header)
}

/** Members mostly hold the very same certificate, and a pairing in JavaScript is slow. */
const verified = new Set()

/** Whether this is an ordinary BLS signature on the message. */
export function isSigned(publicKey, message, signature) {
  const question = [publicKey, message, signature].map((bytes) => Buffer.from(bytes).toString('hex')).join()
  if (verified.has(question)) return true
  const { longSignatures, G1, G2 } = bls12_381
  try {
    const [key, point] = [G1.Point.fromBytes(publicKey), G2.Point.fromBytes(signature)]
    if (key.is0() || point.is0() || !longSignatures.verify(point, longSignatures.hash(message, SUITE), key))
      return false
  } catch {
    return false
  }
  verified.add(question)
  return true
}

/** Throws unless the cluster decided this value, at the certificate's height and from its proposer. */
export function verify(cluster, certificate, value) {
  demand(cluster.version === 1 && certificate.version === 1, 'an unknown version')
  demand(KINDS.has(cluster.mode), 'an unknown mode')
  demand(Object.keys(certificate).sort().join(' ') === FIELDS, 'other fields')
  const { height, proposer, opened, length } = certificate
  demand(height >= 1 && proposer <= 255 && typeof opened === 'boolean', 'a field is out of range')
  demand(length === value.length && hex(32, certificate.sha256).equals(sha256(value)), 'another value')
  const message = messageOf(cluster, certificate, value)
  demand(hex(32, certificate.message).equals(message), 'another cluster, or a changed field')
  demand(isSigned(hex(48, cluster.groupKey), message, hex(96, certificate.signature)), 'a wrong signature')
}
