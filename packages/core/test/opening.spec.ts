// One member in the opening of height 1, whose opener is member 0.
import { expect } from 'chai'
import { DELTA, Member } from './member.js'
import { commitShare, confirm, enterView, opens, opensWithNothing, prepareShare } from './said.js'
import { certify, headerOf, share, text } from './stand-ins.js'

const [A, B] = [text('value A'), text('value B')]
const header = headerOf(A, 0)
const shares = (member: Member) => member.sent('prepare-share', 'commit-vote')

describe("the opening's view", () => {
  it('sends each share to everyone, and decides on n − t commit shares, also early ones', () => {
    const member = new Member(3)
    member.hear(0, opens(A))
    member.hear(1, commitShare(1, header))
    for (const from of [0, 0]) member.hear(from, prepareShare(from, header))
    expect(shares(member)).to.have.length(1)
    member.hear(1, prepareShare(1, header))
    const about = { height: 1, to: [0, 1, 2], at: 0 }
    expect(shares(member)).to.deep.equal([
      { ...prepareShare(3, header), ...about },
      { ...commitShare(3, header), ...about }
    ])
    expect(member.log).to.deep.equal([])
    member.hear(2, commitShare(2, header))
    expect(member.log).to.deep.equal([{ height: 1, certificate: certify('commit', 1, header), value: A }])
    expect(member.sent('decide')).to.have.length(1)
  })

  it('votes once, also across a restart, and only for the opener', () => {
    const member = new Member(3)
    member.hear(1, opens(B, 1))
    for (const message of [opens(A), opens(B), opensWithNothing()]) member.hear(0, message)
    member.restart()
    for (const message of [opens(B), opensWithNothing()]) member.hear(0, message)
    expect(member.sent('prepare-share').map((sent) => sent.header)).to.deep.equal([header])
  })

  it('neither stores nor votes for an invalid value, and votes for the "nothing" that follows it', () => {
    const member = new Member(3)
    member.valid = () => false
    for (const message of [opens(A), opensWithNothing()]) member.hear(0, message)
    expect(member.sent('prepare-share').map((sent) => sent.header.empty)).to.deep.equal([true])
    expect([...member.store.values()]).not.to.deep.include(A)
    expect(member.blamed).to.deep.equal([])
  })

  const forwarded = opens(A, 2)
  const offer = { kind: 'offer', view: 0, header: forwarded.header } as const

  it("votes for another member's value that comes with its signature", () => {
    const member = new Member(1)
    member.hear(0, { ...forwarded, signature: share(2, offer) })
    expect(member.sent('prepare-share').map((sent) => sent.header)).to.deep.equal([forwarded.header])
  })

  const noBytes = { ...header, length: 0 }
  for (const [what, message] of [
    ['a value that does not match its hash', { ...opens(A), payload: B }],
    ['a value of no bytes that does not match its hash', { ...opens(text('')), header: noBytes }],
    ['a value that does not match its length', { ...opens(A), payload: text('A') }],
    ["a value in another's name with no signature", forwarded],
    ["a value in another's name with the opener's signature", { ...forwarded, signature: share(0, offer) }],
    ['an offer replayed from another height', { ...forwarded, signature: share(2, offer, 5) }]
  ] as const) {
    it(`refuses ${what}`, () => {
      const member = new Member(1)
      member.hear(0, message)
      expect([shares(member), member.blamed]).to.deep.equal([[], [0]])
    })
  }

  it('acknowledges no value of no bytes that does not match its hash', () => {
    const member = new Member(1)
    member.hear(0, { kind: 'announce', header: noBytes })
    expect(member.sent('ack')).to.deep.equal([])
  })

  it('neither votes nor locks once it has left, and still decides', () => {
    const member = new Member(3)
    for (const message of [enterView(1), opens(A), opensWithNothing()]) member.hear(0, message)
    for (const from of [0, 1, 2]) member.hear(from, prepareShare(from, header))
    for (const from of [0, 1, 2]) member.hear(from, commitShare(from, header))
    expect([shares(member), member.values]).to.deep.equal([[], ['value A']])
  })
})

describe('leaving the opening', () => {
  const completedAt = (member: Member) => member.sent('view-completed').map(({ at }) => at / DELTA)

  it('is asked for after 4δ, or after 8δ however much the opener says', () => {
    const [silent, talkative] = [1, 0].map((from) => {
      const member = new Member(3)
      for (let deltas = 0; deltas < 50; deltas++) {
        member.hear(from, { kind: 'admit', member: 2, waits: true })
        member.step({ type: 'progress', from })
        member.wait(1)
      }
      return completedAt(member)
    })
    expect([silent, talkative]).to.deep.equal([[4], [8]])
  })

  it("is asked for at once while the opener's link is down, and for no other link", () => {
    const after = (...inputs: [type: 'connected' | 'disconnected', peer: number][]) => {
      const member = new Member(3)
      for (const [type, peer] of inputs) member.step({ type, peer })
      member.hear(1, { kind: 'waiting', member: 1 })
      member.wait(10)
      return completedAt(member)
    }
    expect(after(['disconnected', 0])).to.deep.equal([0])
    expect(after(['disconnected', 2])).to.deep.equal([4])
    expect(after(['disconnected', 0], ['connected', 0])).to.deep.equal([4])
  })

  it('takes a quorum, so a member that has asked still votes', () => {
    const member = new Member(3)
    member.hear(1, { kind: 'waiting', member: 1 })
    member.wait(100)
    member.hear(0, opens(A))
    expect([completedAt(member), shares(member).length]).to.deep.equal([[4], 1])
  })

  it('is not brought about by a dispersal certificate, which counts afterwards', () => {
    const member = new Member(3)
    member.hear(2, confirm(header))
    member.wait(2)
    expect(member.sent('confirm', 'view-completed', 'view-change')).to.deep.equal([])
    member.hear(1, enterView(1))
    member.wait(1)
    expect(member.sent('confirm', 'view-change').map(({ kind }) => kind)).to.deep.equal(['confirm', 'view-change'])

    member.effects.length = 0
    member.step({ type: 'connected', peer: 2 })
    expect(member.sent('enter-view', 'confirm').map(({ kind }) => kind)).to.deep.equal(['enter-view', 'confirm'])
  })
})
