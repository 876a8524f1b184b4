import { expect } from 'chai'
import { canWait, Held } from '../src/member/held.js'
import { until } from './cluster.js'

describe('messages that wait for a write', () => {
  it('are relayed claims and the decisions of openings, and no others', () => {
    const decide = (view, opened) => ({ kind: 'decide', certificate: { view, header: { opened } } })
    const waits = (messages) => messages.map((message) => canWait(message, 2))
    expect(waits([{ kind: 'waiting', member: 1 }, decide(1, true)])).to.deep.equal([true, true])
    expect(
      waits([{ kind: 'waiting', member: 2 }, decide(2, true), decide(1, false), { kind: 'commit-vote' }])
    ).not.to.include(true)
  })

  it('leave in order, when their peer is written to or else by themselves', async () => {
    const sent = []
    const held = new Held((peer, pieces) => sent.push(`${peer}${pieces}`))
    for (const [peer, pieces] of ['a1', 'b2', 'a3']) held.add(peer, pieces, 3_600_000)
    held.release('c')
    expect(sent).to.deep.equal([])
    held.release('a')
    expect(sent).to.deep.equal(['a1', 'a3'])
    await until(() => sent.length === 3)
    held.add('a', '4', 100)
    await until(() => sent.length === 4)
    expect(sent).to.deep.equal(['a1', 'a3', 'b2', 'a4'])
  })
})
