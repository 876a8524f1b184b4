// Checks a certificate in the browser, as docs/certificates.md lays out. It takes no verdict from the node.
import { signedBytes } from '@dare-consensus/core'
import { type Bls, loadBls } from '@dare-consensus/crypto'
import type { Certificate, Cluster } from '@dare-consensus/service'
import { sha256 } from '@noble/hashes/sha2.js'
import { bytesToHex, concatBytes, hexToBytes, utf8ToBytes } from '@noble/hashes/utils.js'
import { chunks, json } from './node.js'

const PREVIEW_BYTES = 1024

export interface Verdict {
  certificate: Certificate
  groupKey: string
  /** Why the certificate is not valid, or undefined. */
  flaw: string | undefined
  /** The value's first bytes. */
  start: Uint8Array
}

let loading: Promise<Bls> | undefined

/** The node serves its cluster in canonical form, with the settings in the order that the identity takes. */
function clusterId({ epoch, mode, rule, groupKey, members, settings }: Cluster): Uint8Array {
  const keys = members.map(({ peerId, publicShare }) => [peerId, publicShare])
  const identity = ['DARE cluster v1', epoch, mode, rule?.id ?? null, groupKey, keys, Object.values(settings)]
  return sha256(utf8ToBytes(JSON.stringify(identity)))
}

export async function verifyHeight(height: number, onProgress: (bytes: number) => void): Promise<Verdict> {
  const [cluster, certificate] = await Promise.all([
    json<Cluster>('cluster'),
    json<Certificate>(`certificates/${height}`)
  ])
  // Piece by piece, so that a large value neither freezes the page nor stays in memory.
  const hasher = sha256.create()
  let start: Uint8Array = new Uint8Array()
  let length = 0
  for await (const chunk of chunks(`values/${height}`)) {
    hasher.update(chunk)
    start = concatBytes(start, chunk.subarray(0, PREVIEW_BYTES - start.length))
    onProgress((length += chunk.length))
  }
  const hash = hasher.digest()
  const { proposer, opened, view } = certificate
  const header = { proposer, opened, empty: false, length, hash }
  const kind = cluster.mode === 'stark' ? 'value' : 'commit'
  const message = signedBytes(sha256, clusterId(cluster), height, { kind, view, header })
  const bls = await (loading ??= loadBls({ backend: 'portable' }))

  let flaw: string | undefined
  if (length !== certificate.length || bytesToHex(hash) !== certificate.sha256) {
    flaw = 'The value is not the one in the certificate.'
  } else if (certificate.height !== height || bytesToHex(message) !== certificate.message) {
    flaw = 'The signed message does not match this cluster, height and proposer.'
  } else if (!bls.verify(hexToBytes(cluster.groupKey), message, hexToBytes(certificate.signature))) {
    flaw = 'The signature does not verify under the group key.'
  }
  return { certificate, groupKey: cluster.groupKey, flaw, start }
}
