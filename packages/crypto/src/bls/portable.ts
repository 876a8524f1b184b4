// The portable back end: @chainsafe/bls on herumi's WebAssembly.
import { importInstalled } from '#platform'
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

function points<P extends Point>(decompress: (bytes: Uint8Array) => P): Points<P> {
  return {
    decompress,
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

/** `@chainsafe/bls` and herumi's own package differ only in how they parse. A point must be in its subgroup. */
interface Herumi {
  key: (bytes: Uint8Array) => Key
  signature: (bytes: Uint8Array) => Point
  secret: (bytes: Uint8Array) => { getPublicKey(): Point; sign(message: Uint8Array): Point }
  interpolate?: Backend<Key, Point>['interpolate']
}

/** Kept out of bundles: this module has a top-level `await`, which a CommonJS bundle cannot hold. */
const CHAINSAFE = '@chainsafe/bls/herumi'

function inSubgroup<P extends Point>(point: P): P {
  if (!point.isValidOrder()) throw new Error('The point is outside the subgroup')
  return point
}

/**
 * This instance's settings are shared with a host that uses it too. So we change none of them, and we check subgroups
 * ourselves, in case the host has turned herumi's checks off.
 */
async function importChainsafe(): Promise<Herumi> {
  const { PublicKey, SecretKey, Signature } = (await importInstalled(
    CHAINSAFE
  )) as typeof import('@chainsafe/bls/herumi')
  return {
    key: (bytes) => inSubgroup(PublicKey.fromBytes(bytes).value),
    signature: (bytes) => inSubgroup(Signature.fromBytes(bytes).value),
    secret: (bytes) => SecretKey.fromBytes(bytes).value
  }
}

/**
 * A bundle holds only the library beneath `@chainsafe/bls`. Its two parts make an instance that no host shares, so its
 * own check of the subgroup can be relied on.
 */
async function importBundled(): Promise<Herumi> {
  const [glue, compiled] = await Promise.all([import('bls-eth-wasm/src/bls.js'), import('bls-eth-wasm/src/bls_c.js')])
  const herumi = glue.default(compiled.default)
  await herumi.init(herumi.BLS12_381)
  herumi.verifyPublicKeyOrder(true)
  herumi.verifySignatureOrder(true)
  const parser =
    <T extends { deserialize(bytes: Uint8Array): void }>(Parsed: new () => T) =>
    (bytes: Uint8Array): T => {
      const parsed = new Parsed()
      parsed.deserialize(bytes)
      return parsed
    }
  return {
    key: parser(herumi.PublicKey),
    signature: parser(herumi.Signature),
    secret: parser(herumi.SecretKey),
    interpolate(terms) {
      const result = new herumi.Signature()
      const ids = terms.map(({ x }) => {
        const id = new herumi.Id()
        id.setInt(x)
        return id
      })
      result.recover(
        terms.map(({ point }) => point).filter((point) => point instanceof herumi.Signature),
        ids
      )
      return result
    }
  }
}

let imported: Promise<Herumi> | undefined

export async function loadPortable(): Promise<Backend<Key, Point>> {
  // Importing it compiles its WebAssembly, which a host on blst should not pay for.
  const herumi = await (imported ??= importChainsafe().catch(importBundled))
  return {
    name: 'portable',
    keys: points(herumi.key),
    signatures: points(herumi.signature),
    interpolate: herumi.interpolate,
    signer(secret) {
      const key = herumi.secret(secret)
      return { publicShare: key.getPublicKey().serialize(), sign: (message) => key.sign(message).serialize() }
    },
    verify: (key, message, signature) => key.verify(signature, message)
  }
}
