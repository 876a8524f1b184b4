// A stand-in for threshold signatures, which is NOT cryptography. The adversary has two: one that passes every check,
// and one that passes none. The keys note each quorum's signature that a step accepted or combined, and the search takes
// that step only once a quorum has really signed. So any signature that exists is tried in every place.
import { type Keys, signedBytes, type Statement } from '../../src/index.js'
import { UNLOCKED } from '../../src/model/statement.js'
import { CLUSTER_ID, headerOf, hex, sha256, text } from '../stand-ins.js'
import { freeze } from './memory.js'

export const HEIGHT = 1
export const QUORUM = 3
/** A set of statements is the bits of one integer, which has room for this many views. */
export const MAX_VIEWS = 5

export const VALUES = ['A', 'B'].map((name) => ({ name, header: freeze(headerOf(text(name), 3)) }))

export const FITTING = new Uint8Array(96).fill(1)
export const FORGED = new Uint8Array(96).fill(2)

const STATEMENTS: { name: string; statement: Statement }[] = [{ name: '"no lock"', statement: UNLOCKED }]
for (let view = 1; view <= MAX_VIEWS; view++) {
  for (const kind of ['prepare', 'precommit', 'commit'] as const) {
    for (const { name, header } of VALUES) {
      STATEMENTS.push({ name: `${kind}(${name}, view ${view})`, statement: { kind, view, header } })
    }
  }
}

const messageOf = (statement: Statement) => hex(signedBytes(sha256, CLUSTER_ID, HEIGHT, statement))
const setOf = (chosen: (statement: Statement) => boolean) =>
  STATEMENTS.reduce((set, { statement }, index) => set | (Number(chosen(statement)) << index), 0)

/** Both values have a dispersal certificate from the start, so it is the empty set that one needs. */
const BITS = new Map([
  ...STATEMENTS.map(({ statement }, index) => [messageOf(statement), 1 << index] as const),
  ...VALUES.map(({ header }) => [messageOf({ kind: 'dispersal', view: 0, header }), 0] as const)
])

/** For each value, the statements whose QC decides it. */
export const COMMITS = VALUES.map((value) => setOf(({ kind, header }) => kind === 'commit' && header === value.header))

export const bitOf = (statement: Statement) => BITS.get(messageOf(statement)) ?? 0
export const namesOf = (set: number) => STATEMENTS.filter((_, index) => set & (1 << index)).map(({ name }) => name)
export const within = (part: number, whole: number) => (part & ~whole) === 0

/** What two of the three correct members have signed. With the faulty member's share, that is a quorum. */
export const byQuorum = (a: number, b: number, c: number) => (a & b) | (a & c) | (b & c)

/** The keys for one step. */
export class NotingKeys implements Keys {
  /** The statements that a quorum must have signed before this step. */
  needs = 0
  signs = 0
  readonly hash = sha256

  sign(message: Uint8Array) {
    const bit = BITS.get(hex(message))
    if (!bit) throw new Error('A member signed a statement about no view or value of this check')
    this.signs |= bit
    return FITTING
  }

  verify(message: Uint8Array, signature: Uint8Array) {
    const bit = BITS.get(hex(message))
    if (bit === undefined || signature[0] !== FITTING[0]) return false
    this.needs |= bit
    return true
  }

  verifyShare(_member: number, _message: Uint8Array, share: Uint8Array) {
    return share[0] === FITTING[0]
  }

  combine(message: Uint8Array, shares: ReadonlyMap<number, Uint8Array>) {
    if (shares.size < QUORUM) throw new Error(`${shares.size} shares are no quorum`)
    const invalid = [...shares].filter(([, share]) => share[0] !== FITTING[0]).map(([member]) => member)
    return invalid.length === 0 && this.verify(message, FITTING) ? { signature: FITTING } : { invalid }
  }
}
