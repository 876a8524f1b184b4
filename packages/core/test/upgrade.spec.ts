// Stores that release 0.1.0 left in the middle of height 1, where member 0 had opened with the value "A". There, view 1
// had three rounds, and a member moved on to view 2 on its own timer. All are member 3's, but for `proposed`.
import { expect } from 'chai'
import type { Header } from '../src/index.js'
import { UNLOCKED } from '../src/internal.js'
import { Cluster } from './cluster.js'
import { Member } from './member.js'
import { pinned } from './pinned.js'
import { commitShare, enterView, opens, opensWithNothing, prepareShare } from './said.js'
import { certify, headerOf, quorumSignature, share, text } from './stand-ins.js'

const A = headerOf(text('A'), 0)
const B = headerOf(text('B'), 1, false)
const prepare = (view: number, header: Header) =>
  ({ kind: 'prepare', view, certificate: certify('dispersal', 0, header) }) as const

function upgraded(store: string, member = new Member(3)) {
  member.restartFrom(pinned.interrupted[store])
  return member
}

/** Takes it to view 2, whose leader proposes another header. @returns whether it votes for that */
function votesForAnother(member: Member) {
  member.hear(2, enterView(1))
  member.wait(1)
  member.hear(1, prepare(2, B))
  return member.sent('prepare-vote').length > 0
}

const viewChange = (member: Member) => {
  const [{ view, certificate, signature }] = member.sent('view-change')
  return { view, certificate, signature }
}

describe('a store of release 0.1.0', () => {
  it('that acknowledged a value in the opening votes for no other value there', () => {
    const member = upgraded('acknowledged')
    member.hear(0, opens(text('B')))
    expect(member.sent('prepare-share')).to.deep.equal([])
    member.restart()
    member.hear(0, opens(text('A')))
    expect(member.sent('prepare-share').map(({ header }) => header)).to.deep.equal([A])
  })

  it('that acknowledged a shard serves it, as one of no transfer', () => {
    const member = upgraded('acknowledged a shard', new Member(3, { mode: 'stark' }))
    const claim = member.store.get('claim/0000000000000001/0')!
    member.hear(2, { kind: 'decide', certificate: certify('commit', 1, { ...A, hash: headerOf(claim, 0).hash }) })
    expect(member.sent('shard').map((sent) => [sent.transfer, sent.claim])).to.deep.equal([[0, claim]])
  })

  it('that proposed in view 1 stays with its proposal', () => {
    const member = upgraded('proposed', new Member(0))
    member.propose(text('B'))
    member.wait(1)
    const said = member.sent('prepare', 'prepare-value', 'announce').filter(({ height }) => height === 1)
    expect(said).to.deep.equal([{ ...prepare(1, A), height: 1, to: [1, 2, 3], at: 0 }])
  })

  it('that voted in view 1 votes for nothing else there, and its vote counts', () => {
    const member = upgraded('voted')
    for (const message of [opens(text('B')), opensWithNothing(), prepare(1, B)]) member.hear(0, message)
    member.step({ type: 'connected', peer: 1 })
    expect(member.sent('prepare-share', 'commit-vote')).to.deep.equal([
      { ...prepareShare(3, A), height: 1, to: [1], at: 0 }
    ])
    for (const from of [1, 2]) member.hear(from, prepareShare(from, A))
    for (const from of [1, 2]) member.hear(from, commitShare(from, A))
    expect(member.values).to.deep.equal(['A'])
  })

  it('that only voted in view 1 leaves it with no lock', () => {
    const member = upgraded('voted')
    expect(votesForAnother(member)).to.equal(true)
    expect(viewChange(member)).to.deep.equal({ view: 2, certificate: undefined, signature: share(3, UNLOCKED) })
  })

  it('that was prepared in view 1, but not locked, locks there, and reports its QC', () => {
    const member = upgraded('prepared')
    expect(member.sent('commit-vote')).to.deep.equal([{ ...commitShare(3, A), height: 1, to: [0, 1, 2], at: 0 }])
    member.restart()
    expect(votesForAnother(member)).to.equal(false)
    expect(viewChange(member)).to.deep.equal({ view: 2, certificate: certify('prepare', 1, A), signature: undefined })
  })

  for (const store of ['locked', 'locked, and in view 2']) {
    it(`that was ${store}, on a precommit QC alone, is bound, and neither denies its lock nor reports it as a QC`, () => {
      const member = upgraded(store)
      expect(votesForAnother(member)).to.equal(false)
      expect(viewChange(member)).to.deep.equal({ view: 2, certificate: undefined, signature: undefined })
      member.hear(1, prepare(2, A))
      expect(member.sent('prepare-vote')).to.have.length(1)
    })
  }

  it('that was locked in view 1 sends its commit share again, and counts it', () => {
    const member = upgraded('locked')
    member.step({ type: 'connected', peer: 1 })
    expect(member.sent('commit-vote')).to.deep.equal([{ ...commitShare(3, A), height: 1, to: [1], at: 0 }])
    for (const from of [1, 2]) member.hear(from, commitShare(from, A))
    expect(member.values).to.deep.equal(['A'])
  })

  describe('that reached view 2 with no quorum of Sync', () => {
    it('is past the opening: it neither votes nor locks there', () => {
      const member = upgraded('in view 2')
      for (const message of [opens(text('A')), opensWithNothing(), prepare(1, A)]) member.hear(0, message)
      for (const from of [0, 1, 2]) member.hear(from, prepareShare(from, A))
      expect(member.sent('prepare-share', 'commit-vote')).to.deep.equal([])
      expect(viewChange(member)).to.deep.equal({ view: 2, certificate: undefined, signature: share(3, UNLOCKED) })
      member.hear(1, { ...prepare(2, B), signature: quorumSignature(UNLOCKED) })
      expect(member.sent('prepare-vote')).to.have.length(1)
    })

    it('resends its own VIEW-COMPLETED', () => {
      const member = upgraded('in view 2')
      member.step({ type: 'connected', peer: 1 })
      const signature = share(3, { kind: 'view', view: 0 })
      expect(member.sent('view-completed').at(-1)).to.deep.include({ view: 0, signature, to: [1] })
    })
  })

  // Member 0 is gone, so the others need member 3 to leave the opening. With a lock, they hold the QC that led to it.
  for (const stores of [
    ['acknowledged', 'acknowledged', 'in view 2'],
    ['acknowledged', 'in view 2', 'in view 2'],
    ['in view 2', 'in view 2', 'in view 2'],
    ['voted', 'voted', 'voted'],
    ['voted', 'prepared', 'locked'],
    ['in view 2', 'prepared', 'locked, and in view 2']
  ]) {
    it(`leads to the same decision in a cluster whose members were: ${stores.join('; ')}`, () => {
      const cluster = new Cluster()
      cluster.members[0].crash()
      // These records name no member.
      for (const [index, store] of stores.entries()) upgraded(store, cluster.members[1 + index])
      for (const { self } of cluster.live) cluster.reconnect(self)
      cluster.expectValues(['A'], 100)
      expect(cluster.blamed).to.deep.equal([])
    })
  }
})
