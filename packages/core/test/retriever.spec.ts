import { expect } from 'chai'
import { Cluster, range } from './cluster.js'
import { codeFor, DELTA, Member } from './member.js'
import { opens } from './said.js'
import { certify, headerOf, text } from './stand-ins.js'

const VALUE = text('A value that three symbols do not divide')
const decide = (value = VALUE, opened = true) =>
  ({ kind: 'decide', certificate: certify('commit', opened ? 1 : 2, headerOf(value, 0, opened)) }) as const
const dispersal = { kind: 'dispersal', header: headerOf(VALUE, 0, false), payload: VALUE } as const
const spoil = (symbol: Uint8Array) => symbol.map((byte) => byte ^ 0x5a)

/** Member 6 of seven: t = 2. */
function retrieving(value = VALUE) {
  const member = new Member(6, { members: 7 })
  const symbols = codeFor(member.parameters).encode(value)
  const give = (from: number, payload = symbols[from], position = from) =>
    member.hear(from, { kind: 'symbol', member: position, payload })
  const served = () => member.sent('symbol').map(({ to, member, payload }) => [to, member, payload])
  return { member, symbols, give, served }
}

describe('Retriever', () => {
  it('rebuilds every length exactly from t + 1 symbols', () => {
    for (const value of range(8, 1).map((length) => VALUE.slice(0, length))) {
      const { member, give } = retrieving(value)
      member.hear(0, decide(value))
      for (const from of [5, 1, 4]) give(from)
      expect(member.log[0].value).to.deep.equal(value)
    }
  })

  it('rebuilds a value of zeros, whose symbols are all equal', () => {
    const zeros = new Uint8Array(30)
    const { member, give } = retrieving(zeros)
    member.hear(0, decide(zeros))
    for (const from of [3, 4, 5]) give(from)
    expect(member.log[0].value).to.deep.equal(zeros)
  })

  it('corrects t wrong symbols that come first, and names their senders', () => {
    const { member, symbols, give } = retrieving()
    member.hear(0, decide())
    for (const from of [0, 1]) give(from, spoil(symbols[from]))
    for (const from of [2, 3, 4, 5]) give(from)
    expect(member.log).to.deep.equal([])
    for (const from of [2, 3, 4]) give(from, symbols[6], 6)
    expect(member.log[0].value).to.deep.equal(VALUE)
    expect(member.blamed).to.have.members([0, 1])
  })

  it('uses symbols that come before the decision, and drops those of the wrong size', () => {
    const { member, symbols, give } = retrieving()
    give(0, symbols[0].slice(1))
    for (const from of [2, 3]) give(from)
    member.hear(2, decide())
    give(1, Uint8Array.of(...symbols[1], 0))
    give(4)
    expect(member.log[0].value).to.deep.equal(VALUE)
    expect(member.blamed).to.deep.equal([0, 1])
  })

  it('adopts its own symbol from t + 1 equal copies, and passes it to those who asked', () => {
    const { member, symbols, give, served } = retrieving()
    member.hear(5, { kind: 'ask' })
    member.hear(2, decide())
    for (const from of [0, 1, 0, 1]) give(from, spoil(symbols[6]), 6)
    for (const from of [2, 3]) give(from, symbols[6], 6)
    expect(served()).to.deep.equal([])
    give(4, symbols[6], 6)
    expect(served()).to.deep.equal([[[5], 6, symbols[6]]])
  })

  it('still serves after it has delivered, once for each member that asks', () => {
    const { member, symbols, served } = retrieving()
    member.hear(0, opens(VALUE))
    member.hear(0, decide())
    expect([member.log.length, served()]).to.deep.equal([1, []])
    member.hear(3, { kind: 'ask' })
    member.hear(3, { kind: 'ask' })
    expect(served()).to.have.deep.members([3, 6].map((position) => [[3], position, symbols[position]]))
  })

  it('sends its ask and its symbol again after a reconnection', () => {
    const { member, symbols, give } = retrieving()
    member.hear(5, { kind: 'ask' })
    member.hear(2, decide())
    for (const from of [2, 3, 4]) give(from, symbols[6], 6)
    member.wait(2)
    member.effects.length = 0
    member.step({ type: 'connected', peer: 5 })
    expect(member.sent().map(({ kind }) => kind)).to.deep.equal(['decide', 'ask', 'symbol'])
  })

  for (const late of [opens(VALUE), dispersal]) {
    it(`uses a ${late.kind} that arrives after the decision, and then asks nobody`, () => {
      const { member } = retrieving()
      member.hear(1, decide(VALUE, late.header.opened))
      member.wait(1)
      member.hear(0, late)
      member.wait(100)
      expect(member.log[0].value).to.deep.equal(VALUE)
      expect(member.sent('ask')).to.deep.equal([])
    })
  }

  it('waits longer to ask while the value may be arriving, but for 10δ at most', () => {
    const asks = (opened: boolean, from?: number) => {
      const { member } = retrieving()
      member.hear(1, decide(VALUE, opened))
      for (let deltas = 0; deltas < 300; deltas++) {
        if (from !== undefined) member.step({ type: 'progress', from })
        member.wait(1)
      }
      return member.sent('ask').map(({ at }) => at / DELTA)
    }
    // A dispersal comes from its proposer, and a transfer from everyone.
    expect([asks(false, 3), asks(false, 0), asks(true), asks(true, 3)]).to.deep.equal([[2], [10], [2], [10]])
  })

  it('asks at once when t + 1 have decided a height beyond its window', () => {
    const { member } = retrieving()
    const beyond = { kind: 'decide', height: 9, certificate: certify('commit', 1, headerOf(VALUE, 1), 9) } as const
    member.hear(1, decide())
    for (const from of [1, 2, 2]) member.hear(from, beyond)
    expect(member.sent('ask')).to.deep.equal([])
    member.hear(3, beyond)
    expect(member.sent('ask')).to.have.length(1)
  })

  for (const retrievalOnDemand of [true, false]) {
    it(`reaches t members that were left out while t others lie, ${retrievalOnDemand ? 'on demand' : 'unasked'}`, () => {
      const cluster = new Cluster({ members: 7, retrievalOnDemand })
      cluster.delayMs = (_, from) => (from < 2 ? 5 : 10)
      cluster.tamper = (message, from, to) => {
        if (message.kind === 'prepare-value' && to > 4) return undefined
        return message.kind === 'symbol' && from < 2 ? { ...message, payload: spoil(message.payload) } : message
      }
      cluster.members[0].propose(VALUE)
      cluster.expectValues([Buffer.from(VALUE).toString()])
      expect(cluster.blamed).to.have.members([0, 1])
      expect(cluster.sent('fetch')).to.deep.equal([])
    })
  }
})
