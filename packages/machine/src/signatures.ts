// Which signatures count. Ed25519 libraries differ at the edges, and a command that only some members accept would split
// them. So the rule is stated here: the key and R are canonical and not of small order, S is below the group's order,
// and [S]B − [k]A encodes to R, with no cofactor. Only that last equation is left to the platform.
import { signatureEquation } from '#platform'
import { ed25519, ED25519_TORSION_SUBGROUP } from '@noble/curves/ed25519.js'
import { bytesToHex, bytesToNumberLE, concatBytes, hexToBytes } from '@noble/curves/utils.js'
import { toString } from 'uint8arrays/to-string'
import { Writer } from './format/bytes.js'
import { SIGNATURE_BYTES, type SignedEntry } from './format/entry.js'

const MAX_CACHED_KEYS = 4096
/** Enough for what waits between a member's check of a command and its place in the log. */
const MAX_CACHED_ENTRIES = 16_384
/** An identity multihash of libp2p's record of an Ed25519 key. */
const PEER_ID_PREFIX = Uint8Array.of(0x00, 0x24, 0x08, 0x01, 0x12, 0x20)

const yOf = (point: Uint8Array): bigint => BigInt.asUintN(255, bytesToNumberLE(point))
const SMALL_ORDER = new Set(ED25519_TORSION_SUBGROUP.map((hex) => yOf(hexToBytes(hex))))

function isSound(point: Uint8Array): boolean {
  const y = yOf(point)
  return y < ed25519.Point.Fp.ORDER && !SMALL_ORDER.has(y)
}

type Check = (message: Uint8Array, signature: Uint8Array) => boolean

export function signatureCheck(key: Uint8Array, equation = signatureEquation): Check {
  if (!isSound(key)) return () => false
  let holds: Check
  try {
    holds = equation(key)
  } catch {
    return () => false
  }
  return (message, signature) =>
    isSound(signature.subarray(0, 32)) &&
    bytesToNumberLE(signature.subarray(32)) < ed25519.Point.Fn.ORDER &&
    holds(message, signature)
}

/** The signed commands of one machine in one cluster. */
export class Signatures {
  readonly #domain: Uint8Array
  readonly #keys = new Map<string, { caller: string; check: Check }>()
  readonly #accepted = new Map<string, string>()

  constructor(clusterId: string, name: string) {
    this.#domain = new Writer().text('DARE machine command v1').bytes(hexToBytes(clusterId)).text(name).finish()
  }

  /** What a client signs, given its entry up to the signature. */
  statement(unsigned: Uint8Array): Uint8Array {
    return concatBytes(this.#domain, unsigned)
  }

  /** The peer id of whoever signed the entry, whose bytes and their digest are given too; or undefined if nobody did. */
  signerOf({ key, signature }: SignedEntry, bytes: Uint8Array, digest: string): string | undefined {
    const known = this.#accepted.get(digest)
    if (known !== undefined) return known
    const name = bytesToHex(key)
    let signer = this.#keys.get(name)
    if (signer === undefined) {
      signer = {
        caller: toString(concatBytes(PEER_ID_PREFIX, key), 'base58btc'),
        check: signatureCheck(Uint8Array.from(key))
      }
      if (this.#keys.size === MAX_CACHED_KEYS) this.#keys.clear()
      this.#keys.set(name, signer)
    }
    if (!signer.check(this.statement(bytes.subarray(0, -SIGNATURE_BYTES)), signature)) return undefined
    if (this.#accepted.size === MAX_CACHED_ENTRIES) this.#accepted.clear()
    this.#accepted.set(digest, signer.caller)
    return signer.caller
  }
}
