// What the opening and transfers cost, in virtual time and in bytes, with and without faulty members.
import { expect } from 'chai'
import { relaying } from '../../dist/adversaries/relays.js'
import { OPENING_TACTICS, VALUE_TACTICS } from '../../dist/adversaries/turn-tactics.js'
import { passing } from '../passing.js'
import { range } from '../stage.js'
import { DELTA, LARGE, Scene, SMALL } from './scene.js'

const MIB = 2 ** 20
const MODES = ['dare', 'stark'] as const

describe('On an ordinary day,', () => {
  it('a small value takes 3 delays from the opener, and 4 from another member', () => {
    for (const nodes of [4, 16]) {
      expect(passing({ nodes, size: 1024 }).latencyDeltas).to.equal(3)
      expect(passing({ nodes, size: 1024, proposers: 'one' }).latencyDeltas).to.equal(4)
    }
  })

  it('the small messages of a height are at most 450·n² bytes', () => {
    for (const nodes of [4, 16, 100]) {
      const { bytesAfterGst, floorBytes } = passing({ nodes, size: 1024, proposers: 'one' })
      expect(bytesAfterGst - floorBytes).to.be.at.most(450 * nodes ** 2)
    }
  })

  it('4 MiB cost at most 1.02 times the floor, and no uplink carries more than 1.25 copies', () => {
    for (const options of [{ nodes: 4 }, { nodes: 16 }, { nodes: 100, bytesPerSecond: MIB, delayMs: 20 }]) {
      const { bytesAfterGst, floorBytes, traffic } = passing({ ...options, size: 4 * MIB, proposers: 'one' })
      expect(bytesAfterGst / floorBytes).to.be.at.most(1.02)
      expect(Math.max(...traffic.afterGst.bySender)).to.be.at.most(1.25 * 4 * MIB)
    }
  })

  for (const protocol of MODES) {
    it(`a lone value that needs 2,000δ to cross its uplink is decided for the same bytes, in ${protocol}`, () => {
      for (const nodes of [4, 7]) {
        const day = { protocol, nodes, size: 1_000_000, proposers: 'one', delayMs: 25 } as const
        const slow = passing({ ...day, bytesPerSecond: 1000 })
        expect(slow.latencyDeltas).to.be.above(2000)
        expect(slow.bytesAfterGst / passing(day).bytesAfterGst).to.be.below(1.05)
      }
    })

    it(`values of every size are decided when a message takes from 0.01δ to 50δ, in ${protocol}`, () => {
      for (const size of [0, SMALL, LARGE]) {
        for (const deltas of [0.01, 1, 1.5, 2.5, 4, 9, 50]) {
          const scene = new Scene({ protocol, size })
          scene.delay = () => deltas
          scene.start()
          for (const member of [1, 3, 3]) scene.propose(member)
          expect(scene.decides(1000 * deltas), `${size} bytes, ${deltas}δ`).to.equal(true)
        }
      }
    })

    it(`values of every size are decided, and nobody is benched, when \`validate\` takes 20δ, in ${protocol}`, () => {
      for (const size of [0, SMALL, LARGE]) {
        const scene = new Scene({ protocol, size })
        scene.world.conditions.jobMs = (_, { type }) => (type === 'validate' ? 20 * DELTA : 0)
        scene.start()
        for (const member of [0, 1, 3, 3]) scene.propose(member)
        expect(scene.decides(150), `${size} bytes`).to.equal(true)
        expect(scene.head(0).offenders).to.deep.equal([])
      }
    })
  }
})

describe('With t relays that are', () => {
  const COPY_DELTAS = 8

  for (const way of [undefined, 'silent', 'slow', 'lying', 'choosy'] as const) {
    it(`${way ?? 'correct'}, a value takes at most ${way ? 't + 3' : '1.25'} copies' time`, () => {
      for (const members of [4, 16]) {
        const scene = new Scene({ members, size: 4 * MIB, copyDeltas: COPY_DELTAS })
        const { faulty } = scene.world.parameters
        for (const member of way ? range(faulty, members - faulty) : []) {
          scene.corrupt(member, (agent) => relaying(agent, () => way, { send: agent.send }))
        }
        scene.start().propose(0)
        expect(scene.decides((way ? faulty + 3 : 1.25) * COPY_DELTAS), `n = ${members}`).to.equal(true)
        expect(scene.sends('want').length > 0).to.equal(way !== undefined)
      }
    })
  }

  it('only busy with other transfers, nobody fetches', () => {
    const scene = new Scene({ size: LARGE })
    scene.start()
    for (let count = 0; count < 4; count++) scene.propose(0)
    scene.delay = ({ kind, from }) => (kind === 'piece' ? (from === 3 ? 4 : 0.5) : undefined)
    expect(scene.decides(20)).to.equal(true)
    expect(scene.sends('want')).to.deep.equal([])
  })

  it('silent, the next transfers pass them over', () => {
    const scene = new Scene({ size: MIB, copyDeltas: 1 })
    scene.corrupt(3, (agent) => relaying(agent, () => 'silent', { send: agent.send }))
    scene.start()
    for (const relays of [
      [1, 2, 3],
      [1, 2]
    ]) {
      scene.propose(0)
      expect(scene.decides(20)).to.equal(true)
      expect(scene.sends('manifest').at(-1).relays).to.deep.equal(relays)
    }
  })

  /** The heights at which member 0, which proposes without a pause, gives member 3 a stripe. */
  function trials(scene: Scene, heights: number): number[] {
    scene.start().load([0])
    expect(scene.run(10_000, () => scene.ledger.height >= heights)).to.equal(true)
    return scene.sends('manifest').flatMap(({ relays, transfer }) => (relays.includes(3) ? transfer : []))
  }

  it('silent each time, they are tried ever more rarely', () => {
    const scene = new Scene({ size: LARGE })
    scene.corrupt(3, ({ send }) => ({ send: (to, message) => message.kind === 'piece' || send(to, message) }))
    const tried = trials(scene, 120)
    expect(tried).to.have.length(3)
    expect(tried[1]! - tried[0]!).to.be.within(16, 24)
    expect(tried[2]! - tried[1]!).to.be.within(64, 72)
  })

  it('silent, they cannot hide behind a correct one that they have made fail', () => {
    const scene = new Scene({ size: LARGE })
    const framed = () => scene.sends('manifest').some(({ relays }) => !relays.includes(1))
    // As the opener, it keeps member 1 from learning of a turn. Once that one is passed over, it relays nothing.
    scene.corrupt(3, ({ send }) => ({
      send(to, message) {
        if (message.kind === 'admit' && !framed()) send([0, 2], message)
        else if (message.kind !== 'piece' || !framed()) send(to, message)
      }
    }))
    scene.start().load([0])
    expect(scene.run(1000, framed)).to.equal(true)
    const [before, height] = [scene.sends('manifest').length, scene.ledger.height]
    expect(scene.run(1000, () => scene.ledger.height >= height + 12)).to.equal(true)
    const later = scene.sends('manifest').slice(before)
    expect(later.filter(({ relays }) => relays.includes(3)).length).to.be.below(2)
  })

  it('silent, and never say that they have a value, they are not tried again', () => {
    const scene = new Scene({ size: LARGE })
    scene.corrupt(3, (agent) => relaying(agent, () => 'silent', { send: agent.send }))
    expect(trials(scene, 40)).to.have.length(1)
  })
})

for (const protocol of MODES) {
  describe(`In ${protocol},`, () => {
    for (const [fate, noticeMs, bound] of [
      ['killed', DELTA / 20, 2],
      ['frozen', Infinity, 6]
    ] as const) {
      it(`the turn of a member that is ${fate} stalls the log for at most ${bound}δ`, () => {
        for (const members of [4, 16]) {
          for (const size of [SMALL, LARGE]) {
            const scene = new Scene({ protocol, members, size })
            scene.world.conditions.noticeMs = () => noticeMs
            scene.start().corrupt(0).node.crash()
            scene.run(1)
            scene.propose(members - 1)
            expect(
              scene.run(bound, () => scene.ledger.reached(1)),
              `n = ${members}, ${size} bytes`
            ).to.equal(true)
          }
        }
      })
    }

    for (const tactic of ['drag', 'hide', 'censor'] as const) {
      it(`an opener that plays "${tactic}", and starves a member, adds at most 12δ to its turn`, () => {
        for (const size of [SMALL, LARGE]) {
          const scene = new Scene({ protocol, size, window: 1 })
          scene.besiege(0, 2, OPENING_TACTICS[tactic], VALUE_TACTICS.starve)
          scene.start().load([0, 1, 2, 3])
          scene.run(1000, () => scene.ledger.reached(30))
          const turns = range(29, 1).map((height) => scene.deliveredAt[height] - (scene.deliveredAt[height - 1] ?? 0))
          expect(Math.max(...turns), `${size} bytes`).to.be.at.most(12)
          expect(scene.head(1).offenders.filter(({ member }) => member !== 0)).to.deep.equal([])
        }
      })
    }

    it('a member that leaves another out and trickles bytes to it gets no correct opener benched', () => {
      for (const size of [SMALL, LARGE]) {
        const scene = new Scene({ protocol, size })
        scene.besiege(0, 2, VALUE_TACTICS.starve, OPENING_TACTICS.stumble)
        scene.start().load([0, 1, 2, 3], 2)
        expect(scene.run(1000, () => scene.ledger.reached(100))).to.equal(true)
        expect(scene.reports.filter(({ type, opener }) => type === 'timeout' && opener !== 0)).to.deep.equal([])
        expect(scene.head(1).turns[0].slowdown).to.equal(0)
      }
    })

    it('a member that claims every height, stalls and declines is passed over', () => {
      const scene = new Scene({ protocol })
      scene.besiege(0, 3, VALUE_TACTICS.bluff)
      scene.start().load([3])
      const values = () => scene.headers.filter(({ empty }) => !empty).length
      scene.run(1000, () => values() >= 40)
      expect(scene.now / values()).to.be.below(2)
    })

    it('no value is censored by an opener that ties it up', () => {
      for (const size of [SMALL, LARGE]) {
        const scene = new Scene({ protocol, size })
        scene.besiege(0, 2, OPENING_TACTICS.censor)
        scene.start().propose(2)
        scene.load([1, 3], 2)
        expect(scene.decides(10), `${size} bytes`).to.equal(true)
      }
    })
  })
}
