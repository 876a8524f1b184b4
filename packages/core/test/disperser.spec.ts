import { expect } from 'chai'
import { PAPER, range } from './cluster.js'
import { DELTA, Member } from './member.js'
import { enterView, opens } from './said.js'
import { certify, headerOf, nothingFrom, share, text } from './stand-ins.js'

const A = text('value A')
const B = text('value B')

const dispersal = (payload: Uint8Array, proposer: number) =>
  ({ kind: 'dispersal', header: headerOf(payload, proposer, false), payload }) as const

describe('Disperser', () => {
  describe('as a leader', () => {
    const header = headerOf(A, 1, false)
    const ack = (signer: number) =>
      ({ kind: 'ack', opened: false, signature: share(signer, { kind: 'dispersal', view: 0, header }) }) as const
    const groups = (member: Member) => member.sent('dispersal').map(({ at, to }) => `${at / DELTA}δ: ${to.join(' ')}`)

    /** Member 1 leads view 1 of height 1. */
    function leader(members: number, settings = {}) {
      const member = new Member(1, { members, ...PAPER, ...settings })
      member.propose(A)
      member.wait(0)
      return member
    }

    it('sends to Y members per δ, and reaches the last where √n is not whole', () => {
      const member = leader(11)
      member.wait(20)
      expect(groups(member)).to.deep.equal(['0δ: 0 2 3 4', '1δ: 5 6 7 8', '2δ: 9 10'])
    })

    it('stops sending when its view ends, and goes on from there when it leads again', () => {
      const member = leader(7, { groupSize: 1, adaptiveDelta: false })
      member.wait(0.5)
      member.hear(0, enterView(2))
      member.wait(9.5)
      member.hear(0, enterView(4))
      member.wait(20)
      expect(groups(member)).to.deep.equal(['0δ: 0', '1δ: 2', '11δ: 3', '12δ: 4', '13δ: 5', '14δ: 6'])
    })

    it('stops sending once anyone has a certificate', () => {
      const member = leader(11)
      member.hear(5, { kind: 'confirm', certificate: certify('dispersal', 0, headerOf(B, 2, false)) })
      member.wait(20)
      expect(groups(member)).to.have.length(1)
    })

    it('sends "nothing" to everyone at once', () => {
      const member = new Member(1, { members: 7 })
      member.hear(0, enterView(1))
      member.wait(4)
      expect(groups(member)).to.deep.equal(['1δ: 0 2 3 4 5 6'])
    })

    it('confirms on n − t shares, and counts each signer once', () => {
      const member = leader(6)
      for (const signer of [0, 2, 3, 3, 0]) member.hear(signer, ack(signer))
      expect(member.sent('confirm')).to.deep.equal([])
      member.hear(4, ack(4))
      expect(member.sent('confirm').map((sent) => sent.certificate)).to.deep.equal([certify('dispersal', 0, header)])
    })

    it('finds forged shares, distrusts their senders, and confirms without them', () => {
      const member = leader(7)
      member.hear(6, ack(0))
      for (const signer of [0, 2, 3]) member.hear(signer, ack(signer))
      member.hear(5, ack(0))
      member.hear(6, ack(6))
      expect(member.blamed).to.deep.equal([6, 5])
      expect(member.sent('confirm')).to.deep.equal([])
      member.hear(4, ack(4))
      expect(member.sent('confirm')).to.have.length(1)
    })
  })

  describe('as a follower', () => {
    /** Member 0, in a view that member 1 leads. */
    function follower() {
      const member = new Member(0)
      member.hear(1, enterView(1))
      member.wait(1)
      return member
    }

    it('holds a dispersal that comes before its view, and acknowledges it there', () => {
      const member = new Member(0, PAPER)
      member.hear(3, dispersal(A, 3))
      member.hear(1, enterView(2))
      expect(member.sent('ack')).to.deep.equal([])
      member.wait(1)
      expect(member.sent('ack').map(({ to }) => to)).to.deep.equal([[3]])
    })

    it('acknowledges a repeat again, and never replaces what it acknowledged', () => {
      const member = follower()
      for (const value of [A, A, B]) member.hear(1, dispersal(value, 1))
      const signature = share(0, { kind: 'dispersal', view: 0, header: headerOf(A, 1, false) })
      expect(member.sent('ack').map((ack) => ack.signature)).to.deep.equal([signature, signature])
      expect(member.blamed).to.deep.equal([1])
      expect([...member.store.values()])
        .to.deep.include(A)
        .and.not.deep.include(B)
    })

    it('keeps one value for the opening and one for each sender, until the height is delivered', () => {
      const member = new Member(3, { leadersPerView: 4 })
      for (const round of range(20)) member.hear(0, opens(text(`opening ${round}`)))
      member.hear(1, enterView(1))
      member.wait(1)
      for (const round of range(20)) {
        for (const sender of [1, 2]) member.hear(sender, dispersal(text(`${round} of ${sender}`), sender))
      }
      const stored = () => [...member.store].filter(([key]) => key.startsWith('value/')).map(([, value]) => value)
      expect(stored()).to.have.deep.members(['opening 0', '0 of 1', '0 of 2'].map(text))

      member.hear(0, { kind: 'decide', certificate: certify('commit', 2, nothingFrom(1, false)) })
      expect([...member.store.keys()]).to.have.members(['head', 'entry/0000000000000001'])
    })

    it('does not acknowledge an invalid value', () => {
      const member = follower()
      member.valid = () => false
      member.hear(1, dispersal(A, 1))
      expect(member.sent('ack')).to.deep.equal([])
      expect([...member.store.values()]).not.to.deep.include(A)
    })

    for (const [what, message] of [
      ['a value that does not match its hash', { ...dispersal(A, 1), payload: B }],
      ['a value that does not match its length', { ...dispersal(A, 1), payload: text('A') }],
      ['a value that claims to be of the opening', { ...dispersal(A, 1), header: headerOf(A, 1, true) }],
      ["a value in another's name", dispersal(A, 2)]
    ] as const) {
      it(`refuses ${what}`, () => {
        const member = follower()
        member.hear(1, message)
        expect(member.sent('ack')).to.deep.equal([])
        expect(member.blamed).to.deep.equal([1])
      })
    }

    it('takes CONFIRM at any time, also with nothing to propose, and relays it once', () => {
      const member = new Member(2, PAPER)
      const certificate = certify('dispersal', 0, headerOf(A, 3, false))
      member.hear(1, enterView(5))
      for (const from of [0, 1]) member.hear(from, { kind: 'confirm', certificate })
      member.wait(100)
      expect(member.sent('confirm').map(({ to }) => to)).to.deep.equal([[0, 1, 3]])
      expect(member.reported('phase').at(-1)).to.include({ phase: 'agreement' })
      expect(member.sent('enter-view', 'view-completed')).to.deep.equal([])
    })
  })
})
