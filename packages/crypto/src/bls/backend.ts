// BLS12-381 has two groups of prime order r, and a pairing e between them with e(a·P, Q) = e(P, a·Q). A secret key is
// a scalar s, its public key is s·G in G1, and its signature on m is s·H(m) in G2. The signature is right exactly when
// e(s·G, H(m)) = e(G, signature).
//
// A back end supplies only this arithmetic. Which bytes are accepted, and everything about thresholds, is decided once
// above it, so that members on different back ends cannot disagree.

/** G1 or G2, with points in a back end's own form. */
export interface Points<Point> {
  /** Decompresses a canonical encoding. Throws unless the point is on the curve and in the subgroup of order r. */
  decompress(bytes: Uint8Array): Point
  compress(point: Point): Uint8Array
  /** Adds up one point or more. Any of them, and the result, may be infinity. */
  sum(points: Point[]): Point
  /** The multiple that frobenius.ts describes, if the back end can reach a point's coordinates. */
  timesZ?(point: Point): Point
}

export interface Signer {
  /** 48 bytes: the key under which this signer's signatures verify. */
  readonly publicShare: Uint8Array
  /** Signs a 32-byte message, and returns 96 bytes. */
  sign(message: Uint8Array): Uint8Array
}

export interface Backend<Key, Signature> {
  readonly name: 'native' | 'portable'
  readonly keys: Points<Key>
  readonly signatures: Points<Signature>
  /** `secret` is a big-endian scalar from 1 to r − 1. */
  signer(secret: Uint8Array): Signer
  /** The value at 0 of the polynomial through these points, if the back end is quicker at that than its `sum`. */
  interpolate?(points: { x: number; point: Signature }[]): Signature
  /** The pairing check alone: both points are in their subgroups, and neither is infinity. */
  verify(key: Key, message: Uint8Array, signature: Signature): boolean
}
