import type { Entry } from '@dare-consensus/core'
import { messageStream, type MessageStream, openStream } from '@dare-consensus/transport'
import { isCertified } from '../certificate.js'
import type { Peer } from '../committee/peers.js'
import { InvalidCertificateError, PrunedError, toError } from '../errors.js'
import { hasHash } from '../hash.js'
import type { Node } from '../node.js'
import type { Deadline } from '../time.js'
import {
  CHUNK_BYTES,
  encodeSmall,
  firstFollowProtocol,
  followProtocol,
  readMessage,
  STEP_TIMEOUT_MS
} from './protocol.js'

/** The slowest rate that is waited for at first: 1 MiB a second. */
const MS_PER_BYTE = 1000 / 2 ** 20

export interface Fetch {
  member: Peer
  from: number
  deadline: Deadline
  /** Multiplies the time that a value may take. */
  patience: number
  /** A height's certificate has passed, and its value is next. */
  onCertified: (height: number) => void
  onBytes: (bytes: number) => void
}

export async function open(
  node: Node,
  protocol: string | string[],
  { member, deadline, onBytes }: Pick<Fetch, 'member' | 'deadline' | 'onBytes'>
): Promise<MessageStream> {
  // Each address that never answers costs the next one some seconds.
  const dialling = deadline.within(STEP_TIMEOUT_MS * Math.max(member.addresses.length, 1))
  const opened = await openStream(node.host, member, protocol, dialling).catch((cause: unknown) => {
    if (toError(cause).name !== 'UnsupportedProtocolError') throw cause
    throw new Error('It does not serve observers, or has another cluster', { cause })
  })
  const stream = messageStream(opened, { maxMessageBytes: CHUNK_BYTES })
  const read = stream.read.bind(stream)
  stream.read = async (options) => {
    const message = await read(options)
    onBytes(message?.length ?? 0)
    return message
  }
  return stream
}

async function readValue(stream: MessageStream, length: number, options: { signal: AbortSignal }): Promise<Uint8Array> {
  const value = new Uint8Array(length)
  for (let offset = 0; offset < length; offset += CHUNK_BYTES) {
    const chunk = await stream.read(options)
    if (chunk?.length !== Math.min(CHUNK_BYTES, length - offset)) throw new Error('A value ended early')
    value.set(chunk, offset)
  }
  return value
}

/**
 * The heights that one member serves in one turn, each of them checked. No value is read before its certificate is.
 *
 * @throws InvalidCertificateError if the member lied, and PrunedError if it no longer has the height
 */
export async function* fetchEntries(node: Node, fetch: Fetch): AsyncGenerator<Entry> {
  const { from, deadline, patience, onCertified } = fetch
  const { membership } = node.options
  const stream = await open(
    node,
    [followProtocol(membership.clusterId), firstFollowProtocol(membership.clusterId)],
    fetch
  )
  let answered = false
  let ended = false
  try {
    await stream.write(encodeSmall({ kind: 'fetch', height: from }), deadline.within(STEP_TIMEOUT_MS))
    await stream.close(deadline.within(STEP_TIMEOUT_MS))
    for (let height = from; ; height++) {
      const message = await readMessage(stream, deadline.within(STEP_TIMEOUT_MS))
      answered = true
      ended = message === undefined
      if (message === undefined) return
      if (message.kind === 'absent') throw new PrunedError(`Cannot follow: the members have pruned height ${height}`)
      if (message.kind !== 'status' || !isCertified(membership, height, message.certificate)) {
        throw new InvalidCertificateError(`a forged certificate for height ${height}`)
      }
      onCertified(height)
      const { certificate } = message
      const { length, hash, empty } = certificate.header
      const value = await readValue(
        stream,
        length,
        deadline.within(patience * (STEP_TIMEOUT_MS + length * MS_PER_BYTE))
      )
      deadline.suspend()
      if (!empty && !(await hasHash(value, hash))) {
        throw new InvalidCertificateError(`a wrong value for height ${height}`)
      }
      yield { height, certificate, value }
    }
  } catch (cause) {
    if (answered || toError(cause).name !== 'LinkClosedError') throw cause
    throw new Error('It hung up. Its `observers.allow` may lack this peer id, or its places may be taken', { cause })
  } finally {
    if (!ended) stream.abort(new Error('The observer has left'))
  }
}
