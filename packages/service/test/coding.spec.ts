import { compute } from '@dare-consensus/core'
import { reedSolomon, sha256 } from '@dare-consensus/crypto'
import { expect } from 'chai'
import { bytesOf } from '../../transport/test/support.js'
import { codeInSteps, type CodingJob } from '../src/member/coding.js'

describe('coding in steps', () => {
  const [n, k] = [7, 3]
  const code = reedSolomon({ n, k })

  for (const length of [300, 1000, 1001, 1201]) {
    it(`gives what one step gives, for ${length} bytes`, async () => {
      const value = new Uint8Array(bytesOf(length))
      const all = [...code.encode(value).entries()]
      const spoilt = (count: number) =>
        all.map(([at, symbol]) => [at, at < count ? symbol.map((x) => x + at + 1) : symbol])
      const decode = (symbols): CodingJob => ({
        type: 'decode',
        symbols: new Map(symbols),
        length,
        hash: sha256(value)
      })
      const jobs = [
        { type: 'encode', value, positions: [6, 2, 0] } as const,
        ...[all.slice(4), spoilt(2), spoilt(3)].map(decode)
      ]
      for (const job of jobs) {
        let steps = 0
        const result = await codeInSteps(job, { code, k }, { stripeBytes: 100, between: async () => void steps++ })
        expect(result).to.deep.equal(compute(job, sha256, code))
        expect(steps).to.equal(length <= 300 ? 0 : Math.ceil(length / 300))
      }
    })
  }
})
