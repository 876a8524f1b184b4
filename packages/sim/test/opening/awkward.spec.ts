// Faulty members and crashes that strike at one awkward moment.
import { expect } from 'chai'
import { passing } from '../passing.js'
import { DELTA, LARGE, Scene } from './scene.js'

const NO_BYTES = new Uint8Array()

describe('The opening', () => {
  it('takes no value of no bytes under the hash of another', () => {
    const scene = new Scene({ window: 1 })
    const agent = scene.corrupt(0)
    const header = { ...agent.header(agent.value(), true), length: 0 }
    scene.start()
    agent.send(agent.others, { kind: 'prepare-value', height: 1, header, payload: NO_BYTES })
    scene.run(2)
    expect(scene.sends('prepare-share')).to.deep.equal([])
    expect(scene.reports.filter(({ type }) => type === 'fault')).to.have.length(3)
  })

  it('gives a new turn to a transfer that was refused, though a liar has made it seem ready', () => {
    // Member 2 hears of no first turn, and member 3 then lacks both its stripe and the faulty member's.
    const scene = new Scene({ size: LARGE })
    scene.corrupt(1, ({ send }) => ({
      send: (to, message) =>
        message.kind === 'piece' ? send([2], message) : !['ack', 'announce'].includes(message.kind) && send(to, message)
    }))
    scene.delay = ({ kind, height, to }) => (kind === 'admit' && height === 1 && to === 2 ? Infinity : undefined)
    scene.start().propose(0)
    expect(scene.decides(30)).to.equal(true)
    expect(new Set(scene.sends('manifest').map(({ view }) => view)).size).to.equal(2)
  })

  it('asks about no second value after its opener has restarted, and so blames nobody for their ACKs', () => {
    const scene = new Scene({ size: LARGE, window: 1 })
    const opener = scene.world.node(0)
    scene.delay = ({ kind, to }) =>
      to === 0 && (kind === 'piece' || kind === 'ack') && scene.now < 2 ? Infinity : undefined
    scene.start().propose(3)
    scene.run(2.5)
    opener.crash()
    opener.boot({ connect: false })
    scene.propose(0)
    scene.world.network.connect(opener)
    expect(scene.decides(30)).to.equal(true)
    const asked = scene.sends('announce', 0).filter(({ height }) => height === 1)
    expect(new Set(asked.map(({ header }) => header.proposer))).to.deep.equal(new Set([3]))
  })

  it('starts at a member that was too far behind when it was woken', () => {
    const scene = new Scene()
    const agent = scene.corrupt(0, ({ send }) => ({
      send: (to, message) => send(message.payload?.length > 0 ? to.filter((member) => member !== 1) : to, message)
    }))
    scene.start().propose(0)
    agent.send(agent.others, { kind: 'waiting', height: 2, member: 0 })
    scene.run(5, () => [2, 3].every((member) => scene.world.node(member).replica.delivered >= 2))
    agent.send([2, 3], { kind: 'waiting', height: 22, member: 0 })
    expect(scene.run(60, () => scene.ledger.reached(22))).to.equal(true)
    expect(scene.head(2).offenders).to.deep.equal([])
  })

  it('gives a proposer that has restarted a new turn for the same bytes', () => {
    const scene = new Scene({ size: 600_000, copyDeltas: 1 }).start()
    const [value, proposer] = [scene.world.values.fresh(600_000), scene.world.node(3)]
    proposer.handle({ type: 'disconnected', peer: 2 })
    scene.propose(3, value)
    scene.run(0.5)
    proposer.crash()
    scene.run(0.5)
    proposer.boot({ connect: false })
    for (const peer of [0, 1, 2]) scene.world.node(peer).handle({ type: 'connected', peer: 3 })
    scene.propose(3, value)
    expect(scene.decides(20)).to.equal(true)
  })

  it('does not fail because its opener has a long run of invalid values', () => {
    const scene = new Scene().start()
    scene.world.on.reject.push(() => {})
    scene.world.conditions.jobMs = (_, { type }) => (type === 'validate' ? DELTA / 5 : 0)
    for (let count = 0; count < 300; count++) scene.propose(0, scene.world.values.invalid(100))
    scene.propose(1)
    expect(scene.run(3, () => scene.ledger.reached(1))).to.equal(true)
    expect(scene.headers[0].opened).to.equal(true)
  })

  it('starts no transfer in a turn that comes after its height was decided', () => {
    const scene = new Scene({ size: LARGE })
    const agent = scene.corrupt(0, ({ send }) => ({ send, receive: (_, { kind }) => kind !== 'request' }))
    scene.start()
    agent.send(agent.others, { kind: 'waiting', height: 4, member: 0 })
    scene.run(3)
    scene.propose(1)
    scene.world.after(0, () => agent.send([1], { kind: 'admit', height: 1, member: 1, waits: false }))
    expect(scene.decides(30)).to.equal(true)
    expect(scene.sends('manifest').filter(({ transfer }) => transfer === 1)).to.deep.equal([])
  })

  it('sends a small value that is too slow for it as a transfer', () => {
    const { values, traffic } = passing({ proposers: 'one', size: 10_000, bytesPerSecond: 10, delayMs: 25 })
    expect(values).to.equal(1)
    expect(traffic.afterGst.byKind.piece).to.be.above(30_000)
  })

  it('tries a value that only its proposer finds valid less and less often', () => {
    const scene = new Scene().start()
    scene.world.conditions.fails = ({ member }) => member !== 0
    scene.propose(0)
    scene.run(300)
    expect(scene.ledger.height).to.be.within(10, 100)
  })
})
