// A hello is the framing (1 byte), the sender's epoch (4), its maxMessageBytes (4) and its network. Framing 2 has the
// lowest and the highest version of the sender's messages (2 bytes each), and whether it allows unequal limits (1),
// before the network.
import { LinkMismatchError, LinkVersionError, LinkViolationError } from '../errors.js'
import { Batch, FrameType, readUint32, uint32 } from './frames.js'

const PLAIN = 1
const VERSIONED = 2
const EPOCH_OFFSET = 1
const LIMIT_OFFSET = 5
const VERSIONS_OFFSET = 9
const UNEQUAL_OFFSET = 13

/** Room for a 512-bit hash. */
export const MAX_NETWORK_BYTES = 64
export const MAX_VERSION = 2 ** 16 - 1

export interface Versions {
  min: number
  max: number
}

/** What both ends must agree on. */
export interface Terms {
  network: Uint8Array
  maxMessageBytes: number
  versions?: Versions | undefined
  unequalLimits?: boolean
}

export interface Agreement {
  /** The peer's. */
  epoch: number
  /** The peer's. */
  maxMessageBytes: number
  /** The highest that both ends have, if they use versions. */
  version: number | undefined
}

const framingOf = ({ versions }: Terms): number => (versions === undefined ? PLAIN : VERSIONED)

const networkOffset = (hello: Uint8Array): number => (hello[0] === VERSIONED ? UNEQUAL_OFFSET + 1 : VERSIONS_OFFSET)

export function helloBatch(terms: Terms, epoch: number): Batch {
  const { versions, maxMessageBytes, network } = terms
  const unequal = Uint8Array.of(terms.unequalLimits === true ? 1 : 0)
  const versioned = versions === undefined ? [] : [uint32(versions.min * 2 ** 16 + versions.max), unequal]
  const payload = [Uint8Array.of(framingOf(terms)), uint32(epoch), uint32(maxMessageBytes), ...versioned, network]
  return new Batch().add(FrameType.hello, payload)
}

/** Throws the reason why there can be no link, if there is one. */
export function checkHello(payload: Uint8Array, terms: Terms): Agreement {
  checkFraming(payload[0] ?? 0, terms)
  const networkBytes = payload.length - networkOffset(payload)
  if (networkBytes < 0 || networkBytes > MAX_NETWORK_BYTES) {
    throw new LinkViolationError(`The peer sent a hello of ${payload.length} bytes`)
  }
  const [theirs, ours] = [networkOf(payload), networkName(terms.network)]
  if (theirs !== ours) throw new LinkMismatchError(`The peer is on network ${theirs}, and this node on ${ours}`)
  const version = terms.versions && commonVersion(readUint32(payload, VERSIONS_OFFSET), terms.versions)
  // Unless both ends expect different limits, a message that one accepts for sending could never be delivered.
  const unequal = terms.versions !== undefined && allowsUnequal(payload) && terms.unequalLimits === true
  const limit = readUint32(payload, LIMIT_OFFSET)
  if (!unequal && limit !== terms.maxMessageBytes) {
    throw new LinkMismatchError(`The peer has maxMessageBytes ${limit}, and this node ${terms.maxMessageBytes}`)
  }
  return { epoch: readUint32(payload, EPOCH_OFFSET), maxMessageBytes: limit, version }
}

function allowsUnequal(hello: Uint8Array): boolean {
  const flag = hello[UNEQUAL_OFFSET] ?? 0
  if (flag > 1) throw new LinkViolationError(`The peer sent a hello with the unknown flag ${flag}`)
  return flag === 1
}

function checkFraming(theirs: number, terms: Terms): void {
  const ours = framingOf(terms)
  if (theirs === ours) return
  const difference = `The peer uses framing version ${theirs}, and this node ${ours}`
  if (terms.versions === undefined) throw new LinkMismatchError(difference)
  throw new LinkVersionError(`${difference}. ${whoUpgrades(theirs < ours)}`)
}

function commonVersion(range: number, ours: Versions): number {
  const theirs = { min: range >>> 16, max: range & MAX_VERSION }
  if (theirs.min > theirs.max) throw new LinkViolationError('The peer sent an empty range of versions')
  const version = Math.min(theirs.max, ours.max)
  if (version >= Math.max(theirs.min, ours.min)) return version
  const name = ({ min, max }: Versions): string => (min === max ? `version ${min}` : `versions ${min} to ${max}`)
  throw new LinkVersionError(
    `The peer has ${name(theirs)}, and this node ${name(ours)}. ${whoUpgrades(theirs.max < ours.min)}`
  )
}

function whoUpgrades(peerIsOlder: boolean): string {
  return peerIsOlder ? 'The peer must upgrade' : 'This node must upgrade'
}

export function networkOf(hello: Uint8Array): string {
  return networkName(hello.subarray(networkOffset(hello)))
}

export function networkName(network: Uint8Array): string {
  return Array.from(network, (byte) => byte.toString(16).padStart(2, '0')).join('') || '(none)'
}
