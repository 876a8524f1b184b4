import { expect } from 'chai'
import { InvalidSettingsError, resolveParameters, type Settings } from '../src/index.js'
import { agreementLeader, leadsDispersal, viewsPerRotation } from '../src/internal.js'
import { range } from './cluster.js'

const everySize = range(256, 1).map((members) => resolveParameters({ members }))

describe('parameters, for every n from 1 to 256', () => {
  it('tolerates as many faults as n allows', () => {
    for (const { members, faulty, dataSymbols } of everySize) {
      expect(members).to.be.within(3 * faulty + 1, 3 * faulty + 3)
      expect(dataSymbols).to.equal(faulty + 1)
    }
  })

  it('has quorums that share a correct member, and that the correct members can fill', () => {
    for (const { members, faulty, quorum } of everySize) {
      expect(2 * quorum - members, `n = ${members}`).to.be.above(faulty)
      expect(quorum, `n = ${members}`).to.be.at.most(members - faulty)
    }
  })

  // A cluster file may leave a setting out, and its default is then part of the cluster's id.
  it('has defaults that never change', () => {
    expect(everySize.map(({ window }) => window)).to.deep.equal([2, 4, 6, ...Array(253).fill(8)])
    const fixed = { deltaMs: 500, adaptiveDelta: true, maxValueBytes: 2 ** 25, opening: true, retrievalOnDemand: true }
    for (const parameters of everySize) expect(parameters).to.include(fixed)
  })

  it('rounds X and Y up from √n', () => {
    for (const { members, leadersPerView, groupSize } of everySize) {
      expect(members).to.be.within((leadersPerView - 1) ** 2 + 1, leadersPerView ** 2)
      expect(groupSize).to.equal(leadersPerView)
    }
  })

  it('has each member lead once in every rotation, in groups of 1 to X', () => {
    for (const parameters of everySize) {
      const { members, leadersPerView } = parameters
      for (const [height, firstView] of [
        [1, 1],
        [members, 2],
        [2 ** 40 + 3, 1000]
      ]) {
        const groups = range(viewsPerRotation(parameters), firstView).map((view) =>
          range(members).filter((member) => leadsDispersal(parameters, height, view, member))
        )
        for (const group of groups) expect(group.length).to.be.within(1, leadersPerView)
        expect(String(groups.flat().sort((a, b) => a - b))).to.equal(String(range(members)))
      }
    }
  })

  it("has t + 1 distinct leaders in each of Agreement's epochs, starting with the opener", () => {
    for (const parameters of everySize) {
      const { members, dataSymbols: views } = parameters
      expect(agreementLeader(parameters, members - 1, 1)).to.equal(members - 1)
      for (const epoch of range(4)) {
        const leaders = range(views, epoch * views + 1).map((view) => agreementLeader(parameters, members - 1, view))
        expect(new Set(leaders.filter((leader) => leader >= 0 && leader < members)).size).to.equal(views)
      }
    }
  })
})

describe('settings', () => {
  it('rotates the groups of leaders by height', () => {
    const leaders = (height: number) => range(7).filter((member) => leadsDispersal(everySize[6], height, 1, member))
    expect([1, 2, 6].map((height) => leaders(height).join(''))).to.deep.equal(['123', '234', '016'])
  })

  it('has both extensions on by default', () => {
    expect(resolveParameters({ members: 10 })).to.include({
      deltaMs: 500,
      adaptiveDelta: true,
      window: 8,
      maxValueBytes: 32 * 2 ** 20,
      opening: true,
      retrievalOnDemand: true
    })
  })

  it('refuses a bad setting by name', () => {
    const bad = {
      members: [0, 257, 4.5, '4', NaN, undefined],
      deltaMs: [0, 2 ** 31],
      window: [0, 257],
      maxValueBytes: [-1, 2 ** 40],
      leadersPerView: [0, 5],
      groupSize: [0, 5],
      adaptiveDelta: [1],
      opening: ['no'],
      retrievalOnDemand: [0]
    }
    for (const [name, values] of Object.entries(bad)) {
      for (const value of values) {
        expect(() => resolveParameters({ members: 4, [name]: value } as Settings)).to.throw(InvalidSettingsError, name)
      }
    }
  })
})
