// The portable back end: @chainsafe/bls on herumi's WebAssembly.
//
// Herumi's settings are global, and shared with a host that uses it too. So we change none of them, and we check
// subgroups ourselves, in case the host has turned herumi's checks off.
import type { Backend, Points } from './backend.js'

/** Herumi's own point, from inside the wrappers of @chainsafe/bls, which refuse a sum that passes through infinity. */
interface Point {
  clone(): this
  add(other: this): void
  isValidOrder(): boolean
  serialize(): Uint8Array
}

interface Key extends Point {
  verify(signature: Point, message: Uint8Array): boolean
}

function points<P extends Point>(parse: (bytes: Uint8Array) => P): Points<P> {
  return {
    decompress(bytes) {
      const point = parse(bytes)
      if (!point.isValidOrder()) throw new Error('The point is outside the subgroup')
      return point
    },
    compress: (point) => point.serialize(),
    sum: (terms) =>
      terms.reduce((sum, term, index) => {
        // `add` works in place, so the first addition goes to a copy.
        const next = index === 1 ? sum.clone() : sum
        next.add(term)
        return next
      })
  }
}

export async function loadPortable(): Promise<Backend<Key, Point>> {
  // Importing it compiles its WebAssembly, which a host on blst should not pay for.
  const { PublicKey, SecretKey, Signature } = await import('@chainsafe/bls/herumi')
  return {
    name: 'portable',
    keys: points<Key>((bytes) => PublicKey.fromBytes(bytes).value),
    signatures: points<Point>((bytes) => Signature.fromBytes(bytes).value),
    signer(secret) {
      const key = SecretKey.fromBytes(secret)
      return { publicShare: key.toPublicKey().toBytes(), sign: (message) => key.sign(message).toBytes() }
    },
    verify: (key, message, signature) => key.verify(signature, message)
  }
}
