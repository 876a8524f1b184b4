// What a member serves to a peer that fetches, while the log is busy and while it is not.
import { expect } from 'chai'
import { Scene } from '../opening/scene.js'
import { range } from '../stage.js'

const MIB = 2 ** 20
const SIZE = 4 * MIB
const BUDGET = 16 * MIB

/** Each message takes δ/4, so the log delivers less than a budget in each δ, and bandwidth is no limit. */
function steady(members: number): Scene {
  const scene = new Scene({ members, size: SIZE })
  scene.delay = () => 1 / 4
  return scene
}

const servedBytes = (scene: Scene, by: number, from = 0): number =>
  scene.sends('value', by).reduce((sum, { payload, at }) => sum + (at >= from ? payload.length : 0), 0)

/** Member 3 asks member 0 for the first value without end. */
function greedy(): Scene {
  const scene = steady(4)
  const agent = scene.corrupt(3, ({ send }) => ({ send }))
  const ask = (): void => {
    const height = scene.headers.findIndex(({ length }) => length > 0) + 1
    if (height > 0) agent.send([0], { kind: 'fetch', height })
    agent.after(1 / 8, ask)
  }
  scene.start()
  ask()
  return scene
}

describe('A peer that fetches without end', () => {
  it('is served less than the log delivers, while that is busy', () => {
    const scene = greedy()
    scene.load([0, 1, 2])
    scene.run(10)
    const { height } = scene.ledger
    scene.run(20)
    const deliveredBytes = scene.headers.slice(height).reduce((sum, { length }) => sum + length, 0)
    expect(deliveredBytes).to.be.below((20 * BUDGET) / 2)
    expect(servedBytes(scene, 0, 10) / deliveredBytes).to.be.within(0.7, 1)
  })

  it('is served only its savings and the least pace, while a value takes long to arrive', () => {
    const scene = greedy()
    scene.propose(0)
    expect(scene.decides(10)).to.equal(true)
    scene.delay = ({ kind, piece }) => (kind === 'piece' ? 1 + 3 * (piece % 8) : 1 / 4)
    scene.propose(1)
    scene.run(4)
    const from = scene.now
    expect(scene.decides(20)).to.equal(false)
    expect(servedBytes(scene, 0, from)).to.be.at.most(BUDGET + 20 * 1.5 * MIB)
  })

  for (const [state, after] of [
    ['idle', () => {}],
    [
      'stuck',
      (scene: Scene) => {
        for (const member of [1, 2]) scene.world.node(member).crash()
        scene.propose(0)
      }
    ]
  ] as const) {
    it(`is served the whole budget in each δ, while the log is ${state}`, () => {
      const scene = greedy()
      scene.propose(0)
      expect(scene.decides(10)).to.equal(true)
      after(scene)
      scene.run(12)
      const from = scene.now
      scene.run(10)
      expect(servedBytes(scene, 0, from) / BUDGET).to.be.within(9, 11)
    })
  }
})

describe('A member that is far behind a busy log', () => {
  for (const members of [4, 7]) {
    it(`draws level, while t of ${members} vote but serve nothing${members > 4 ? ' @long' : ''}`, () => {
      const scene = steady(members)
      const { world, ledger } = scene
      const { faulty } = world.parameters
      const late = world.node(members - 1)
      for (const member of range(faulty)) {
        scene.corrupt(member, ({ send }) => ({ send: (to, message) => message.kind === 'value' || send(to, message) }))
      }
      for (const node of world.nodes) if (node !== late) node.boot({ connect: false })
      scene.load(range(members - 1 - faulty, faulty), 2)
      scene.run(1000, () => ledger.height >= 60)
      late.boot()
      scene.run(1000, () => ledger.deliveredBy(late) >= ledger.height || ledger.height > 600)
      expect(ledger.height).to.be.within(61, 600)
      // A request that waits for what it has yet to earn is not taken for a lost one.
      const heights = scene.sends('value').map(({ height }) => height)
      expect(heights.length / new Set(heights).size).to.be.below(1.1)
    })
  }

  it('is not starved by a member that lets one small value through just before the log would count as stuck', () => {
    const missedValues = 20
    const scene = new Scene({ size: SIZE })
    const { world, ledger } = scene
    const late = world.node(3)
    // Until the late member is level, nothing is decided without this one.
    scene.corrupt(0, (agent) => ({
      send(to, message) {
        const dragged = late.replica !== undefined && (message.kind === 'commit-vote' || message.kind === 'decide')
        if (dragged) agent.after(6, () => agent.send(to, message))
        else if (message.kind !== 'value') agent.send(to, message)
      }
    }))
    for (const node of world.nodes) if (node !== late) node.boot({ connect: false })
    for (const index of range(missedValues)) scene.propose(1 + (index % 2))
    expect(scene.decides(200)).to.equal(true)
    const missed = ledger.height
    const proposeSmall = (): void => scene.propose(1, world.values.fresh(100))
    world.on.deliver.push(({ member }, _, proposal) => {
      if (member === 1 && proposal !== undefined) world.after(0, proposeSmall)
    })
    const from = scene.now
    late.boot()
    proposeSmall()
    scene.run(2000, () => ledger.deliveredBy(late) >= missed)
    expect(scene.now - from).to.be.below(20 + (missedValues * SIZE) / MIB)
  })
})
