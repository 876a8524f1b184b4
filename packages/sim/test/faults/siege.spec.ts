// Members that never stop being faulty, and local failures that pass, on a timely network.
import { expect } from 'chai'
import { combine, OTHER_TACTICS, SERVING_TACTICS } from '../../src/adversaries/tactics.js'
import { DELTA, describeFault, range, Stage } from '../stage.js'

describeFault('A member that is behind', (protocol) => {
  const VICTIM = 1

  function behind(members: number, window: number, tactic: keyof typeof SERVING_TACTICS | undefined) {
    const stage = new Stage(protocol, { members, window, maxValueBytes: 64 })
    const { world, ledger } = stage
    stage.delayMs = DELTA / 50
    const tactics = tactic ? [SERVING_TACTICS[tactic], OTHER_TACTICS.boast, OTHER_TACTICS.leanOn] : []
    stage.corrupt(range(world.parameters.faulty, 2), (agent) => combine(agent, VICTIM, tactics))
    stage.load(100, [0])
    stage.start([VICTIM])
    stage.until('the log was long', () => ledger.height >= 100)
    stage.wait(20)
    return stage
  }

  /** In δ. */
  function catchUp(stage: Stage) {
    const { world, ledger } = stage
    const [startMs, height] = [world.nowMs, ledger.height]
    world.node(VICTIM).boot()
    const level = () => ledger.deliveredBy(world.node(VICTIM)) >= height
    world.run(startMs + 1000 * DELTA, level)
    return level() ? (world.nowMs - startMs) / DELTA : Infinity
  }

  for (const tactic of Object.keys(SERVING_TACTICS) as (keyof typeof SERVING_TACTICS)[]) {
    it(`catches up at the pace of the correct peers, though the faulty ones ${tactic}`, () => {
      for (const [members, window] of [
        [4, 8],
        [4, 1],
        [7, 8]
      ]) {
        const stage = behind(members, window, tactic)
        const fetches = (100 / window) * 2 * (stage.delayMs / DELTA)
        const bound = 1 + 2 * fetches + 9 * stage.world.parameters.faulty
        expect(catchUp(stage), `n = ${members}, W = ${window}`).to.be.below(bound)
        expect(stage.sends('fetch').some(({ to }) => to[0] === 2)).to.equal(true)
      }
    })
  }

  it('spreads its requests over peers that all keep up, and fetches no height twice', () => {
    const stage = behind(4, 8, undefined)
    stage.world.node(VICTIM).boot({ connect: false })
    for (const peer of [0, 2, 3]) stage.world.node(peer).handle({ type: 'connected', peer: VICTIM })
    stage.untilDelivered(stage.ledger.height)
    const asked = stage.sends('fetch').map(({ to }) => to[0])
    expect(asked).to.have.length(stage.ledger.height)
    for (const peer of [0, 2, 3]) expect(asked.filter((each) => each === peer).length).to.be.above(15)
  })

  it('asks again when every peer has failed for a while to read a height', () => {
    const stage = behind(4, 8, undefined)
    const failed = new Set<number>()
    const untilMs = stage.world.nowMs + 10 * DELTA
    stage.world.conditions.fails = ({ member }, job) =>
      job.type === 'load' && job.height === 50 && stage.world.nowMs < untilMs && failed.add(member).size > 0
    expect(catchUp(stage)).to.be.below(100)
    expect(failed.size).to.equal(3)
  })
})

describe('A `validate` that fails for a while', () => {
  for (const protocol of ['dare', 'dare-paper'] as const) {
    /** Member 0 is down, so each value needs all three others, who each have one for the only height in flight. */
    function stageWithValues() {
      const stage = new Stage(protocol, { window: 1 })
      stage.corrupt([0])
      stage.load(12, [1, 2, 3])
      return stage
    }

    for (const failures of [1, 12]) {
      it(`does not stop the log of ${protocol} if it refuses each value ${failures} times`, () => {
        const stage = stageWithValues()
        const calls = new Map<string, number>()
        stage.world.conditions.fails = ({ member }, job) => {
          if (job.type !== 'validate' || job.height !== 1 || job.proposer === member) return false
          const call = `${member} ${job.proposer}`
          return calls.set(call, (calls.get(call) ?? 0) + 1).get(call)! <= failures
        }
        stage.start()
        stage.untilDelivered(12)
        expect(Math.max(...calls.values())).to.be.above(failures)
      })
    }

    for (const whose of ['its own', 'the others’']) {
      it(`does not stop the log of ${protocol} if each member’s first call on ${whose} value never returns`, () => {
        const stage = stageWithValues()
        const hung = new Set<string>()
        stage.world.conditions.jobMs = ({ member }, job) => {
          if (job.type !== 'validate' || job.height !== 1) return 0
          const call = `${member} ${job.proposer}`
          if ((job.proposer === member) !== (whose === 'its own') || hung.has(call)) return 0
          hung.add(call)
          return Infinity
        }
        stage.start()
        stage.untilDelivered(12)
        expect(hung.size).to.be.at.least(3)
      })
    }
  }

  it('costs a correct opener nothing if it fails once everywhere', () => {
    const stage = new Stage('dare')
    const failed = new Set<number>()
    stage.world.conditions.fails = ({ member }) => member !== 0 && !failed.has(member) && failed.add(member).size > 0
    stage.start()
    stage.propose(0)
    stage.untilDelivered(1)
    expect(failed.size).to.equal(3)
    expect(stage.ledger.decisions[0].header).to.include({ proposer: 0, opened: true, empty: false })
  })
})

describe('With no opening, "nothing" does not beat a lone value', () => {
  /** A value takes this many δ to cross one link. */
  function lone(proposer: number, copyDeltas: number, eager: number[] = []) {
    const stage = new Stage('dare-paper', { maxValueBytes: 100_000 })
    stage.world.network.bytesPerMs = 100_000 / (copyDeltas * DELTA)
    stage.corrupt(eager, (agent) => ({
      send: agent.send,
      receive(_, { kind, height }) {
        const header = { proposer: agent.self, opened: false, empty: true, length: 0, hash: new Uint8Array(32) }
        if (kind === 'waiting')
          agent.send(agent.others, { kind: 'dispersal', height, header, payload: new Uint8Array() })
        return true
      }
    }))
    stage.start()
    stage.propose(proposer)
    stage.until('the value was decided', () => stage.ledger.outstanding.size === 0 || stage.ledger.height > 200)
    return stage
  }

  for (const proposer of range(4)) {
    it(`of member ${proposer}`, () => {
      expect(lone(proposer, 0.1).ledger.height).to.equal(1)
    })
  }

  it('though a faulty member disperses it at once', () => {
    const stage = lone(3, 0.1, [1])
    expect(stage.ledger.height).to.equal(1)
    expect(stage.sends('ack').filter(({ to }) => to[0] === 1)).to.deep.equal([])
  })

  it('that takes several rotations of views to arrive', () => {
    expect(lone(3, 12).ledger.height).to.be.below(40)
  })
})
