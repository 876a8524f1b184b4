// How an observer reads the log from a member. docs/formats.md describes the exchange.
import { decodeMessage, encodeMessage, MAX_ENVELOPE_BYTES, type Message } from '@dare-consensus/core'
import type { MessageStream } from '@dare-consensus/transport'
import { toHex } from '../hex.js'

/** It names the cluster, so that a node of another one is refused before any request. */
export const followProtocol = (clusterId: Uint8Array): string => `/dare-consensus/${toHex(clusterId)}/follow/2.0.0`

/** That of release 0.1.0, which would take one of the protocol's own entries for a forgery. It ends before the first. */
export const firstFollowProtocol = (clusterId: Uint8Array): string => `/dare-consensus/${toHex(clusterId)}/follow/1.0.0`

export const checkpointsProtocol = (clusterId: Uint8Array): string =>
  `/dare-consensus/${toHex(clusterId)}/checkpoints/1.0.0`

export const certificatesTopic = (clusterId: Uint8Array): string =>
  `/dare-consensus/${toHex(clusterId)}/certificates/1.0.0`

/** A value travels in chunks of this size, so that a member can pace it. */
export const CHUNK_BYTES = 64 * 2 ** 10

/** For one small step, such as a request. */
export const STEP_TIMEOUT_MS = 10_000

export async function readMessage(
  stream: MessageStream,
  options: { signal: AbortSignal }
): Promise<Message | undefined> {
  const bytes = await stream.read(options)
  return bytes === undefined ? undefined : decodeSmall(bytes)
}

export function decodeSmall(bytes: Uint8Array): Message {
  if (bytes.length > MAX_ENVELOPE_BYTES) throw new Error(`A message of ${bytes.length} bytes is too long`)
  return decodeMessage(bytes)
}

export function encodeSmall(message: Message): Uint8Array {
  return joined(encodeMessage(message))
}

export function joined(parts: readonly Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(parts.reduce((sum, { length }) => sum + length, 0))
  let offset = 0
  for (const part of parts) {
    whole.set(part, offset)
    offset += part.length
  }
  return whole
}
