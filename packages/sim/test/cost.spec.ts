import { expect } from 'chai'
import { fitPowerLaw, type ProtocolName } from '../src/index.js'
import { passing } from './passing.js'

const MIB = 2 ** 20
const sum = (numbers: number[]) => numbers.reduce((a, b) => a + b, 0)

describe('with no faults and values of 4 MiB, dare', () => {
  for (const nodes of [4, 16, 100]) {
    for (const proposers of ['all', 'one'] as const) {
      it(`sends at most 1.02 times the floor, and decides 9 delays after the opener's send (n = ${nodes}, ${proposers})`, () => {
        // With `all`, every member's value is decided. Counting the whole log leaves out no byte of a later height.
        const opened = new Map<string, number>()
        const delays: number[] = []
        const transcript = (line: string) => {
          const [, at, height, verb] = /^ *([\d.]+) m\d+ +(h\d+) (delivers|DISPERSAL.* ->)/.exec(line) ?? []
          if (verb === 'delivers') delays.push(Number(at) - opened.get(height)!)
          else if (verb !== undefined && !opened.has(height)) opened.set(height, Number(at))
        }
        const options = { nodes, proposers, size: 4 * MIB, heights: nodes === 100 && proposers === 'all' ? 1 : 8 }
        const { bytesAfterGst, values, heights } = passing(options, { transcript })
        expect(values).to.be.at.least(options.heights)
        expect(bytesAfterGst / (values * (nodes - 1) * options.size)).to.be.within(1, 1.02)
        expect(delays).to.have.length(heights * nodes)
        expect(Math.max(...delays)).to.be.at.most(9)
      })
    }
  }
})

describe('under the shift, from 16 to 256 members,', () => {
  const exponents: [ProtocolName, number, number][] = [
    ['quad', 1.8, 2.1],
    ['dare-paper', 1.4, 1.6],
    ['dare', 1.4, 1.6]
  ]
  // The lower ends show that the shift still bites.
  for (const [protocol, least, most] of exponents) {
    it(`the bytes of ${protocol} grow with an exponent from ${least} to ${most}, and its latency linearly`, () => {
      const results = [16, 49, 100, 169, 256].map((nodes) => passing({ protocol, scenario: 'shift', nodes, size: MIB }))
      const growth = (figure: 'bytesAfterGst' | 'latencyDeltas') =>
        fitPowerLaw(results.map((result) => [result.options.nodes, result[figure]])).exponent
      expect(growth('bytesAfterGst')).to.be.within(least, most)
      expect(growth('latencyDeltas')).to.be.within(0.85, 1.1)
    })
  }
})

describe('the baseline', () => {
  it('sends the floor on a good day', () => {
    const { bytesAfterGst, floorBytes } = passing({ protocol: 'quad', nodes: 16 })
    expect(bytesAfterGst / floorBytes).to.be.within(1, 1.01)
  })
})

describe('the count of bytes', () => {
  it('adds up by sender, by phase and by kind, and leaves out faulty members', () => {
    const { traffic, faulty } = passing({ scenario: 'flood', nodes: 7, size: 1000, heights: 30, seed: 3 })
    expect(faulty).to.not.be.empty
    for (const { bytes, bySender, byPhase, byKind } of [traffic.beforeGst, traffic.afterGst]) {
      expect(bytes).to.be.above(0)
      expect([bySender, Object.values(byPhase), Object.values(byKind)].map(sum)).to.deep.equal([bytes, bytes, bytes])
      expect(sum(faulty.map((member) => bySender[member]))).to.equal(0)
    }
  })

  it('sets the time that a limited uplink takes', () => {
    const { latencyDeltas } = passing({ size: MIB, bytesPerSecond: MIB, deltaMs: 1000, delayMs: 0 })
    expect(latencyDeltas).to.be.closeTo(3, 0.01)
  })
})

describe('fitPowerLaw', () => {
  it('finds the exponent and the factor', () => {
    const { exponent, factor } = fitPowerLaw([4, 9, 100].map((x) => [x, 7 * x ** 1.5]))
    expect(exponent).to.be.closeTo(1.5, 1e-9)
    expect(factor).to.be.closeTo(7, 1e-9)
  })
})
