import { expect } from 'chai'
import { bytes, defineRule, opaque, payments, type Proofs, RuleViolationError, uint } from '../dist/index.js'
import { FRAME_COLUMNS } from '../dist/program.js'
import { type Cheat, engineWith, forge, schemeFor, type SetCell, STRENGTH } from './forger.js'
import { batch, flipped, noise, opener, PRIME } from './samples.js'

type Forgery = ReturnType<typeof forge>

const proves = (proofs: Proofs, { subject, claim, proof }: Forgery) => proofs.verifyProof(subject, claim, proof)
const passing = (proofs: Proofs, { subject, claim, shards }: Forgery) =>
  Promise.all(shards.map((shard, position) => proofs.verifyShard(subject, claim, position, shard)))

/** The cells of a payment's row, and the first two columns of every witness. */
const [ID, FROM, TO, AMOUNT] = [0, 1, 2, 3]
const [LIVE, LEFT] = [0, 1]

describe('a cheating prover', () => {
  const open = opener()
  const valid = batch(11)

  it('is accepted when it does not cheat', async () => {
    const proofs = open(payments)
    const honest = forge(payments, valid, { engine: engineWith(STRENGTH) })
    expect(await proves(proofs, honest)).to.be.true
    expect(await passing(proofs, honest)).to.eql([true, true, true, true])
  })

  describe('with a record that breaks', () => {
    const orders = defineRule({
      name: 'orders',
      fields: {
        time: uint(2),
        count: uint(1, { min: 2, max: 90 }),
        ...{ price: uint(2), net: uint(3), tax: uint(3), gross: uint(3), copy: uint(1), other: uint(1) },
        ...{ low: uint(1), high: uint(1), credit: uint(1), note: opaque(3) }
      },
      each: (r) => ({
        product: r.count.times(r.price).eq(r.net),
        sum: r.net.plus(r.tax).eq(r.gross),
        equal: r.copy.eq(9),
        different: r.other.ne(r.copy),
        less: r.low.lt(r.high),
        'at most': r.high.le(200)
      }),
      neighbours: (previous, next) => ({ increasing: next.time.gt(previous.time) }),
      totals: ({ credit }) => ({ total: { of: credit, min: 75, max: 85 } })
    })
    const base = { count: 2, price: 0, net: 0, tax: 4, gross: 4, copy: 9, other: 8, low: 199, high: 200, credit: 10 }
    /** Eight records fill the matrix, so the last has no padding after it. */
    const order = (at: number, change = {}) =>
      orders.encode(
        Array.from({ length: 8 }, (_, i) => ({ ...base, time: i, note: noise(3), ...(i === at ? change : {}) }))
      )
    const cases: [string, string, (at: number) => object][] = [
      ['a lower bound', 'count is from', () => ({ count: 1 })],
      ['an upper bound', 'count is from', () => ({ count: 91 })],
      ['a product', 'product', () => ({ price: 1 })],
      ['a sum', 'sum', () => ({ gross: 5 })],
      ['an equality', 'equal', () => ({ copy: 10 })],
      ['a difference', 'different', () => ({ other: 9 })],
      ['a strict inequality', 'less', () => ({ low: 200 })],
      ['an inequality', 'at most', () => ({ high: 201 })],
      ['the order of neighbours', 'increasing', (at) => ({ time: at === 0 ? 1 : at - 1 })],
      ["a total's maximum", 'total', () => ({ credit: 16 })],
      ["a total's minimum", 'total', () => ({ credit: 4 })]
    ]
    for (const [name, label, change] of cases) {
      it(`${name} is rejected, first, last or between`, async () => {
        const proofs = open(orders)
        expect(await proves(proofs, forge(orders, order(-1)))).to.be.true
        for (const at of [0, 3, 7]) {
          const value = order(at, change(at))
          expect(() => orders.check(value)).to.throw(RuleViolationError, `: ${label}`)
          expect(await proves(proofs, forge(orders, value)), `record ${at}`).to.be.false
        }
      })
    }
  })

  describe('that wraps round the field', () => {
    const cases: Record<string, Cheat> = {
      'with a negative amount': { cells: (set) => set(4, AMOUNT, -50n) },
      'with an id of −1 before an id of 10': { cells: (set) => set(0, ID, -1n) },
      'with an id of −1, and a digit of −1 to match': {
        cells: (set) => set(0, ID, -1n),
        witness: (set) => {
          for (let digit = 0; digit < 21; digit++) set(0, FRAME_COLUMNS + digit, digit === 0 ? -1n : 0n)
        }
      },
      'with an id that increases only above its six bytes': { cells: (set) => set(10, ID, 2n ** 48n) },
      'with a receiver that differs only above its four bytes': { cells: (set) => set(4, TO, 2n ** 32n + 1n) },
      'with a sender that differs only above its four bytes': { cells: (set) => set(4, FROM, 2n ** 32n + 2n) }
    }
    for (const [name, cheat] of Object.entries(cases)) {
      it(`${name} is rejected`, async () => {
        expect(await proves(open(payments), forge(payments, valid, cheat))).to.be.false
      })
    }

    it('with a product that holds only modulo the prime is rejected', async () => {
      const rule = defineRule({
        name: 'factors',
        fields: { a: uint(3), b: uint(3) },
        each: ({ a, b }) => ({ product: a.times(b).eq(15) })
      })
      const proofs = open(rule)
      const withFactor = (a: number, b: bigint) =>
        forge(rule, rule.encode([{ a, b: 0 }]), { cells: (set) => set(0, 1, b) })
      expect(await proves(proofs, withFactor(3, 5n))).to.be.true
      expect(await proves(proofs, withFactor(2, (PRIME + 15n) / 2n))).to.be.false
    })
  })

  describe('that hides a record', () => {
    const claimed = 11 * payments.recordBytes
    const liveRows = (live: number[]) => (set: SetCell) =>
      live.forEach((flag, row) => {
        set(row, LIVE, BigInt(flag))
        set(row, LEFT, BigInt(live.slice(row).filter(Boolean).length))
      })

    it('in the padding of a shard is rejected, even if the record is valid', async () => {
      const proofs = open(payments)
      for (const value of [batch(12), batch(12, { 11: { to: 1 } })]) {
        const forgery = forge(payments, value, { length: claimed })
        expect(await passing(proofs, forgery)).to.eql([true, true, true, true])
        expect(await proves(proofs, forgery)).to.be.false
      }
    })

    it('in the padding after the last block is rejected', async () => {
      const value = new Uint8Array(16 * payments.recordBytes)
      value.set(valid)
      expect(await proves(open(payments), forge(payments, value, { length: claimed }))).to.be.true
      value[value.length - 1] = 1
      expect(await proves(open(payments), forge(payments, value, { length: claimed }))).to.be.false
    })

    it('by marking padding as live is rejected', async () => {
      const proofs = open(bytes)
      const hide = (rows: number) =>
        forge(bytes, noise(rows * 259), { length: 5 * 259, witness: liveRows(Array(rows).fill(1)) })
      expect(await proves(proofs, hide(5))).to.be.true
      expect(await proves(proofs, hide(6))).to.be.false
    })

    it('by marking an invalid record of zeros as padding is rejected', async () => {
      const rule = defineRule({ name: 'odd', fields: { x: uint(1) }, each: ({ x }) => ({ set: x.ne(0) }) })
      const proofs = open(rule)
      const hide = (rows: number[]) => forge(rule, Uint8Array.from(rows), { witness: liveRows(rows) })
      expect(await proves(proofs, hide([1, 1, 1]))).to.be.true
      expect(await proves(proofs, hide([1, 1, 0]))).to.be.false
      expect(await proves(proofs, hide([1, 0, 1]))).to.be.false
    })

    it('by claiming a length that stops within it is rejected', async () => {
      expect(await proves(open(payments), forge(payments, valid, { length: claimed - 1 }))).to.be.false
    })
  })

  describe('with a wrong shard under the root', () => {
    it('is caught by the member at that position', async () => {
      const proofs = open(payments)
      for (const position of [0, 1, 2, 3]) {
        for (const at of [0, -8]) {
          const symbols = (all: Uint8Array[]) => (all[position].subarray(at)[0] ^= 1)
          const forgery = forge(payments, valid, { symbols })
          expect(await passing(proofs, forgery)).to.eql([0, 1, 2, 3].map((each) => each !== position))
        }
      }
    })

    it('cannot reorder the rows or the cells of a shard, or swap two shards', async () => {
      const proofs = open(payments)
      const exchange = (size: number) => (all: Uint8Array[]) =>
        all[3].set([...all[3].slice(size, 2 * size), ...all[3].slice(0, size)])
      for (const symbols of [exchange(8), exchange(8 * schemeFor(payments).program.width)]) {
        expect(await passing(proofs, forge(payments, valid, { symbols }))).to.eql([true, true, true, false])
      }
      const swapped = forge(payments, valid, { symbols: (all) => all.push(...all.splice(2, 1)) })
      expect(await passing(proofs, swapped)).to.eql([true, true, false, false])
    })

    it('cannot add the prime to a cell, which would keep the fingerprint and change the bytes', async () => {
      const symbols = (all: Uint8Array[]) => (new BigUint64Array(all[0].buffer)[AMOUNT] += PRIME)
      expect(await passing(open(payments), forge(payments, valid, { symbols }))).to.eql([false, true, true, true])
    })

    it('cannot prove one value and disperse another', async () => {
      const proofs = open(payments)
      const other = batch(11, { 0: { amount: 0 }, 10: { amount: 0 } })
      const proved = forge(payments, valid, { shardsOf: other })
      expect(await proves(proofs, proved)).to.be.true
      expect(await passing(proofs, proved)).to.eql([false, false, false, false])

      const dispersed = forge(payments, valid, { shardsOf: other, fingerprintsOf: other })
      expect(await passing(proofs, dispersed)).to.eql([true, true, true, true])
      expect(await proves(proofs, dispersed)).to.be.false
    })
  })

  it('with wrong fingerprints is rejected', async () => {
    const proofs = open(payments, { members: 7 })
    const edits: Cheat['y'][] = [0, 1, 2, 3, 4, 5].map((at) => (y) => (y[at] = (y[at] + 1n) % PRIME))
    edits.push(
      (y) => y.fill(0n),
      (y) => y.set([y[2], y[3], y[0], y[1]]),
      // The plain sum of the fingerprints stays the same.
      (y) => y.set([(y[0] + 1n) % PRIME, y[1], (y[2] + PRIME - 1n) % PRIME])
    )
    for (const y of edits) expect(await proves(proofs, forge(payments, valid, { members: 7, y }))).to.be.false
  })

  it('with a fingerprint for a block beyond the matrix is rejected', async () => {
    const proofs = open(payments, { members: 64 })
    expect(await proves(proofs, forge(payments, batch(3), { members: 64 }))).to.be.true
    expect(await proves(proofs, forge(payments, batch(3), { members: 64, y: (y) => y.fill(1n, -1) }))).to.be.false
  })

  describe('that replays', () => {
    const refuses = async (proofs: Proofs, forgery: Forgery) => {
      expect(await proves(proofs, forgery)).to.be.false
      expect(await passing(proofs, forgery)).to.eql([false, false, false, false])
    }

    it('a shard at another position is rejected, even where the symbols are equal', async () => {
      const proofs = open(bytes)
      for (const value of [noise(1000), new Uint8Array(1000)]) {
        const { subject, claim, shards } = forge(bytes, value)
        for (const [from, shard] of shards.entries()) {
          for (const to of [0, 1, 2, 3])
            expect(await proofs.verifyShard(subject, claim, to, shard)).to.equal(from === to)
        }
      }
    })

    it('a proof, shards or part of a claim from another value is rejected', async () => {
      const proofs = open(payments)
      const [ours, theirs] = [valid, batch(11, { 0: { amount: 51 } })].map((value) => forge(payments, value))
      await refuses(proofs, { ...ours, proof: theirs.proof, shards: theirs.shards })
      for (const [start, end] of [
        [0, 32],
        [32, 64],
        [64, 80]
      ]) {
        const claim = ours.claim.slice()
        claim.set(theirs.claim.subarray(start, end), start)
        expect(await proves(proofs, { ...ours, claim })).to.be.false
      }
    })

    it('at another height, proposer or length is rejected', async () => {
      const proofs = open(bytes)
      // Zeros have the same fingerprint under any challenges.
      for (const honest of [forge(bytes, noise(1000)), forge(bytes, new Uint8Array(1000))]) {
        for (const change of [{ height: 6 }, { height: 2 ** 32 + 5 }, { proposer: 1 }, { length: 999 }]) {
          await refuses(proofs, { ...honest, subject: { ...honest.subject, ...change } })
        }
      }
    })

    it('in another cluster is rejected', async () => {
      await refuses(open(bytes, { clusterId: new Uint8Array(32) }), forge(bytes, noise(1000)))
      // Five and six members have the same blocks, and paths of the same length.
      const { shards, ...rest } = forge(bytes, new Uint8Array(1000), { members: 5 })
      await refuses(open(bytes, { members: 6 }), { ...rest, shards: shards.slice(0, 4) })
    })

    it('under another rule is rejected, even if only its name or a bound differs', async () => {
      const rule = (name: string, max: number) => defineRule({ name, fields: { x: uint(1, { max }) } })
      const honest = forge(rule('a', 100), Uint8Array.of(1, 2, 3))
      expect(await proves(open(rule('a', 100)), honest)).to.be.true
      for (const other of [rule('b', 100), rule('a', 99), bytes]) await refuses(open(other), honest)
    })
  })

  it('with weaker parameters is rejected', async () => {
    const proofs = open(payments)
    const weaker = STRENGTH.flatMap((full, at) => [full - 1, at === 0 ? 1 : 0].map((less) => STRENGTH.with(at, less)))
    for (const strength of weaker) {
      const engine = engineWith(strength)
      const forgery = forge(payments, valid, { engine })
      const { subject, claim, proof } = forgery
      expect(schemeFor(payments, 4, engine).verifyProof(subject, claim, proof), 'its own verifier').to.be.true
      expect(await proves(proofs, forgery), strength.join()).to.be.false
    }
  })

  it('with a truncated, extended or bit-flipped proof is rejected', async () => {
    const proofs = open(payments)
    const honest = forge(payments, valid)
    const { length } = honest.proof
    const places = [...Array(length).keys()].filter((at) => at < 80 || at >= length - 80 || at % 199 === 0)
    for (const at of places) {
      expect(await proves(proofs, { ...honest, proof: honest.proof.subarray(0, at) }), `cut at ${at}`).to.be.false
      expect(await proves(proofs, { ...honest, proof: flipped(honest.proof, at, at % 8) }), `flip ${at}`).to.be.false
    }
    // The second spells the proof's first length in two bytes.
    for (const proof of [Uint8Array.of(...honest.proof, 0), Uint8Array.of(0x81, 0, ...honest.proof.subarray(1))]) {
      expect(await proves(proofs, { ...honest, proof })).to.be.false
    }
    for (const at of honest.claim.keys()) {
      expect(await proves(proofs, { ...honest, claim: flipped(honest.claim, at) }), `claim ${at}`).to.be.false
    }
    expect(await proves(proofs, honest)).to.be.true
  })
})
