// The back end in plain JavaScript, on noble. It is slow, but needs nothing loaded, so it can answer a synchronous call.
import { bls12_381 } from '@noble/curves/bls12-381.js'
import type { Backend, Points } from './backend.js'

const CIPHERSUITE = 'BLS_SIG_BLS12381G2_XMD:SHA-256_SSWU_RO_POP_'

type Key = typeof bls12_381.G1.Point.BASE
type Signature = typeof bls12_381.G2.Point.BASE

/** noble's `fromBytes` checks the curve and the subgroup. */
function points<Point extends { add(other: Point): Point; toBytes(): Uint8Array }>(group: {
  fromBytes(bytes: Uint8Array): Point
}): Points<Point> {
  return {
    decompress: (bytes) => group.fromBytes(bytes),
    compress: (point) => point.toBytes(),
    sum: (terms) => terms.reduce((sum, term) => sum.add(term))
  }
}

export function plainBackend(): Backend<Key, Signature> {
  const { G1, G2, longSignatures: scheme } = bls12_381
  return {
    name: 'portable',
    keys: points(G1.Point),
    signatures: points(G2.Point),
    signer(bytes) {
      const secret = new Uint8Array(bytes)
      return {
        publicShare: scheme.getPublicKey(secret).toBytes(),
        sign: (message) => scheme.sign(scheme.hash(message, CIPHERSUITE), secret).toBytes()
      }
    },
    verify: (key, message, signature) => scheme.verify(signature, scheme.hash(message, CIPHERSUITE), key)
  }
}
