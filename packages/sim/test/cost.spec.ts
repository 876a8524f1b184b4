import { bytes } from '@dare-consensus/stark/rules'
import { packedBytes, proofBytes, shardBytes } from '@dare-consensus/stark/sizes'
import { expect } from 'chai'
import { fitPowerLaw, type ProtocolName } from '../src/index.js'
import { passing } from './passing.js'

const MIB = 2 ** 20
/** A run's work grows as n². `npm run plots` fits more points over the same range. */
const COUNTS = [16, 64, 256]
const sum = (numbers: number[]) => numbers.reduce((a, b) => a + b, 0)

describe('with no faults and values of 4 MiB, dare', () => {
  for (const nodes of [4, 16, 100]) {
    for (const proposers of ['all', 'one'] as const) {
      it(`sends at most 1.02 times the floor, and decides 6 delays after the opener's ANNOUNCE (n = ${nodes}, ${proposers})`, () => {
        const opened: number[] = []
        const decided: number[] = []
        const delivered: number[] = []
        const transcript = (line: string) => {
          const match = /^ *([\d.]+) m\d+ +h(\d+) (delivers|DECIDE(?=.* ->)|ANNOUNCE(?=.* ->))/.exec(line)
          if (match === null) return
          const [at, index] = [Number(match[1]), Number(match[2]) - 1]
          if (match[3] === 'ANNOUNCE') opened[index] ??= at
          else if (match[3] === 'DECIDE') decided.push(at - opened[index])
          // Delivery is in order, so it also waits for a lower height that was opened later.
          else delivered.push(at - Math.max(...opened.slice(0, index + 1)))
        }
        // A log goes on until every proposal is decided, which for 100 proposers is 100 heights.
        const length = nodes < 100 ? 8 : proposers === 'all' ? 1 : 2
        const options = { nodes, proposers, size: 4 * MIB, heights: length }
        const { bytesAfterGst, values, heights } = passing(options, { transcript })
        expect(values).to.be.at.least(options.heights)
        expect(bytesAfterGst / (values * (nodes - 1) * options.size)).to.be.within(1, 1.02)
        for (const delays of [decided, delivered]) {
          expect(delays).to.have.length(heights * nodes)
          expect(Math.max(...delays)).to.be.at.most(6)
        }
      })
    }
  }
})

describe('under the shift, from 16 to 256 members,', () => {
  const exponents: [ProtocolName, number, number][] = [
    ['quad', 1.8, 2.1],
    ['dare-paper', 1.4, 1.6],
    ['dare', 1.4, 1.56]
  ]
  // The lower ends show that the shift still bites.
  for (const [protocol, least, most] of exponents) {
    it(`the bytes of ${protocol} grow with an exponent from ${least} to ${most}, and its latency linearly @long`, () => {
      const results = COUNTS.map((nodes) => passing({ protocol, scenario: 'shift', nodes, size: MIB }))
      const growth = (figure: 'bytesAfterGst' | 'latencyDeltas') =>
        fitPowerLaw(results.map((result) => [result.options.nodes, result[figure]])).exponent
      expect(growth('bytesAfterGst')).to.be.within(least, most)
      expect(growth('latencyDeltas')).to.be.within(0.85, 1.1)
    })
  }
})

describe('under the shift, with all n dispersing values of 4 MiB, stark', () => {
  it('sends at most 8·n·L and n² proofs, and grows with an exponent of at most 1.1, proofs apart @long', () => {
    const size = 4 * MIB
    const packed = packedBytes(bytes, size)
    const points = COUNTS.map((nodes) => {
      const { traffic, faulty, values } = passing({ protocol: 'stark', scenario: 'shift', nodes, size })
      const { bytes: sent, proofBytes: proofs, byKind } = traffic.afterGst
      const pairs = (nodes - faulty.length) * (nodes - 1)
      expect(values).to.equal(1)
      // The shift bites: each correct member sends each other one a dispersal, and then the winner's shard.
      expect(byKind['shard-dispersal']).to.be.above(pairs * (proofBytes(bytes, size) + shardBytes(bytes, nodes, size)))
      expect(byKind.shard).to.be.above(pairs * shardBytes(bytes, nodes, size))
      // The claims and the small messages fit in too.
      expect(sent).to.be.at.most(8 * nodes * packed + nodes ** 2 * proofBytes(bytes, size))
      return [nodes, sent - proofs] as const
    })
    expect(fitPowerLaw(points).exponent).to.be.within(1, 1.1)
  })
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
    // The last of a stripe's eight pieces is still to be passed on when the proposer has sent its one copy.
    expect(latencyDeltas).to.be.within(1, 1.125)
  })
})

describe('fitPowerLaw', () => {
  it('finds the exponent and the factor', () => {
    const { exponent, factor } = fitPowerLaw([4, 9, 100].map((x) => [x, 7 * x ** 1.5]))
    expect(exponent).to.be.closeTo(1.5, 1e-9)
    expect(factor).to.be.closeTo(7, 1e-9)
  })
})
