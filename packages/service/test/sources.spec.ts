import { expect } from 'chai'
import { Sources } from '../src/follow/sources.js'

const TURN_MS = 5000

/** An observer that is far behind, in virtual time. A correct member does one unit of work in each millisecond. */
function pace(members: number, faultyTurn: (turns: number) => { ms: number; work: number; lied?: boolean }) {
  const sources = new Sources(members, 0)
  let [nowMs, done, turns] = [0, 0, 0]
  while (nowMs < 3_600_000) {
    const [member] = sources.line(nowMs)
    const faulty = member < (members - 1) / 3
    const { ms, work, lied = false } = faulty ? faultyTurn(turns++) : { ms: TURN_MS, work: TURN_MS }
    sources.record(member, { startMs: nowMs, endMs: nowMs + ms, work, lied })
    nowMs += ms
    done += work
  }
  return done / nowMs
}

describe("an observer's choice of member", () => {
  const tactics = {
    'serves one height in a turn that is shorter than a correct one': () => ({ ms: 3900, work: 1 }),
    'serves one height just inside every deadline': () => ({ ms: 50_000, work: 1 }),
    'trickles until it is cut off': () => ({ ms: 20_000, work: 0 }),
    'resets at once': () => ({ ms: 1, work: 0 }),
    'lies at once': () => ({ ms: 1, work: 0, lied: true }),
    'serves at just over half the pace': () => ({ ms: 10_000, work: 5100 }),
    'is very quick once, and then drags': (turns) => (turns % 2 ? { ms: 20_000, work: 1 } : { ms: 1, work: 100 })
  }
  for (const [tactic, turn] of Object.entries(tactics)) {
    it(`keeps most of the correct pace while a third ${tactic}`, () => {
      for (const members of [4, 16]) expect(pace(members, turn), `${members} members`).to.be.above(0.65)
    })
  }

  it('spreads the load over members that are equally quick', () => {
    const sources = new Sources(4, 2)
    const asked = Array.from({ length: 8 }, (_, turn) => {
      const [member] = sources.line(turn * 10)
      sources.record(member, { startMs: turn * 10, endMs: turn * 10 + 10, work: 5, lied: false })
      return member
    })
    expect(asked).to.deep.equal([2, 3, 0, 1, 2, 3, 0, 1])
  })
})
