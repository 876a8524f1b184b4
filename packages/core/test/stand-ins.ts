// Stand-ins for threshold signatures. They are NOT cryptography: anyone can make any of them, which lets a test speak
// for any member or quorum. Hashes and codes are the real ones.
import { createHash } from 'node:crypto'
import { type Certificate, type Header, type Keys, signedBytes, type Statement } from '../src/index.js'

export const CLUSTER_ID = new Uint8Array(32).fill(0xc1)

export const sha256 = (bytes: Uint8Array) => new Uint8Array(createHash('sha256').update(bytes).digest())
export const text = (words: string) => new TextEncoder().encode(words)
export const hex = (bytes: Uint8Array) => Buffer.from(bytes).toString('hex')

function standIn(signer: number | 'a quorum', message: Uint8Array) {
  const bytes = new Uint8Array(96)
  bytes.set(text(`STAND-IN, not a signature, by ${signer}`))
  bytes.set(message, 64)
  return bytes
}

export function standInKeys(self: number, quorum: number): Keys {
  const signedBy = (signer: number | 'a quorum', message: Uint8Array, bytes: Uint8Array) =>
    Buffer.compare(standIn(signer, message), bytes) === 0
  return {
    hash: sha256,
    sign: (message) => standIn(self, message),
    verify: (message, signature) => signedBy('a quorum', message, signature),
    verifyShare: signedBy,
    combine(message, shares) {
      if (shares.size < quorum) throw new Error(`${shares.size} shares are no quorum`)
      const invalid = [...shares].filter(([member, bytes]) => !signedBy(member, message, bytes)).map(([each]) => each)
      return invalid.length > 0 ? { invalid } : { signature: standIn('a quorum', message) }
    }
  }
}

export const share = (member: number, statement: Statement, height = 1) =>
  standIn(member, signedBytes(sha256, CLUSTER_ID, height, statement))

export const quorumSignature = (statement: Statement, height = 1, clusterId: Uint8Array = CLUSTER_ID) =>
  standIn('a quorum', signedBytes(sha256, clusterId, height, statement))

export function certify(kind: Statement['kind'], view: number, header: Header, height = 1): Certificate {
  return { view, header, signature: quorumSignature({ kind, view, header }, height) }
}

export function headerOf(value: Uint8Array, proposer: number, opened = true): Header {
  return { proposer, opened, empty: false, length: value.length, hash: sha256(value) }
}

export function markerFrom(proposer: number): Header {
  return { ...nothingFrom(proposer, true), hash: new Uint8Array(32).with(0, 1) }
}

export function nothingFrom(proposer: number, opened: boolean): Header {
  return { proposer, opened, empty: true, length: 0, hash: new Uint8Array(32) }
}
