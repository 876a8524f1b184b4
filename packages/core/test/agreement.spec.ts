import { expect } from 'chai'
import type { Certificate, Header, Statement } from '../src/index.js'
import { UNLOCKED } from '../src/internal.js'
import { PAPER, range } from './cluster.js'
import { DELTA, Member } from './member.js'
import { confirm, enterView, prepareShare } from './said.js'
import { certify, CLUSTER_ID, headerOf, quorumSignature, share, text } from './stand-ins.js'

const A = headerOf(text('A'), 0)
const B = headerOf(text('B'), 1, false)
const dispersed = (header: Header) => certify('dispersal', 0, header)
const prepare = (view: number, certificate: Certificate) => ({ kind: 'prepare', view, certificate }) as const
const precommit = (view: number, header: Header) =>
  ({ kind: 'precommit', certificate: certify('prepare', view, header) }) as const
const commit = (view: number, header: Header) =>
  ({ kind: 'commit', certificate: certify('precommit', view, header) }) as const

/** One of ten members, just past the opening and so in view 2. Member v − 1 leads view v, which lasts 10δ. */
function agreeing(member = new Member(9, { members: 10 })) {
  member.hear(0, confirm(A))
  member.hear(0, enterView(1))
  member.wait(1)
  return member
}

/** The distinct votes that it cast, such as "prepare 1 A". Each must have gone to its view's leader alone. */
function votes(member: Member) {
  const cast = member.sent('prepare-vote', 'precommit-vote', 'commit-vote').map(({ kind, view, signature, to }) => {
    expect(to).to.deep.equal([view - 1])
    const phase = kind.replace('-vote', '') as Statement['kind']
    const signs = (header: Header) => Buffer.compare(signature, share(member.self, { kind: phase, view, header })) === 0
    return `${phase} ${view} ${signs(A) ? 'A' : signs(B) ? 'B' : '?'}`
  })
  return [...new Set(cast)]
}

describe("Agreement's voter", () => {
  it('votes once in each phase', () => {
    const member = agreeing()
    for (const header of [A, B]) {
      for (const message of [prepare(2, dispersed(header)), precommit(2, header), commit(2, header)]) {
        member.hear(1, message)
      }
    }
    expect(votes(member)).to.deep.equal(['prepare 2 A', 'precommit 2 A', 'commit 2 A'])
  })

  it('has three rounds in view 1 too, where there is no opening', () => {
    const member = new Member(9, { members: 10, ...PAPER })
    for (const message of [confirm(B), prepare(1, dispersed(B)), precommit(1, B), commit(1, B)]) member.hear(0, message)
    expect(votes(member)).to.deep.equal(['prepare 1 B', 'precommit 1 B', 'commit 1 B'])
  })

  it("votes only for its leader's message", () => {
    const member = agreeing()
    for (const message of [prepare(2, dispersed(A)), precommit(2, A), commit(2, A)]) member.hear(0, message)
    expect(votes(member)).to.deep.equal([])
  })

  it('casts no late vote in a view that it has left, even after a restart', () => {
    const member = agreeing()
    member.wait(10)
    member.restart()
    for (const from of [0, 1, 2]) {
      for (const view of [1, 2]) {
        for (const late of [prepare(view, dispersed(A)), precommit(view, A), commit(view, A)]) member.hear(from, late)
      }
    }
    expect([votes(member), member.sent('prepare-share')]).to.deep.equal([[], []])
  })

  it('keeps the messages of a later view until it enters that view', () => {
    const member = agreeing()
    for (const message of [prepare(3, dispersed(B)), precommit(3, B), commit(3, B)]) member.hear(2, message)
    expect(votes(member)).to.deep.equal([])
    member.wait(10)
    expect(votes(member)).to.deep.equal(['prepare 3 B', 'precommit 3 B', 'commit 3 B'])
  })

  it('keeps a PREPARE that overtakes CONFIRM', () => {
    const member = new Member(3)
    member.hear(1, prepare(2, dispersed(A)))
    expect(votes(agreeing(member))).to.deep.equal(['prepare 2 A'])
  })

  it('does not vote for another header after a restart', () => {
    const member = agreeing()
    member.hear(1, prepare(2, dispersed(B)))
    member.restart()
    member.hear(1, prepare(2, dispersed(A)))
    expect(votes(member)).to.deep.equal(['prepare 2 B'])
  })

  it('moves through an epoch on its timer, and gives each leader its highest QC, or says that it has no lock', () => {
    const member = agreeing()
    member.wait(10)
    member.hear(2, precommit(3, B))
    member.restart()
    member.wait(100)
    const changes = member
      .sent('view-change')
      .map((sent) => [sent.at / DELTA, sent.to, sent.certificate, sent.signature])
    expect(changes).to.deep.equal([
      [1, [1], undefined, share(9, UNLOCKED)],
      [11, [2], undefined, share(9, UNLOCKED)],
      [21, [3], certify('prepare', 3, B), undefined],
      [31, [4], certify('prepare', 3, B), undefined]
    ])
  })

  const released = (view: number) => ({ ...prepare(view, dispersed(B)), signature: quorumSignature(UNLOCKED) })

  for (const [what, message, vote] of [
    ['refuses another header with no QC', prepare(5, dispersed(B)), []],
    ['refuses another header with an older QC', prepare(5, certify('prepare', 2, B)), []],
    ["refuses another header with a QC of the lock's view", prepare(5, certify('prepare', 3, B)), []],
    ["is not released by what releases the opening's lock", released(5), []],
    ['accepts another header with a newer QC', prepare(5, certify('prepare', 4, B)), ['prepare 5 B']],
    ['accepts the same header', prepare(5, dispersed(A)), ['prepare 5 A']]
  ] as const) {
    it(`when locked, and restarted since, ${what}`, () => {
      const member = agreeing()
      member.wait(10)
      member.hear(2, commit(3, A))
      member.restart()
      member.wait(20)
      member.hear(4, message)
      expect(votes(member)).to.deep.equal(['commit 3 A', ...vote])
    })
  }

  for (const [what, message, vote] of [
    ['refuses another header with no QC', prepare(2, dispersed(B)), []],
    ["is not released by one member's word", { ...released(2), signature: share(1, UNLOCKED) }, []],
    ['is not released by the word of another height', { ...released(2), signature: quorumSignature(UNLOCKED, 2) }, []],
    ["is released by a quorum's word that it left with no lock", released(2), ['prepare 2 B']],
    ['accepts the same header', prepare(2, dispersed(A)), ['prepare 2 A']]
  ] as const) {
    it(`when locked in the opening, and restarted since, ${what}`, () => {
      const member = new Member(9, { members: 10 })
      for (const from of range(7)) member.hear(from, prepareShare(from, A))
      member.restart()
      member.effects.length = 0
      agreeing(member).hear(1, message)
      expect(votes(member)).to.deep.equal(vote)
      expect(member.sent('view-change').map((sent) => sent.certificate)).to.deep.equal([certify('prepare', 1, A)])
    })
  }
})

describe("Agreement's leader", () => {
  const viewChange = (from: number, certificate?: Certificate) =>
    ({
      kind: 'view-change',
      view: 4,
      ...(certificate ? { certificate } : { signature: share(from, UNLOCKED) })
    }) as const

  /** Member 3 in view 4, where it needs six VIEW-CHANGEs besides its own. */
  function leading(reports: (Certificate | undefined)[]) {
    const member = agreeing(new Member(3, { members: 10 }))
    member.wait(20)
    for (const [index, qc] of reports.entries()) member.hear((4 + index) % 10, viewChange((4 + index) % 10, qc))
    return member
  }
  const proposals = (member: Member) => member.sent('prepare').map(({ certificate }) => certificate)
  const silent = (count: number) => Array<undefined>(count).fill(undefined)

  it('waits for n − t VIEW-CHANGEs, and proposes its own header if none has a QC', () => {
    expect(proposals(leading(silent(5)))).to.deep.equal([])
    expect(proposals(leading(silent(6)))).to.deep.equal([dispersed(A)])
  })

  it("needs n − t true shares to release the opening's lock, and sends the release again after a restart", () => {
    const member = leading(silent(5))
    member.hear(9, { kind: 'view-change', view: 4 })
    member.hear(0, viewChange(1))
    expect([proposals(member), member.blamed]).to.deep.equal([[], [0]])
    member.hear(1, viewChange(1))
    member.restart()
    expect(member.sent('prepare').map((sent) => sent.signature)).to.deep.equal(Array(2).fill(quorumSignature(UNLOCKED)))
  })

  it('proposes the header of the highest QC', () => {
    const reports = [certify('prepare', 1, A), certify('prepare', 3, B), certify('prepare', 2, A), ...silent(3)]
    expect(proposals(leading(reports))).to.deep.equal([certify('prepare', 3, B)])
  })

  it('does not count a VIEW-CHANGE whose QC is forged', () => {
    const reports = [{ ...certify('prepare', 1, A), view: 3 }, certify('prepare', 2, B), ...silent(4)]
    expect(proposals(leading(reports))).to.deep.equal([])
    expect(proposals(leading([...reports, undefined]))).to.deep.equal([certify('prepare', 2, B)])
  })

  it('stays with its proposal after a restart, and counts its own vote again', () => {
    const member = leading([certify('prepare', 3, B), ...silent(5)])
    member.restart()
    for (const from of [4, 5, 6, 7, 8, 9]) {
      member.hear(from, viewChange(from))
      member.hear(from, {
        kind: 'prepare-vote',
        view: 4,
        signature: share(from, { kind: 'prepare', view: 4, header: B })
      })
    }
    expect(proposals(member).map(({ header }) => header)).to.deep.equal([B, B])
    expect(member.sent('precommit').map(({ certificate }) => certificate)).to.deep.equal([certify('prepare', 4, B)])
  })
})

describe('a certificate', () => {
  it('decides from anyone and for any view, is relayed once, and is never answered', () => {
    const member = new Member(3)
    for (const from of [2, 1]) member.hear(from, { kind: 'decide', certificate: certify('commit', 77, A) })
    expect(member.sent().map(({ kind, to }) => [kind, to])).to.deep.equal([['decide', [0, 1, 2]]])
  })

  const KINDS = ['offer', 'dispersal', 'view', 'epoch', 'prepare', 'precommit', 'commit', 'value', 'unlocked'] as const
  for (const [kind, signs, view, where] of [
    ['confirm', 'dispersal', 0, 'dispersal'],
    ['prepare', 'dispersal', 0, 'the opening'],
    ['prepare', 'dispersal', 0, 'view 2'],
    ['precommit', 'prepare', 2, 'view 2'],
    ['commit', 'precommit', 2, 'view 2'],
    ['decide', 'commit', 1, 'view 2'],
    ['status', 'commit', 1, 'view 2'],
    ['value', 'commit', 1, 'view 2']
  ] as const) {
    it(`in ${kind}, during ${where}, passes for no other kind, view, header, height or cluster`, () => {
      const statement = { kind: signs, view, header: B }
      const effectsOf = (signature: Uint8Array) => {
        const member = where === 'view 2' ? agreeing() : new Member(3)
        member.hear(0, { kind: 'waiting', member: 0 })
        if (where === 'dispersal') member.hear(0, enterView(1))
        member.wait(1)
        member.effects.length = 0
        const leader = where === 'view 2' ? 1 : 0
        member.hear(leader, { kind, view: leader + 1, certificate: { view, header: B, signature }, payload: text('B') })
        return member.effects.map(({ type }) => type)
      }
      expect(effectsOf(quorumSignature(statement))).to.include('send')

      const headers = [{ proposer: 2 }, { opened: true }, { empty: true }, { length: 2 }, { hash: A.hash }]
      for (const signature of [
        ...KINDS.filter((other) => other !== signs).map((other) => quorumSignature({ ...statement, kind: other })),
        ...headers.map((change) => quorumSignature({ ...statement, header: { ...B, ...change } })),
        quorumSignature({ ...statement, view: view + 2 ** 32 }),
        quorumSignature(statement, 1 + 2 ** 32),
        quorumSignature(statement, 1, CLUSTER_ID.with(31, 0)),
        share(0, statement)
      ]) {
        expect(effectsOf(signature)).to.deep.equal(['report'])
      }
    })
  }
})
