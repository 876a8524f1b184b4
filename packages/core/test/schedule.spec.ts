import { expect } from 'chai'
import { Cluster, range } from './cluster.js'
import { DELTA, Member } from './member.js'
import { certify, nothingFrom, text } from './stand-ins.js'

/** Feeds a member a log in which `fails` picks the failed openings, and reads each turn from its timeout there. */
function schedule(heights: number, fails: (opener: number, height: number) => boolean, settings = {}) {
  const member = new Member(0, { window: 4, ...settings })
  return range(heights, 1).map((height) => {
    member.effects.length = 0
    member.hear(1, { kind: 'waiting', member: 1, height })
    member.clock.run(2 ** 31, () => member.reported('timeout').length > 0)
    const [{ opener, deltaMs }] = member.reported('timeout')
    const failed = fails(opener, height)
    member.hear(1, { kind: 'decide', height, certificate: certify('commit', 1, nothingFrom(opener, !failed), height) })
    return { height, opener, failed, stretch: deltaMs / DELTA }
  })
}

describe('the schedule of openers', () => {
  it('rotates', () => {
    expect(schedule(9, () => false).map(({ opener }) => opener)).to.deep.equal([0, 1, 2, 3, 0, 1, 2, 3, 0])
  })

  it('benches a dead opener for longer each time, and leaves δ alone', () => {
    const turns = schedule(400, (opener) => opener === 2)
    expect(turns.filter(({ failed }) => failed).map(({ height }) => height)).to.deep.equal([3, 27, 99, 363])
    expect(turns.filter(({ stretch }) => stretch !== 1)).to.deep.equal([])
  })

  it("shares a benched member's turns among the others", () => {
    const turns = schedule(26, (opener) => opener === 2).filter(({ height }) => height > 3 && height % 4 === 3)
    expect(new Set(turns.map(({ opener }) => opener))).to.deep.equal(new Set([0, 1, 3]))
  })

  it('gives a repaired member its turns back', () => {
    const turns = schedule(40, (_, height) => height === 3)
    expect(turns.filter(({ opener }) => opener === 2).map(({ height }) => height)).to.deep.equal([3, 27, 31, 35, 39])
  })

  it('benches at most t', () => {
    const turns = schedule(28, (_, height) => height <= 7, { members: 7, window: 1 }).slice(14, 21)
    expect(turns.filter(({ height, opener }) => opener !== (height - 1) % 7)).to.have.length(2)
  })

  it('depends only on heights at least a window below', () => {
    const turns = schedule(13, (opener) => opener === 0, { window: 8 })
    expect([4, 8, 12].map((index) => turns[index].opener === 0)).to.deep.equal([true, false, false])
  })

  it('lengthens δ when more than t openers fail, and shrinks it at later heights', () => {
    const stretches = schedule(150, (_, height) => height <= 4).map(({ stretch }) => stretch)
    expect(stretches.filter((stretch, index) => stretch !== stretches[index - 1])).to.deep.equal([1, 2, 4, 2, 1])
  })

  it('keeps δ where it is known', () => {
    const turns = schedule(20, () => true, { adaptiveDelta: false })
    expect(new Set(turns.map(({ stretch }) => stretch))).to.deep.equal(new Set([1]))
  })

  it('lets a benched member place a value while every opener has values of its own', () => {
    const cluster = new Cluster()
    const benched = cluster.members[3]
    cluster.tamper = (message, from) => (from === 3 && message.kind === 'dispersal' ? undefined : message)
    for (const index of range(90)) cluster.members[index % 3].propose(text(`load ${index}`))
    cluster.wait(500, () => benched.log.length >= 8)
    benched.propose(text('from the bench'))
    cluster.wait(500, () => benched.values.includes('from the bench'))
    expect(benched.sent('offer')).to.have.length(1)
    expect(benched.log.find(({ certificate }) => certificate.header.proposer === 3)!.height).to.be.below(24)
  })
})
