import { expect } from 'chai'
import { memoryBounds } from '../../src/checks/memory.js'
import type { Packet } from '../../src/engine/world.js'
import { describeFault, range, Stage } from '../stage.js'

describeFault('Far behind', (protocol) => {
  it('by 2,000 heights, a member catches up under load in bounded memory, and its votes keep the log going @long', () => {
    const stage = new Stage(protocol, { maxValueBytes: 100 })
    const { world, ledger } = stage
    const peak = stage.peakHeld(3)
    stage.load(Infinity, [0, 1, 2])
    stage.start([3])
    stage.until('height 2,000', () => ledger.height >= 2000)
    world.node(3).boot()
    stage.until('member 3 drew level', () => ledger.deliveredBy(world.node(3)) >= ledger.height || ledger.height > 6000)
    expect(ledger.height).to.be.within(2001, 6000)
    expect(peak.bytes).to.be.at.most(memoryBounds(world.parameters).bytes)
    expect(peak.messages).to.be.at.most(memoryBounds(world.parameters).messages)

    world.node(2).crash()
    stage.corrupt([2])
    for (const [id, { node }] of ledger.outstanding) if (!node.correct) ledger.outstanding.delete(id)
    stage.untilDelivered(ledger.height + 30)
  })
})

describeFault('Catch-up races consensus', (protocol) => {
  /** Member 3 hears nothing of height 1 but a STATUS. What else was sent to it is held, by route. */
  function race(window: number, also: (packet: Packet) => boolean = () => false) {
    const stage = new Stage(protocol, { window })
    const held = { consensus: [] as Packet[], 'catch-up': [] as Packet[] }
    stage.intercept = (packet) => {
      const { kind, height } = packet.message
      if (!also(packet) && (packet.to.member !== 3 || height !== 1 || kind === 'status')) return false
      held[kind === 'value' ? 'catch-up' : 'consensus'].push(packet)
      return true
    }
    const delivered: number[] = []
    stage.world.on.deliver.push(({ member }, { height }) => member === 3 && delivered.push(height))
    const fetch = () => {
      stage.until('member 0 delivered', () => stage.ledger.deliveredBy(stage.world.node(0)) === 1)
      stage.world.node(0).handle({ type: 'connected', peer: 3 })
      stage.until('a value was sent', () => held['catch-up'].length > 0)
    }
    const release = (route: keyof typeof held) => {
      for (const packet of held[route].splice(0)) stage.pass(packet)
      stage.wait(0.5)
    }
    stage.start()
    return { stage, delivered, fetch, release }
  }

  for (const [first, second] of [
    ['consensus', 'catch-up'],
    ['catch-up', 'consensus']
  ] as const) {
    it(`and the height is delivered once when ${first} wins`, () => {
      const { stage, delivered, fetch, release } = race(1)
      stage.propose(stage.firstLeader)
      fetch()
      expect(delivered).to.deep.equal([])
      release(first)
      expect(delivered).to.deep.equal([1])
      release(second)
      stage.wait(100)
      expect(delivered.filter((height) => height === 1)).to.have.length(1)
    })
  }

  it('and leaves the view, the lock and the acknowledged values of the next height alone', () => {
    const { stage, delivered, fetch, release } = race(
      2,
      ({ message }) => message.height === 2 && message.kind === 'commit-vote'
    )
    for (const member of range(8)) stage.propose(member % 4)
    stage.until('member 3 locked', () => stage.sends('commit-vote').some(({ from }) => from === 3))
    fetch()
    const promises = () => [...stage.world.node(3).disk].filter(([key]) => key.includes('0002'))
    const before = promises()
    expect(before.map(([key]) => key.split('/')[0])).to.include.members([
      'state',
      stage.world.stark ? 'shard' : 'value'
    ])
    release('catch-up')
    expect(delivered).to.deep.equal([1])
    expect(promises()).to.deep.equal(before)
    stage.intercept = () => false
    release('consensus')
    stage.untilDelivered(2)
  })
})

describeFault('False height', (protocol) => {
  for (const claim of [1e9, 20]) {
    it(`${claim} is claimed by a peer that serves nothing, and catch-up finishes from the others`, () => {
      const stage = new Stage(protocol)
      const { world, ledger } = stage
      let proof
      const [liar] = stage.corrupt([0], ({ send }) => ({
        send(to, message) {
          // In DARE-Stark, CERTIFIED follows DECIDE with the height's certificate.
          if ((message.kind === 'decide' || message.kind === 'certified') && message.height === 20)
            proof = message.certificate
          if (message.kind !== 'value') send(to, message)
        }
      }))
      stage.load(20)
      stage.start([3])
      world.run()
      const late = world.node(3)
      late.boot({ connect: false })
      liar.send([3], { kind: 'status', height: claim, certificate: proof! })
      stage.wait(1)
      expect(late.replica!.latest).to.equal(claim === 20 ? 20 : 0)
      world.network.connect(late)
      stage.untilDelivered(ledger.height)
      expect(late.replica!.latest).to.equal(ledger.height)
      expect(stage.sends('fetch').some(({ to }) => to[0] === 0)).to.equal(claim === 20)
    })
  }
})
