import { expect } from 'chai'
import { readHead } from '../src/internal.js'
import { Cluster, range } from './cluster.js'
import { DELTA, Member, read } from './member.js'
import { certify, markerFrom, nothingFrom, text } from './stand-ins.js'

/**
 * Feeds a member a log in which `fails` picks the failed openings, and reads each turn from its timeout there.
 *
 * @param markerAt the height of the log's marker, just after which the member restarts
 */
function schedule(heights: number, fails: (opener: number, height: number) => boolean, settings = {}, markerAt = 0) {
  const member = new Member(0, { window: 4, ...settings })
  return range(heights, 1).map((height) => {
    member.effects.length = 0
    member.hear(1, { kind: 'waiting', member: 1, height })
    member.clock.run(2 ** 31, () => member.reported('timeout').length > 0)
    const [{ opener, deltaMs }] = member.reported('timeout')
    const failed = fails(opener, height)
    const header = height === markerAt ? markerFrom(opener) : nothingFrom(opener, !failed)
    member.hear(1, { kind: 'decide', height, certificate: certify('commit', 1, header, height) })
    if (height === markerAt) member.restart()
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

  /** Two failed openings double δ, and then one member fails in each of its turns. */
  const withFaultyOpener = (markerAt: number) =>
    schedule(90, (opener, height) => height <= 2 || opener === 1, {}, markerAt)
  const changes = (turns: ReturnType<typeof schedule>) =>
    turns.filter(({ stretch }, index) => stretch !== (turns[index - 1]?.stretch ?? 1)).map(({ height }) => height)

  it('shrinks δ after 8n + 32 successful openings, whatever fails between them, once the log has a marker', () => {
    const turns = withFaultyOpener(7)
    const calm = turns.filter(({ failed }) => !failed)
    expect(turns.slice(7, calm[63].height).filter(({ failed }) => failed)).to.not.have.length(0)
    expect(changes(turns)).to.deep.equal([2 + 4, calm[63].height + 4])
  })

  it('counts only successes in a row until then, as release 0.1.0 did', () => {
    expect(changes(withFaultyOpener(0))).to.deep.equal([2 + 4])
  })

  it('gets a marker from an opener once δ has grown, and no more after that', () => {
    const cluster = new Cluster({ window: 2 })
    const [member] = cluster.members
    const values = range(12).map((index) => `value ${index}`)
    cluster.tamper = (message) => (message.kind === 'prepare-value' && message.height <= 2 ? undefined : message)
    for (const value of values) member.propose(text(value))
    cluster.expectValues(values)
    const markers = member.log.filter(({ certificate: { header } }) => header.empty && header.hash[0] === 1)
    // Height 5 entered the window before the marker at height 4 was delivered.
    expect(markers.map(({ height, certificate }) => [height, certificate.header])).to.deep.equal([
      [4, markerFrom(3)],
      [5, markerFrom(0)]
    ])
    expect(read(member.store, readHead())).to.include({ marked: true })
    expect(cluster.blamed).to.deep.equal([])
  })

  it('gets no marker while δ has not grown', () => {
    const cluster = new Cluster({ window: 2 })
    const values = range(12).map((index) => `value ${index}`)
    cluster.members[1].crash()
    for (const value of values) cluster.members[0].propose(text(value))
    cluster.expectValues(values)
    expect(read(cluster.members[0].store, readHead())).to.include({ marked: false })
  })

  it('keeps δ where it is known', () => {
    const turns = schedule(20, () => true, { adaptiveDelta: false })
    expect(new Set(turns.map(({ stretch }) => stretch))).to.deep.equal(new Set([1]))
  })

  it('lets a benched member place a value while every opener has values of its own', () => {
    const cluster = new Cluster()
    const benched = cluster.members[3]
    cluster.tamper = (message, from) => (from === 3 && message.kind === 'prepare-value' ? undefined : message)
    for (const index of range(90)) cluster.members[index % 3].propose(text(`load ${index}`))
    cluster.wait(500, () => benched.log.length >= 8)
    expect(benched.log[3].certificate.header.opened).to.equal(false)
    benched.propose(text('from the bench'))
    cluster.wait(500, () => benched.values.includes('from the bench'))
    // Its own heights, of which the first was already under way.
    expect(benched.sent('offer').map(({ height }) => height % 4)).to.deep.equal([0, 0])
    expect(benched.log.find(({ certificate }) => certificate.header.proposer === 3)!.height).to.be.below(24)
  })
})
