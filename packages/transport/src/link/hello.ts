// A hello is the framing version (1 byte), the sender's epoch (4), its maxMessageBytes (4) and its network.
import { LinkMismatchError, LinkViolationError } from '../errors.js'
import { Batch, FrameType, readUint32, uint32 } from './frames.js'

const VERSION = 1
const EPOCH_OFFSET = 1
const LIMIT_OFFSET = 5
const NETWORK_OFFSET = 9

/** Room for a 512-bit hash. */
export const MAX_NETWORK_BYTES = 64

/** What both ends must agree on. */
export interface Terms {
  network: Uint8Array
  maxMessageBytes: number
}

export function helloBatch(terms: Terms, epoch: number): Batch {
  const payload = [Uint8Array.of(VERSION), uint32(epoch), uint32(terms.maxMessageBytes), terms.network]
  return new Batch().add(FrameType.hello, payload)
}

/** Returns the peer's epoch, or throws the reason why there can be no link. */
export function checkHello(payload: Uint8Array, terms: Terms): number {
  if (payload[0] !== VERSION) {
    throw new LinkMismatchError(`The peer uses framing version ${String(payload[0])}, and this node ${VERSION}`)
  }
  if (payload.length < NETWORK_OFFSET || payload.length > NETWORK_OFFSET + MAX_NETWORK_BYTES) {
    throw new LinkViolationError(`The peer sent a hello of ${payload.length} bytes`)
  }
  const [theirs, ours] = [networkOf(payload), networkName(terms.network)]
  if (theirs !== ours) throw new LinkMismatchError(`The peer is on network ${theirs}, and this node on ${ours}`)
  // With different limits, a message that one side accepts for sending could never be delivered.
  const limit = readUint32(payload, LIMIT_OFFSET)
  if (limit !== terms.maxMessageBytes) {
    throw new LinkMismatchError(`The peer has maxMessageBytes ${limit}, and this node ${terms.maxMessageBytes}`)
  }
  return readUint32(payload, EPOCH_OFFSET)
}

export function networkOf(hello: Uint8Array): string {
  return networkName(hello.subarray(NETWORK_OFFSET))
}

export function networkName(network: Uint8Array): string {
  return Array.from(network, (byte) => byte.toString(16).padStart(2, '0')).join('') || '(none)'
}
