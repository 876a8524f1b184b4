import { expect } from 'chai'
import type { Log } from '../src/internal.js'
import { PAPER, range } from './cluster.js'
import { DELTA, Member } from './member.js'
import { certify, nothingFrom, quorumSignature, share } from './stand-ins.js'

// One synchroniser serves Disperser's views and Agreement's epochs. At n = 7 a view is ⌈7/3⌉ + 5 δ, and an epoch 3 × 10δ.
for (const [kind, lengthDeltas] of [
  ['view', 8],
  ['epoch', 30]
] as const) {
  describe(`Sync, over ${kind}s`, () => {
    const COMPLETED = `${kind}-completed` as const
    const ENTER = `enter-${kind}` as const
    const completed = (signer: number, view: number) => ({
      kind: COMPLETED,
      view,
      signature: share(signer, { kind, view })
    })
    const enter = (view: number, signed = view - 1) => ({
      kind: ENTER,
      view,
      signature: quorumSignature({ kind, view: signed })
    })
    const history = (member: Member) =>
      member.sent(COMPLETED, ENTER).map((sent) => `${sent.at / DELTA}δ ${sent.kind} ${sent.view}`)

    function started(settings = {}) {
      const member = new Member(0, { members: 7, adaptiveDelta: false, ...PAPER, ...settings })
      member.hear(1, { kind: 'waiting', member: 1 })
      const certificate = certify('dispersal', 0, nothingFrom(1, false))
      if (kind === 'epoch') member.hear(1, { kind: 'confirm', certificate })
      return member
    }

    it('completes on its timer, and goes no further alone', () => {
      const member = started()
      member.wait(1000)
      expect(history(member)).to.deep.equal([`${lengthDeltas}δ ${COMPLETED} 1`])
    })

    it('enters the next δ after n − t have completed, itself included', () => {
      const member = started()
      for (const signer of [1, 2, 3, 3]) member.hear(signer, completed(signer, 1))
      member.wait(50)
      member.hear(4, completed(4, 1))
      member.wait(1)
      expect(history(member).slice(1)).to.deep.equal([`51δ ${ENTER} 2`])
      expect(member.sent(ENTER)[0]).to.deep.include({ ...enter(2), to: range(6, 1) })
    })

    it('enters only the last of several that it learns of within δ, and never goes back', () => {
      const member = started()
      for (const view of [2, 5, 9, 4]) {
        member.hear(1, enter(view))
        member.wait(0.5)
      }
      member.wait(100)
      expect(history(member)).to.deep.equal([`2δ ${ENTER} 9`, `${2 + lengthDeltas}δ ${COMPLETED} 9`])
    })

    it('enters V only on a certificate for V − 1', () => {
      const member = started()
      member.hear(1, enter(3, 3))
      member.hear(2, enter(3, 1))
      member.wait(2)
      expect(history(member)).to.deep.equal([])
      expect(member.blamed).to.deep.equal([1, 2])
    })

    it('answers a stale message with its newest certificate, once', () => {
      const member = started()
      member.hear(1, enter(6))
      member.wait(1)
      member.hear(2, completed(2, 1))
      member.hear(2, completed(2, 1))
      expect(member.sent(ENTER)).to.have.length(2)
      expect(member.sent(ENTER)[1]).to.deep.include({ ...enter(6), to: [2] })
    })

    it("keeps only each sender's highest share", () => {
      const member = started()
      for (const view of range(500, 2)) member.hear(1, completed(1, view))
      expect((member.replica as Log).held.messages).to.equal(1)
    })

    it('sends its completion again after a restart, and counts its own share', () => {
      const member = started()
      member.wait(50)
      member.restart()
      for (const signer of [1, 2, 3, 4]) member.hear(signer, completed(signer, 1))
      member.wait(1)
      expect(history(member).slice(1)).to.deep.equal([`50δ ${COMPLETED} 1`, `51δ ${ENTER} 2`])
    })

    it('sends its certificate and its completion again after a reconnection', () => {
      const member = started()
      member.hear(1, enter(2))
      member.wait(50)
      member.step({ type: 'connected', peer: 3 })
      expect(history(member).slice(2)).to.deep.equal([`50δ ${ENTER} 2`, `50δ ${COMPLETED} 2`])
    })

    it('lengthens as they fail', () => {
      const member = started({ adaptiveDelta: true })
      // δ doubles with each epoch, and with each rotation of three views.
      member.hear(1, enter(kind === 'epoch' ? 3 : 7))
      member.wait(1000)
      expect(member.sent(ENTER, COMPLETED).map(({ at }) => at / DELTA)).to.deep.equal([4, 4 + 4 * lengthDeltas])
    })

    it('never sets a timer that Node would fire at once', () => {
      const member = started({ adaptiveDelta: true, members: 256, groupSize: 1 })
      member.hear(1, enter(2 ** 40))
      member.wait(40_000)
      expect(member.sent(ENTER)).to.have.length(1)
      expect(Math.max(...member.did('set-timer').map(({ afterMs }) => afterMs))).to.be.within(3_600_000, 2 ** 31 - 1)
    })
  })
}
