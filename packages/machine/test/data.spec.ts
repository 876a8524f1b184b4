import { deepStrictEqual } from 'node:assert'
import { expect } from 'chai'
import fc from 'fast-check'
import { decodeData, decodeTrusted, encodeData, encodeOptional } from '../src/format/data.js'

const nested = (depth: number) => Array.from({ length: depth }).reduce((inner) => [inner], 0)
const refusalOf = (work: () => unknown) => {
  try {
    work()
  } catch (error) {
    return `${error.name}: ${error.message}`
  }
  return 'accepted'
}

describe('plain data', () => {
  it('either comes back as it went in, or is refused by name', () => {
    const text = fc.oneof(
      fc.string({ unit: 'binary' }),
      fc.constantFrom('__proto__', '/', 'bytes', '\ufeffa', '\ud800')
    )
    const long = text.map((each) => each + 'x'.repeat(100))
    const values = [text, long, fc.double(), fc.maxSafeInteger(), fc.uint8Array(), fc.constantFrom(null, true, 2 ** 63)]
    let accepted = 0
    const property = fc.property(fc.anything({ key: fc.oneof(text, long), values }), (value) => {
      const refusal = refusalOf(() => encodeData('It', value))
      if (refusal !== 'accepted') return void expect(refusal).to.match(/^InvalidValueError: It /)
      accepted++
      deepStrictEqual(decodeData(encodeData('It', value)), value)
    })
    fc.assert(property, { numRuns: 1500, seed: 1 })
    expect(accepted).to.be.within(500, 1499)
  })

  const cycle = { self: {} }
  cycle.self = cycle
  for (const [value, words] of [
    [undefined, 'is undefined'],
    [{ a: [1, undefined] }, 'has undefined at .a[1]'],
    [{ when: new Date() }, 'an instance of Date at .when'],
    [new Map(), 'an instance of Map'],
    [new (class Point {})(), 'an instance of a class'],
    [new Float32Array(1), 'an instance of a class'],
    [1n, 'a bigint'],
    [() => 1, 'a function'],
    [NaN, 'is NaN'],
    [-0, 'is -0'],
    [{ [Symbol()]: 1 }, 'a symbol as a key'],
    [/a/.exec('a'), 'named properties'],
    [nested(65), 'more than 64 levels'],
    [cycle, 'or a cycle']
  ] as const) {
    it(`is refused with the words "${words}"`, () => {
      expect(refusalOf(() => encodeData('It', value)))
        .to.match(/^InvalidValueError/)
        .and.include(words)
    })
  }

  it('may be as deep and as large as the limits say, and no larger', () => {
    expect(decodeData(encodeData('It', nested(64)))).to.deep.equal(nested(64))
    expect(encodeData('It', new Uint8Array(2 ** 20 - 5))).to.have.length(2 ** 20)
    const terabytes = Array.from({ length: 40 }).reduce((inner) => [inner, inner], 0)
    for (const value of [new Uint8Array(2 ** 20 - 4), 'é'.repeat(2 ** 19), terabytes]) {
      expect(refusalOf(() => encodeData('It', value))).to.match(/^ValueTooLargeError: .* 1048576 bytes/)
    }
  })

  it('has one encoding', () => {
    expect(encodeData('It', { b: 1, a: 2 })).to.deep.equal(encodeData('It', { a: 2, b: 1 }))
    // A padded 1, keys out of order, a key twice, a short float, 1 as a float, undefined, a trailing byte, and bad UTF-8.
    for (const hex of [
      '1801',
      'a2616201616102',
      'a2616101616102',
      'f93e00',
      'fb3ff0000000000000',
      'f7',
      '0101',
      '61ff'
    ]) {
      expect(
        refusalOf(() => decodeData(Buffer.from(hex, 'hex'))),
        hex
      ).to.match(/^MalformedError/)
    }
  })

  it('may be undefined as a whole result', () => {
    expect(decodeTrusted(encodeOptional('It', undefined))).to.equal(undefined)
  })
})
