import type { Code, Keys, Parameters } from '@dare-consensus/core'
import { type Bls, reedSolomon, sha256 } from '@dare-consensus/crypto'
import type { Random } from '../random.js'
import { withShortcut } from './shortcut.js'
import { standInKeys } from './stand-in-keys.js'

export interface Cryptography {
  keys(member: number): Keys
  /** SHA-256. */
  hash: (bytes: Uint8Array) => Uint8Array
  code: Code
}

export function seededCode({ members, dataSymbols }: Parameters, random: Random): Code {
  const code = reedSolomon({ n: members, k: dataSymbols })
  return {
    encode: (value, positions) => code.encode(value, positions),
    decode: (symbols, length) => code.decode(symbols, length),
    correct: (symbols, length) => code.correct(symbols, length, { random: (bytes) => random.bytes(bytes) })
  }
}

/** What a real member runs. */
export function realCryptography(parameters: Parameters, random: Random, bls: Bls): Cryptography {
  const threshold = parameters.quorum
  const { secretShares, ...publicKeys } = bls.deal({ members: parameters.members, threshold })
  const group = bls.group({ ...publicKeys, threshold })
  return {
    keys(member) {
      const signer = bls.signer(secretShares[member] ?? new Uint8Array())
      return { ...group, hash: sha256, sign: (message) => signer.sign(message) }
    },
    hash: sha256,
    code: seededCode(parameters, random)
  }
}

/** A value that was joined from its pieces is a new view of the same buffer. */
const identity = (bytes: Uint8Array): object => (bytes.length === bytes.buffer.byteLength ? bytes.buffer : bytes)

/** Stand-in signatures. Values still meet the real hash and the real code, but once each, not once per member. */
export function cheapCryptography(parameters: Parameters, random: Random, shortcut = false): Cryptography {
  const code = seededCode(parameters, random)
  const hashes = new WeakMap<object, Uint8Array>()
  const encodings = new WeakMap<object, Uint8Array[]>()
  const origins = new WeakMap<Uint8Array, Uint8Array>()

  function encoding(value: Uint8Array): Uint8Array[] {
    let symbols = encodings.get(identity(value))
    if (symbols === undefined) {
      symbols = code.encode(value, [...Array(parameters.members).keys()])
      encodings.set(identity(value), symbols)
      for (const symbol of symbols) origins.set(symbol, value)
    }
    return symbols
  }

  return {
    keys(member) {
      const keys = standInKeys(member, parameters.quorum)
      return shortcut ? withShortcut(keys, parameters.members) : keys
    },
    hash(bytes) {
      const hash = hashes.get(identity(bytes)) ?? sha256(bytes)
      hashes.set(identity(bytes), hash)
      return hash
    },
    code: {
      ...code,
      encode: (value, positions) => positions.flatMap((position) => encoding(value)[position] ?? []),
      decode(symbols, length) {
        const [first] = symbols.values()
        const value = first && origins.get(first)
        const genuine = value?.length === length && [...symbols].every(([at, each]) => encoding(value)[at] === each)
        return genuine ? value : code.decode(symbols, length)
      }
    }
  }
}
