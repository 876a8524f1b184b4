import { expect } from 'chai'
import fc from 'fast-check'
import { InvalidParametersError, reedSolomon } from '../src/index.js'
import { referenceSymbol } from './reference-code.js'
import { runs, seededRandom } from './seeded.js'

const range = (length: number) => [...Array(length).keys()]
const faults = (n: number) => Math.floor((n - 1) / 3)
const ascending = (numbers: number[]) => numbers.toSorted((a, b) => a - b)
const pick = (symbols: Uint8Array[], positions: number[]) => new Map(positions.map((at) => [at, symbols[at]]))

/** Chai's deep equality is too slow for long arrays. */
function expectBytes(actual: Uint8Array | undefined, expected: Uint8Array): void {
  expect(actual !== undefined && Buffer.compare(actual, expected) === 0, 'the bytes are equal').to.be.true
}

/** A code, the order in which its symbols arrive, and a value whose length often leaves padding. */
function scenarios(chooseK: (n: number) => fc.Arbitrary<number>, leastN = 1, leastBytes = 0) {
  return fc
    .oneof(fc.integer({ min: leastN, max: 16 }), fc.integer({ min: leastN, max: 256 }))
    .chain((n) =>
      fc.record({
        n: fc.constant(n),
        k: chooseK(n),
        order: fc.shuffledSubarray(range(n), { minLength: n }),
        bytes: fc.oneof(fc.integer({ min: leastBytes, max: 300 }), fc.integer({ min: leastBytes, max: 40_000 })),
        seed: fc.nat()
      })
    )
    .map((drawn) => ({ ...drawn, code: reedSolomon(drawn), value: seededRandom(drawn.seed)(drawn.bytes) }))
}
const anyK = (n: number) => fc.integer({ min: 1, max: n })
const consensusK = (n: number) => fc.constant(faults(n) + 1)

describe('Reed-Solomon erasure coding', () => {
  it('encodes as the reference does, at whichever positions are asked for', () => {
    fc.assert(
      fc.property(scenarios(anyK), fc.nat(6), ({ code, n, k, order, value }, count) => {
        const all = code.encode(value)
        const positions = order.slice(0, count)
        const some = code.encode(value, positions)
        expect([all.length, some.length]).to.deep.equal([n, positions.length])
        expect(code.symbolBytes(value.length)).to.equal(all[0].length)
        positions.forEach((position, index) => {
          const expected = referenceSymbol(value, k, position)
          expectBytes(all[position], expected)
          expectBytes(some[index], expected)
        })
      }),
      runs(200)
    )
  })

  it('decodes from any k symbols or more', () => {
    fc.assert(
      fc.property(scenarios(anyK), fc.nat(2), ({ code, k, order, value }, spare) => {
        expectBytes(code.decode(pick(code.encode(value), order.slice(0, k + spare)), value.length), value)
      }),
      runs(200)
    )
  })

  it('is right at every symbol length around the edge of a vector and of a stripe', () => {
    const code = reedSolomon({ n: 6, k: 3 })
    for (const bytes of [0, 3 * 4032 - 50, 6 * 4032 - 50].flatMap((start) => range(110).map((more) => start + more))) {
      const value = seededRandom(bytes)(bytes)
      const symbols = code.encode(value)
      symbols.forEach((symbol, position) => expectBytes(symbol, referenceSymbol(value, 3, position)))
      expectBytes(code.decode(pick(symbols, [3, 4, 5]), bytes), value)
    }
  })

  it('handles the extremes of k at n = 256', () => {
    const value = seededRandom(0)(5000)
    for (const k of [1, 128, 255, 256]) {
      const code = reedSolomon({ n: 256, k })
      expectBytes(code.decode(pick(code.encode(value), range(256).slice(-k)), value.length), value)
    }
  })

  it('returns memory that is shared with neither the input nor a later call', () => {
    const code = reedSolomon({ n: 4, k: 2 })
    const value = seededRandom(0)(64)
    const input = Buffer.from(value)
    const symbols = code.encode(input)
    input.fill(0)
    code.encode(input)
    symbols.forEach((symbol, position) => expectBytes(symbol, referenceSymbol(value, 2, position)))
    const decoded = code.decode(pick(symbols, [0, 3]), 64)
    for (const symbol of symbols) symbol.fill(0)
    code.decode(pick(symbols, [0, 3]), 64)
    expectBytes(decoded, value)
  })

  it('names what is wrong with its input', () => {
    const code = reedSolomon({ n: 4, k: 2 })
    const value = new Uint8Array(10)
    const symbols = [...code.encode(value), new Uint8Array(5)]
    const cases: [() => unknown, RegExp][] = [
      [() => reedSolomon({ n: 257, k: 1 }), /^n must .* 1 to 256, but is 257/],
      [() => reedSolomon({ n: 4, k: 0 }), /^k must/],
      [() => reedSolomon({ n: 4, k: 5 }), /^k must/],
      [() => reedSolomon({ n: 4, k: 1.5 }), /^k must/],
      [() => code.symbolBytes(-1), /length/],
      [() => code.encode(value, [4]), /position/],
      [() => code.encode(value, [1, 1]), /twice/],
      [() => code.decode(pick(symbols, [3]), 10), /needs 2 symbols, but got 1/],
      [() => code.decode(pick(symbols, [0, 3]), 11), /Symbol 0 has 5 bytes, not 6/],
      [() => code.decode(pick(symbols, [0, 4]), 10), /position/],
      [() => code.correct(pick(symbols, [0, 4]), 10), /position/],
      [() => code.correct(pick(symbols, [0, 1]), NaN), /length/],
      [() => code.correct(pick(code.encode(new Uint8Array(99)), [0, 1]), 99, { random: () => value }), /returned 10/]
    ]
    for (const [call, message] of cases) expect(call).to.throw(InvalidParametersError, message)
  })
})

describe('Reed-Solomon error correction', () => {
  type Scenario = ReturnType<typeof scenarios> extends fc.Arbitrary<infer Drawn> ? Drawn : never
  /** Returns a wrong symbol for each position in `liars`. */
  type Attack = (scenario: Scenario, liars: number[], random: (bytes: number) => Uint8Array) => Uint8Array[]

  const below = (bound: number, random: (bytes: number) => Uint8Array) => Buffer.from(random(4)).readUInt32BE() % bound

  const attacks: Record<string, Attack> = {
    'every byte wrong': ({ code, value }, liars, random) =>
      code.encode(value, liars).map((symbol) => random(symbol.length).map((noise, at) => symbol[at] ^ (noise || 1))),
    'one wrong byte each': ({ code, value }, liars, random) =>
      code.encode(value, liars).map((symbol) => {
        symbol[below(symbol.length, random)] ^= 1 + below(255, random)
        return symbol
      }),
    'two equal errors each, which a plain sum would cancel': ({ code, value }, liars) =>
      code.encode(value, liars).map((symbol) => symbol.map((byte, at) => (at < 2 ? byte ^ 1 : byte))),
    'colluding symbols of a nearby value': ({ code, k, value }, liars, random) => {
      // Change few pieces, so that the honest members who hold the rest seem to side with the liars.
      const piece = Math.min(k - 1, ...liars)
      const other = new Uint8Array(k * code.symbolBytes(value.length))
      other.set(value)
      for (const changed of new Set([piece, ...liars.filter((liar) => liar < k)])) {
        other[changed * code.symbolBytes(value.length)] ^= 1 + below(255, random)
      }
      return code.encode(other, liars)
    }
  }

  /** The first m symbols to arrive, of which the first `errors` are attacked. */
  function receive(scenario: Scenario, attack: Attack, m: number, errors: number) {
    const { code, order, seed, value } = scenario
    const random = seededRandom(seed + 1)
    const honest = code.encode(value)
    const received = pick(honest, order.slice(0, m))
    const liars = order.slice(0, errors)
    attack(scenario, liars, random).forEach((symbol, index) => received.set(liars[index], symbol))
    const wrong = ascending(liars.filter((liar) => Buffer.compare(received.get(liar)!, honest[liar]) !== 0))
    return { received, wrong, result: code.correct(received, value.length, { random }) }
  }

  function expectCorrected(scenario: Scenario, attack: Attack, m: number, errors: number): void {
    const { wrong, result } = receive(scenario, attack, m, errors)
    expectBytes(result?.value, scenario.value)
    expect(result?.wrong).to.deep.equal(wrong)
  }

  for (const [name, attack] of Object.entries(attacks)) {
    describe(`against ${name}`, () => {
      it('corrects t of n symbols, and e of the first 2t + 1 + e', () => {
        fc.assert(
          fc.property(scenarios(consensusK, 1, 1), fc.nat(), (scenario, draw) => {
            const t = faults(scenario.n)
            const e = draw % (t + 1)
            expectCorrected(scenario, attack, scenario.n, t)
            expectCorrected(scenario, attack, 2 * t + 1 + e, e)
          }),
          runs(40)
        )
      })

      it('corrects ⌊(m − k) / 2⌋ of m symbols, for any k', () => {
        fc.assert(
          fc.property(scenarios(anyK, 1, 1), fc.nat(), (scenario, draw) => {
            const spare = draw % (scenario.n - scenario.k + 1)
            expectCorrected(scenario, attack, scenario.k + spare, Math.floor(spare / 2))
          }),
          runs(40)
        )
      })

      it('past the bound, gives up or finds a value that really is within it', () => {
        fc.assert(
          fc.property(scenarios(anyK, 1, 1), fc.nat(), (scenario, draw) => {
            const { code, n, k } = scenario
            const bound = Math.floor((n - k) / 2)
            const { received, result } = receive(scenario, attack, n, bound + 1 + (draw % (n - bound)))
            if (result === undefined) return
            const symbols = code.encode(result.value)
            const differing = range(n).filter((at) => Buffer.compare(symbols[at], received.get(at)!) !== 0)
            expect(result.wrong).to.deep.equal(differing).and.have.length.at.most(bound)
          }),
          runs(40)
        )
      })
    })
  }

  it('corrects t errors at every n from 1 to 256', () => {
    for (let n = 1; n <= 256; n++) {
      const k = faults(n) + 1
      const scenario = { n, k, order: range(n), bytes: k, seed: n, code: reedSolomon({ n, k }) }
      expectCorrected({ ...scenario, value: seededRandom(n)(k) }, attacks['every byte wrong'], n, k - 1)
    }
  })

  it('finds one wrong bit at every offset, which a single fold would sometimes miss', () => {
    const code = reedSolomon({ n: 4, k: 2 })
    const random = seededRandom(0)
    const value = random(2 * 2001)
    const symbols = code.encode(value)
    for (let offset = 0; offset < 2001; offset++) {
      symbols[1][offset] ^= 1
      expect(code.correct(pick(symbols, range(4)), value.length, { random })?.wrong).to.deep.equal([1])
      symbols[1][offset] ^= 1
    }
  })

  it('folds with the source that it is given: one that gives only zeros hides an error', () => {
    const code = reedSolomon({ n: 4, k: 2 })
    const symbols = pick(code.encode(new Uint8Array(100)), range(4)).set(3, new Uint8Array(50).fill(1))
    expect(code.correct(symbols, 100)?.wrong).to.deep.equal([3])
    expect(code.correct(symbols, 100, { random: (bytes) => new Uint8Array(bytes) })?.wrong).to.deep.equal([])
  })

  it('gives up on too few symbols, on too many errors in all, and on padding that is not zero', () => {
    const code = reedSolomon({ n: 4, k: 2 })
    const symbols = code.encode(Uint8Array.of(1, 2, 3, 4))
    expect(code.correct(pick(symbols, [2]), 4)).to.be.undefined
    expect(code.correct(pick(symbols, range(4)), 3)).to.be.undefined
    symbols[0][0] ^= 1
    symbols[1][1] ^= 1
    expect(code.correct(pick(symbols, range(4)), 4)).to.be.undefined
  })

  it('lists symbols of the wrong length, also for an empty value', () => {
    const code = reedSolomon({ n: 4, k: 2 })
    for (const value of [new Uint8Array(0), seededRandom(0)(33)]) {
      const symbols = pick(code.encode(value), range(4)).set(0, new Uint8Array(1)).set(2, new Uint8Array(99))
      expect(code.correct(symbols, value.length)).to.deep.equal({ value, wrong: [0, 2] })
    }
  })

  it('corrects the last byte of a symbol of a 32 MiB value', () => {
    const code = reedSolomon({ n: 4, k: 2 })
    const value = seededRandom(0)(32 * 2 ** 20)
    const symbols = code.encode(value)
    symbols[0][symbols[0].length - 1] ^= 0x80
    const result = code.correct(pick(symbols, range(4)), value.length)
    expect(result?.wrong).to.deep.equal([0])
    expectBytes(result?.value, value)
  })
})
