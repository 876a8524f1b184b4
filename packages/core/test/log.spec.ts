import { expect } from 'chai'
import { type Log, SMALL_VALUE_BYTES } from '../src/internal.js'
import { Cluster, range } from './cluster.js'
import { DELTA, Member } from './member.js'
import { opens } from './said.js'
import { certify, headerOf, nothingFrom, text } from './stand-ins.js'

describe('the log', () => {
  for (const window of [1, 4]) {
    it(`decides each call once, and tells its caller, with a window of ${window} and one member down`, () => {
      const cluster = new Cluster({ window })
      cluster.members[1].crash()
      const values = range(18).map((index) => `value ${index % 9}`)
      for (const [index, value] of values.entries()) cluster.live[index % 3].propose(text(value))
      cluster.wait(500)
      cluster.expectValues(values)
      for (const member of cluster.live) {
        expect(member.log.map(({ height }) => height)).to.deep.equal(range(member.log.length, 1))
        expect(member.did('deliver').flatMap(({ proposal }) => proposal ?? [])).to.have.members(range(6, 1))
      }
    })
  }

  it('offers a value again only when its height has decided otherwise, and validates it afresh', () => {
    const member = new Member(3)
    member.propose(text('A'))
    member.wait(0)
    member.hear(1, { kind: 'admit', member: 3, waits: true, height: 2 })
    const said = () => member.sent('offer', 'decline').map(({ kind, height }) => `${kind} ${height}`)
    expect(said()).to.deep.equal(['offer 1', 'decline 2'])

    member.valid = () => false
    member.hear(0, { kind: 'decide', certificate: certify('commit', 1, nothingFrom(0, true)) })
    expect(member.sent('offer', 'prepare-value')).to.have.length(1)
    expect(member.did('reject')[0]).to.include({ proposal: 1, cause: 'invalid', reason: 'the test says so' })
  })

  it('rejects a value over the limit, and forgets one that is abandoned', () => {
    const member = new Member(0, { members: 1, maxValueBytes: 3 })
    const [large, abandoned] = ['four', 'no', 'yes'].map((value) => member.propose(text(value)))
    member.step({ type: 'abandon', id: abandoned })
    member.wait(1)
    expect(member.did('reject').map(({ proposal, cause }) => [proposal, cause])).to.deep.equal([[large, 'too-large']])
    expect(member.values).to.deep.equal(['yes'])
  })

  it('votes no more than a window above its prefix, and keeps what comes early', () => {
    const member = new Member(3, { window: 1 })
    member.hear(1, { ...opens(text('A'), 1), height: 2 })
    expect(member.sent('prepare-share')).to.deep.equal([])
    member.hear(0, { kind: 'decide', certificate: certify('commit', 1, nothingFrom(0, true)) })
    expect(member.sent('prepare-share').map(({ height }) => height)).to.deep.equal([2])
  })

  it('holds a bounded part of a flood for later heights and views', () => {
    const member = new Member(3, { maxValueBytes: 100_000, window: 4 })
    const payload = new Uint8Array(100_000)
    const header = headerOf(payload, 1, false)
    for (const index of range(3000)) {
      const height = 1 + (index % 30)
      member.hear(1, { kind: 'dispersal', height, header, payload })
      member.hear(1, { kind: 'view-change', height, view: 2 + index })
    }
    // One value for each height in the window. Above it: two, and a small one for each of W + n heights.
    const { bytes, messages } = (member.replica as Log).held
    expect(bytes).to.be.within(100_000, 6 * 100_000 + 8 * SMALL_VALUE_BYTES)
    expect(messages).to.be.within(1, 200)
  })

  it('holds a bounded part of what one peer sends for a whole window, and asks again for the rest', () => {
    const member = new Member(3, { maxValueBytes: 1000, window: 16 })
    const payload = new Uint8Array(1000)
    for (const height of range(16, 1).reverse()) {
      member.hear(1, { kind: 'dispersal', height, header: headerOf(payload, 1, false), payload })
      for (const at of [1, 3]) member.hear(1, { kind: 'symbol', height, member: at, payload: payload.subarray(500) })
    }
    member.hear(2, { kind: 'symbol', height: 2, member: 2, payload: payload.subarray(500) })
    // Four payloads, all of the lowest height, and the other peer's symbol.
    expect((member.replica as Log).held.bytes).to.equal(4000 + 2000 + 500)
    expect(member.sent('resend')).to.deep.equal([])

    const asked = () => member.sent('resend').map(({ to, height }) => [...to, height])
    member.hear(0, { kind: 'decide', certificate: certify('commit', 1, nothingFrom(0, true)) })
    expect(asked()).to.deep.equal([[1, 2]])
    member.step({ type: 'connected', peer: 1 })
    expect(asked()).to.deep.equal(Array(2).fill([1, 2]))
    member.hear(1, { kind: 'symbol', height: 2, member: 1, payload: payload.subarray(500) })
    expect((member.replica as Log).held.bytes).to.equal(4000 + 2 * 500)
    expect(member.blamed).to.deep.equal([])
  })

  it('catches up from far behind, and then keeps the cluster going', () => {
    const cluster = new Cluster()
    const values = range(40).map((index) => `value ${index}`)
    cluster.members[3].crash()
    for (const [index, value] of values.entries()) cluster.live[index % 3].propose(text(value))
    cluster.expectValues(values)
    cluster.restart(3)
    cluster.members[0].crash()
    cluster.members[3].propose(text('back'))
    cluster.expectValues([...values, 'back'])
  })

  it('ignores a height that has no certificate, and turns from a peer that serves nothing', () => {
    const member = new Member(3)
    const certificate = certify('commit', 1, headerOf(text('A'), 0))
    member.hear(0, { kind: 'status', height: 1e9, certificate })
    expect(member.replica.latest).to.equal(0)
    for (const from of [1, 2]) member.hear(from, { kind: 'status', certificate })
    member.wait(4)
    expect(member.sent('fetch').map(({ to }) => to)).to.deep.equal([[1], [2]])
    member.hear(2, { kind: 'value', certificate, payload: text('A') })
    expect(member.values).to.deep.equal(['A'])
  })

  it('turns from a peer that serves each height only just in time', () => {
    const member = new Member(3, { window: 1 })
    const certificateAt = (height: number) => certify('commit', 1, headerOf(text('A'), 0), height)
    for (const from of [1, 2]) member.hear(from, { kind: 'status', height: 5, certificate: certificateAt(5) })
    for (let height = 1; height <= 5; height++) {
      const [from] = member.sent('fetch').at(-1)!.to
      for (let deltas = 0; from === 1 && deltas < 7; deltas++) {
        member.step({ type: 'progress', from })
        member.wait(1)
      }
      member.hear(from, { kind: 'value', height, certificate: certificateAt(height), payload: text('A') })
    }
    expect(member.sent('fetch').flatMap(({ to }) => to)).to.deep.equal([1, 2, 2, 2, 2])
  })

  it('asks the others every 4δ how far they are while the only claimant trickles, and then turns to them', () => {
    const member = new Member(3, { window: 1 })
    const certificate = certify('commit', 1, headerOf(text('A'), 0))
    member.hear(1, { kind: 'status', certificate })
    for (let deltas = 0; deltas < 9; deltas++) {
      member.step({ type: 'progress', from: 1 })
      member.wait(1)
    }
    expect(member.sent('resend').map(({ at, to }) => `${at / DELTA}δ: ${to.join(' ')}`)).to.deep.equal([
      '4δ: 0 2',
      '8δ: 0 2'
    ])
    member.hear(2, { kind: 'status', certificate })
    expect(member.sent('fetch').flatMap(({ to }) => to)).to.deep.equal([1, 2])
  })

  it('does not deliver a fetched value that its certificate does not name', () => {
    const member = new Member(3)
    member.hear(1, { kind: 'value', certificate: certify('commit', 1, headerOf(text('A'), 0)), payload: text('B') })
    expect([member.log, member.blamed]).to.deep.equal([[], [1]])
  })

  it('serves a greedy peer within a budget, marked as repair, and others meanwhile', () => {
    const member = new Member(3, { maxValueBytes: 2 ** 20 })
    const payload = new Uint8Array(2 ** 20)
    member.hear(0, { kind: 'value', certificate: certify('commit', 1, headerOf(payload, 0)), payload })
    for (const from of [...Array(100).fill(1), 2]) member.hear(from, { kind: 'fetch' })
    const served = member.did('send').filter(({ message, repair }) => message.kind === 'value' && repair)
    expect(served.map(({ to }) => to[0])).to.deep.equal([...Array(16).fill(1), 2])
  })
})
