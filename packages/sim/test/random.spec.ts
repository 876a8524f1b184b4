// A fixed slice of the campaigns. `npm run campaign` runs more.
import { loadBls } from '@dare-consensus/crypto'
import { expect } from 'chai'
import { type Options, PROTOCOL_NAMES, SCENARIO_NAMES, simulate } from '../src/index.js'
import { SUITES } from '../src/suites.js'
import { range } from './stage.js'
import { passing } from './passing.js'

const STAGED = ['good', 'shift', 'asynchrony', 'recovery', 'siege', 'checkpoints', 'changes']
const ATTACKS = SCENARIO_NAMES.filter((name) => !STAGED.includes(name))

describe('random runs', () => {
  it('of one decision show no violation in 680 seeds', () => {
    const results = range(680).map((seed) => passing(SUITES.decisions(seed)))
    expect(new Set(results.map(({ options }) => options.nodes))).to.have.keys(range(10, 4))
    expect(new Set(results.map(({ options }) => options.protocol))).to.have.keys('dare', 'dare-paper', 'quad')
  })

  it('of 30 heights, with crashes and restarts, show no violation in 102 seeds', () => {
    const results = range(102).map((seed) => passing(SUITES.logs(seed)))
    expect(results.filter(({ crashes }) => crashes > 0).length).to.be.above(90)
    expect(new Set(results.map(({ options }) => options.scenario)).size).to.equal(18)
  })

  it('of stark show no violation in 300 decisions and 40 logs', () => {
    for (const [suite, runs] of [
      ['stark-decisions', 300],
      ['stark-logs', 40]
    ] as const) {
      const results = range(runs).map((seed) => passing(SUITES[suite](seed)))
      expect(new Set(results.map(({ options }) => options.scenario))).to.have.keys(ATTACKS)
    }
  })

  it('with lost stores show no violation in 60 seeds, in either mode and beside faulty members', () => {
    const results = range(60).map((seed) => passing(SUITES.recoveries(seed)))
    const recovered = results.filter(({ recoveries }) => recoveries > 0)
    expect(recovered.length).to.be.above(45)
    const beside = recovered.filter(({ faulty }) => faulty.length > 0)
    expect(new Set(beside.map(({ options }) => options.protocol))).to.have.keys('dare', 'stark')
  })

  it('under siege keep to the clock in 24 seeds, in either mode', () => {
    const results = range(24).map((seed) => passing(SUITES.sieges(seed)))
    const behind = results.filter(({ crashes, faulty }) => crashes > 0 && faulty.length > 0)
    expect(new Set(behind.map(({ options }) => options.protocol))).to.have.keys('dare', 'stark')
  })

  it('under siege keep to the clock with two slow servers in a row, and with a benched victim', () => {
    for (const seed of [538, 680, 944]) expect(passing(SUITES.sieges(seed)).crashes).to.be.above(0)
  })

  it("of one decision come to rest though a higher height was woken, or twins undo each other's transfers", () => {
    for (const seed of [27877, 28886, 108803]) expect(passing(SUITES.decisions(seed)).decided).to.equal(true)
  })

  it('with pruning bring a member back in time in 6 seeds, in either mode and after a lost store', () => {
    const skipped = range(6, 21)
      .map((seed) => passing(SUITES.checkpoints(seed)))
      .filter(({ skips, recoveries }) => skips > 0 && recoveries > 0)
    expect(new Set(skipped.map(({ options }) => options.protocol))).to.have.keys('dare', 'stark')
  })

  it('with changes of members show no violation in 40 seeds, in every mode and with lost stores', () => {
    const results = range(40, 60).map((seed) => passing(SUITES.changes(seed)))
    expect(new Set(results.map(({ options }) => options.protocol))).to.have.keys('dare', 'dare-paper', 'stark')
    expect(new Set(results.map(({ changes }) => changes))).to.have.keys([1, 2, 3])
    expect(results.filter(({ recoveries }) => recoveries > 0)).to.not.be.empty
    expect(results.filter(({ faulty }) => faulty.length > 0)).to.not.be.empty
  })

  for (const scenario of ['bad-opener', 'bad-offers', 'waiting-flood', 'twins'] as const) {
    it(`of 300 heights starve no correct member under ${scenario}`, () => {
      passing({ scenario, size: 64, heights: 300, proposers: 'all' })
    })
  }

  for (const scenario of ['bad-opener', 'bad-offers', 'many-turns'] as const) {
    it(`of 300 heights of stark starve no correct member under ${scenario}`, () => {
      passing({ protocol: 'stark', scenario, size: 64, heights: 300, proposers: 'all' })
    })
  }

  it('pass in clusters too small to have a faulty member', () => {
    for (const nodes of [1, 2, 3]) {
      for (const protocol of PROTOCOL_NAMES) passing({ protocol, nodes, scenario: 'mixed', size: 64, heights: 5 })
    }
  })

  it('are the same for one seed, and differ for the next', () => {
    const play = (seed: number) => {
      const lines: string[] = []
      const options: Options = { scenario: 'mixed', nodes: 7, size: 64, heights: 5, seed }
      return { result: simulate(options, { transcript: (line) => lines.push(line) }), lines }
    }
    expect(play(1)).to.deep.equal(play(1))
    expect(play(1).lines).to.not.deep.equal(play(2).lines)
  })
})

describe('the stand-ins for cryptography', () => {
  for (const protocol of PROTOCOL_NAMES) {
    it(`count the same bytes at the same times as real signatures and codes, in ${protocol}`, async () => {
      const bls = await loadBls()
      for (const scenario of ['good', 'shift', 'wrong-symbols', 'forge', 'equivocate'] as const) {
        const options = { protocol, scenario, nodes: scenario === 'shift' ? 7 : 4, size: 5000 }
        expect(simulate(options, { bls }), scenario).to.deep.equal(passing(options))
      }
    })
  }
})
