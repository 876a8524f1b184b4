// The two ways in which an ordinary opening saves pairings. Member 0 opens height 1.
import { expect } from 'chai'
import { Member } from './member.js'
import { commitShare, enterView, opens, prepareShare } from './said.js'
import { certify, headerOf, quorumSignature, share, standInKeys, text } from './stand-ins.js'

const [A, B] = [text('value A'), text('value B')]
const header = headerOf(A, 0)
const keys = standInKeys(3, 3)

describe('a vouch', () => {
  const forwarded = opens(A, 2)
  const unsigned = { ...forwarded, signature: new Uint8Array(96) }

  it('goes with a small offer to those who would check its signature, and not from an opener', () => {
    const [opener, proposer] = [new Member(0), new Member(2)]
    for (const member of [opener, proposer]) {
      member.propose(A)
      member.wait(0)
    }
    expect(opener.sent('vouch')).to.deep.equal([])
    expect(proposer.sent('vouch')).to.deep.equal([
      { kind: 'vouch', height: 1, header: forwarded.header, to: [1, 3], at: 0 }
    ])
  })

  it("stands for its sender's signature, and wakes nothing", () => {
    const member = new Member(1)
    member.hear(2, { kind: 'vouch', header: forwarded.header })
    member.wait(20)
    expect(member.sent()).to.deep.equal([])
    member.hear(0, unsigned)
    expect(member.sent('prepare-share').map((sent) => sent.header)).to.deep.equal([forwarded.header])
  })

  for (const [what, from, vouch] of [
    ['from the opener', 0, { header: forwarded.header }],
    ['from a third member', 3, { header: forwarded.header }],
    ['for another value', 2, { header: headerOf(B, 2) }],
    ['for another height', 2, { header: forwarded.header, height: 2 }]
  ] as const) {
    it(`does not count ${what}`, () => {
      const member = new Member(1)
      member.hear(from, { kind: 'vouch', ...vouch })
      member.hear(0, unsigned)
      expect(member.sent('prepare-share')).to.deep.equal([])
      expect(member.blamed).to.include(0)
    })
  }

  it('does not keep a member from voting for a value that is signed', () => {
    const member = new Member(1)
    member.hear(2, { kind: 'vouch', header: headerOf(B, 2) })
    member.hear(0, { ...forwarded, signature: share(2, { kind: 'offer', view: 0, header: forwarded.header }) })
    expect(member.sent('prepare-share')).to.have.length(1)
  })
})

describe('the wait for the last prepare share', () => {
  /** Member 3, with its own share and two more. */
  function withQuorum({
    combineMs = 4,
    before = (member: Member): unknown => member,
    second = prepareShare(1, header)
  } = {}) {
    const member = new Member(3)
    const calls: string[] = []
    member.moreKeys = {
      combine: (message, shares) => (calls.push('pairing'), keys.combine(message, shares)),
      shortcut: {
        combineMs: () => combineMs,
        combineAll(shares) {
          const outcome = shares.size === 4 && keys.combine(shares.get(3)!.subarray(64), shares)
          return outcome && 'signature' in outcome ? outcome.signature : undefined
        }
      }
    }
    member.restart()
    before(member)
    member.hear(0, opens(A))
    member.hear(0, prepareShare(0, header))
    member.hear(1, second)
    return { member, calls, committedAt: () => member.sent('commit-vote').map(({ at }) => at) }
  }

  it('ends with that share, and only the commit QC takes a pairing', () => {
    const { member, calls, committedAt } = withQuorum()
    member.clock.run(3)
    member.hear(2, prepareShare(2, header))
    expect([committedAt(), calls]).to.deep.equal([[3], []])
    for (const from of [0, 1, 2]) member.hear(from, commitShare(from, header))
    member.wait(1)
    expect([member.values, committedAt(), calls]).to.deep.equal([['value A'], [3], ['pairing']])
  })

  it('lasts as long as a pairing, and a sixteenth of δ at most', () => {
    const waits = [4, 1000].map((combineMs) => {
      const { member, committedAt } = withQuorum({ combineMs })
      member.wait(1)
      return committedAt()
    })
    expect(waits).to.deep.equal([[4], [100 / 16]])
  })

  it('does not happen while a member is down', () => {
    const { committedAt } = withQuorum({ before: (member) => member.step({ type: 'disconnected', peer: 2 }) })
    expect(committedAt()).to.deep.equal([0])
  })

  it('ends if the last member votes for something else', () => {
    const { member, committedAt } = withQuorum()
    member.hear(2, prepareShare(2, headerOf(B, 0)))
    expect([committedAt(), member.blamed]).to.deep.equal([[0], []])
  })

  for (const late of [false, true]) {
    it(`survives a forged share, with the last good one ${late ? 'after' : 'within'} the wait`, () => {
      const { member, committedAt } = withQuorum({ second: prepareShare(2, header) })
      if (late) member.wait(1)
      expect(committedAt()).to.deep.equal([])
      member.hear(2, prepareShare(2, header))
      expect([committedAt().length, member.blamed]).to.deep.equal([1, [1]])
    })
  }

  it('leads to no lock if the member leaves the opening meanwhile, and it still decides', () => {
    const { member, committedAt } = withQuorum()
    member.hear(0, enterView(1))
    for (const from of [0, 1, 2]) member.hear(from, commitShare(from, header))
    member.wait(1)
    expect([committedAt(), member.values]).to.deep.equal([[], ['value A']])
  })

  it('writes nothing after a decision that overtakes it', () => {
    const { member, committedAt } = withQuorum()
    member.hear(0, { kind: 'decide', certificate: certify('commit', 1, header) })
    const writes = member.did('persist').length
    member.wait(1)
    expect([committedAt(), member.did('persist').length]).to.deep.equal([[], writes])
  })

  it('is tried less and less often where the last share never comes', () => {
    const { member } = withQuorum()
    const waitedAt = []
    for (let height = 1; height <= 40; height++) {
      const empty = { ...headerOf(text(''), 0), length: 0, empty: true, hash: new Uint8Array(32) }
      const statement = { view: 1, header: height === 1 ? header : empty }
      for (const from of height === 1 ? [] : [0, 1, 2]) {
        const signature = share(from, { kind: 'prepare', ...statement }, height)
        member.hear(from, { kind: 'prepare-share', height, header: empty, signature })
      }
      if (member.sent('commit-vote').length < height) waitedAt.push(height)
      member.clock.run(5)
      const signature = quorumSignature({ kind: 'commit', ...statement }, height)
      member.hear(0, { kind: 'decide', height, certificate: { ...statement, signature } })
    }
    expect(waitedAt).to.deep.equal([1, 2, 4, 8, 16, 32])
  })
})
