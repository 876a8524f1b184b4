// A receipt is a signature under a peer's own libp2p key. Where the peer id is only a hash of that key, the key goes first,
// after its length in two bytes.
import type { Receipt } from '@dare-consensus/core'
import { publicKeyFromProtobuf, publicKeyToProtobuf } from '@libp2p/crypto/keys'
import { peerIdFromPublicKey, peerIdFromString } from '@libp2p/peer-id'
import type { DareComponents } from '../api.js'

type PublicKey = ReturnType<typeof publicKeyFromProtobuf>

export async function signReceipt({ privateKey, peerId }: DareComponents, message: Uint8Array): Promise<Uint8Array> {
  if (privateKey === undefined) throw new Error('The host has no privateKey, so this node cannot sign a receipt')
  const signature = await privateKey.sign(message)
  if (peerIdFromString(peerId.toString()).publicKey !== undefined) return Uint8Array.from(signature)
  const key = publicKeyToProtobuf(privateKey.publicKey as PublicKey)
  return Uint8Array.of(key.length >> 8, key.length, ...key, ...signature)
}

async function isSigned(message: Uint8Array, { peerId, signature: bytes }: Receipt): Promise<boolean> {
  const inline = peerIdFromString(peerId).publicKey
  if (inline !== undefined) return inline.verify(message, bytes)
  const end = 2 + new DataView(bytes.buffer, bytes.byteOffset, bytes.length).getUint16(0)
  const key = publicKeyFromProtobuf(bytes.slice(2, end))
  return peerIdFromPublicKey(key).toString() === peerId && key.verify(message, bytes.slice(end))
}

/** Takes any bytes. */
export async function checkReceipts(
  message: Uint8Array,
  receipts: readonly Receipt[],
  signal: AbortSignal
): Promise<boolean> {
  for (const receipt of receipts) {
    signal.throwIfAborted()
    if (!(await isSigned(message, receipt).catch(() => false))) return false
  }
  return true
}
