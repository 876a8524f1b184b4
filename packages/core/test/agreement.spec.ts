import { expect } from 'chai'
import type { Certificate, Header, Statement } from '../src/index.js'
import { DELTA, Member } from './member.js'
import { certify, CLUSTER_ID, headerOf, quorumSignature, share, text } from './stand-ins.js'

const A = headerOf(text('A'), 0)
const B = headerOf(text('B'), 1, false)
const dispersed = (header: Header) => certify('dispersal', 0, header)
const prepare = (view: number, certificate: Certificate) => ({ kind: 'prepare', view, certificate }) as const
const precommit = (view: number, header: Header) =>
  ({ kind: 'precommit', certificate: certify('prepare', view, header) }) as const
const commit = (view: number, header: Header) =>
  ({ kind: 'commit', certificate: certify('precommit', view, header) }) as const

/** One of ten members, in view 1. Member v − 1 leads view v, which lasts 10δ. */
function agreeing(self = 9) {
  const member = new Member(self, { members: 10 })
  member.hear(0, { kind: 'confirm', certificate: dispersed(A) })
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
      for (const message of [prepare(1, dispersed(header)), precommit(1, header), commit(1, header)]) {
        member.hear(0, message)
      }
    }
    expect(votes(member)).to.deep.equal(['prepare 1 A', 'precommit 1 A', 'commit 1 A'])
  })

  it("votes only for its leader's message", () => {
    const member = agreeing()
    for (const message of [prepare(1, dispersed(A)), precommit(1, A), commit(1, A)]) member.hear(1, message)
    expect(votes(member)).to.deep.equal([])
  })

  it('casts no late vote in a view that it has left, even after a restart', () => {
    const member = agreeing()
    member.wait(10)
    member.restart()
    for (const from of [0, 1]) {
      for (const message of [prepare(1, dispersed(A)), precommit(1, A), commit(1, A)]) member.hear(from, message)
    }
    expect(votes(member)).to.deep.equal([])
  })

  it('keeps the messages of a later view until it enters that view', () => {
    const member = agreeing()
    for (const message of [prepare(2, dispersed(B)), precommit(2, B), commit(2, B)]) member.hear(1, message)
    expect(votes(member)).to.deep.equal([])
    member.wait(10)
    expect(votes(member)).to.deep.equal(['prepare 2 B', 'precommit 2 B', 'commit 2 B'])
  })

  it('keeps a PREPARE that overtakes CONFIRM', () => {
    const member = new Member(3)
    member.hear(0, prepare(1, dispersed(A)))
    member.hear(1, { kind: 'confirm', certificate: dispersed(A) })
    expect(votes(member)).to.deep.equal(['prepare 1 A'])
  })

  it('does not vote for another header after a restart', () => {
    const member = agreeing()
    member.hear(0, prepare(1, dispersed(B)))
    member.restart()
    member.hear(0, prepare(1, dispersed(A)))
    expect(votes(member)).to.deep.equal(['prepare 1 B'])
  })

  it('moves through an epoch on its timer, and gives each leader its highest QC', () => {
    const member = agreeing()
    member.wait(10)
    member.hear(1, precommit(2, B))
    member.restart()
    member.wait(100)
    expect(member.sent('view-change').map(({ at, to, certificate }) => [at / DELTA, to, certificate])).to.deep.equal([
      [10, [1], undefined],
      [20, [2], certify('prepare', 2, B)],
      [30, [3], certify('prepare', 2, B)]
    ])
  })

  for (const [what, justification, vote] of [
    ['refuses another header with no QC', dispersed(B), []],
    ['refuses another header with an older QC', certify('prepare', 1, B), []],
    ["refuses another header with a QC of the lock's view", certify('prepare', 2, B), []],
    ['accepts another header with a newer QC', certify('prepare', 3, B), ['prepare 4 B']],
    ['accepts the same header', dispersed(A), ['prepare 4 A']]
  ] as const) {
    it(`when locked, and restarted since, ${what}`, () => {
      const member = agreeing()
      member.wait(10)
      member.hear(1, commit(2, A))
      member.restart()
      member.wait(20)
      member.hear(3, prepare(4, justification))
      expect(votes(member)).to.deep.equal(['commit 2 A', ...vote])
    })
  }
})

describe("Agreement's leader", () => {
  /** Member 3 in view 4, where it needs six VIEW-CHANGEs besides its own. */
  function leading(reports: (Certificate | undefined)[]) {
    const member = agreeing(3)
    member.wait(30)
    for (const [index, certificate] of reports.entries()) {
      member.hear((4 + index) % 10, { kind: 'view-change', view: 4, certificate })
    }
    return member
  }
  const proposals = (member: Member) => member.sent('prepare').map(({ certificate }) => certificate)
  const silent = (count: number) => Array<undefined>(count).fill(undefined)

  it('waits for n − t VIEW-CHANGEs, and proposes its own header if none has a QC', () => {
    expect(proposals(leading(silent(5)))).to.deep.equal([])
    expect(proposals(leading(silent(6)))).to.deep.equal([dispersed(A)])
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
      member.hear(from, { kind: 'view-change', view: 4 })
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

  const KINDS = ['offer', 'dispersal', 'view', 'epoch', 'prepare', 'precommit', 'commit'] as const
  for (const [kind, signs, view] of [
    ['confirm', 'dispersal', 0],
    ['prepare', 'dispersal', 0],
    ['precommit', 'prepare', 1],
    ['commit', 'precommit', 1],
    ['decide', 'commit', 1],
    ['status', 'commit', 1],
    ['value', 'commit', 1]
  ] as const) {
    it(`in ${kind} passes for no other kind, view, header, height or cluster`, () => {
      const statement = { kind: signs, view, header: B }
      const effectsOf = (signature: Uint8Array) => {
        const member = kind === 'confirm' ? new Member(3) : agreeing()
        member.hear(0, { kind: 'waiting', member: 0 })
        member.effects.length = 0
        member.hear(0, { kind, view: 1, certificate: { view, header: B, signature }, payload: text('B') })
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
