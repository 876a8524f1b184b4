import type { MessageKind } from '@dare-consensus/core'
import { payloadBytes } from '@dare-consensus/core/internal'
import { expect } from 'chai'
import { twins } from '../../src/adversaries/omission.js'
import type { Packet } from '../../src/engine/network.js'
import { PROTOCOLS } from '../../src/protocols/table.js'
import { DELTA, describeFault, range, Stage } from '../stage.js'

describeFault('Slow link', (protocol) => {
  const SIZE = 2 ** 20

  function crawl(proposers: number[]) {
    const stage = new Stage(protocol, { members: 7, maxValueBytes: SIZE, window: 1 })
    stage.world.network.bytesPerMs = SIZE / (10 * DELTA)
    stage.start()
    for (const member of proposers) stage.propose(member)
    stage.untilDelivered(1)
    expect(stage.ledger.decisions[0].header.length).to.equal(SIZE)
    const symbol = stage.world.kind('symbol')
    const copies = stage.sent
      .filter(({ message }) => message.height === 1 && message.kind !== symbol && payloadBytes(message) > 0)
      .flatMap(({ from, to }) => to.map((member) => `${from} to ${member}`))
    expect(copies).to.have.length(new Set(copies).size)
    return stage
  }

  it('takes 10δ for one copy: a value is decided, and no link is given two copies', () => {
    crawl(range(7))
  })

  if (!PROTOCOLS[protocol].fair) return

  it('does not make a lone value lose to "nothing"', () => {
    crawl([6])
  })

  it('is reported by every member, with δ, once for the height', () => {
    const { reports } = crawl([0])
    const slow = range(7).map((by) => ({ type: 'slow', height: 1, opener: 0, deltaMs: DELTA, by }))
    expect(reports.filter(({ type }) => type === 'slow' || type === 'timeout')).to.have.deep.members(slow)
  })

  it('is not reported where every message takes δ, or of an opener that is down', () => {
    const stage = new Stage(protocol, { members: 7 })
    stage.delayMs = DELTA
    stage.corrupt([0])
    const workload = stage.load(10, [3])
    stage.start()
    workload.finish()
    expect(stage.reports.map(({ type }) => type))
      .to.include('timeout')
      .and.not.include('slow')
  })

  /** Member 0 opens. Its value takes 50δ, and nothing that it sends in the gap arrives before the gap ends. */
  function stutter(gapFromDeltas: number, gapToDeltas: number) {
    const stage = new Stage(protocol, { members: 7, window: 1 })
    const { world } = stage
    stage.intercept = (packet) => {
      if (packet.from.member !== 0 || packet.message.height !== 1) return false
      const leavesMs = Math.max(world.nowMs, payloadBytes(packet.message) > 0 ? 50 * DELTA : 0)
      const inGap = leavesMs >= gapFromDeltas * DELTA && leavesMs < gapToDeltas * DELTA
      world.network.deliver(packet, (inGap ? gapToDeltas * DELTA : leavesMs) + stage.delayMs)
      return true
    }
    const timeouts: number[] = []
    world.on.report.push(({ member }, { type }) => {
      if (type === 'timeout' && member !== 0) timeouts.push(Math.floor(world.nowMs / DELTA))
    })
    stage.start()
    stage.propose(0)
    stage.untilDelivered(1)
    return { timeouts, opened: stage.ledger.decisions[0].header.opened }
  }

  it('may fall silent for 16δ, once its transfer has lasted a while', () => {
    expect(stutter(23, 39)).to.deep.equal({ timeouts: [], opened: true })
  })

  it('is given up after a longer silence, and as soon as ever if it had only just begun', () => {
    expect(stutter(27, 1000)).to.deep.equal({ timeouts: Array(6).fill(48), opened: false })
    expect(stutter(1, 1000)).to.deep.equal({ timeouts: Array(6).fill(8), opened: false })
  })

  it('is reported again once an opening runs out of patience', () => {
    const stage = new Stage(protocol, { members: 7, maxValueBytes: SIZE, window: 1 })
    stage.world.network.bytesPerMs = SIZE / ((protocol === 'stark' ? 150 : 30) * DELTA)
    stage.start()
    stage.propose(0)
    stage.untilDelivered(1)
    expect(stage.reports).to.deep.include({ type: 'timeout', height: 1, opener: 0, deltaMs: DELTA, by: 0 })
  })
})

describeFault('Odd n', (protocol) => {
  function split(stage: Stage, side: (member: number) => boolean) {
    const { world, ledger } = stage
    const healMs = 1000 * DELTA
    stage.intercept = (packet) => {
      const { from, to } = packet
      const cut = world.nowMs < healMs && from.correct && to.correct && side(from.member) !== side(to.member)
      if (cut) world.network.lose(packet, healMs)
      return cut
    }
    stage.load(3)
    stage.start()
    stage.wait(999)
    expect(stage.sends('ack')).to.not.be.empty
    expect([ledger.height, stage.sends('confirm')]).to.deep.equal([0, []])
    stage.untilDelivered(3)
  }

  it('six, split three and three, decide nothing until the split heals', () => {
    split(new Stage(protocol, { members: 6 }), (member) => member < 3)
  })

  it('five, split two and two with a two-faced fifth, decide nothing until the split heals', () => {
    const stage = new Stage(protocol, { members: 5 })
    const side = (member: number) => member < 3
    stage.corrupt([stage.firstLeader], twins, side)
    split(stage, side)
  })
})

describeFault('Lost message', (protocol) => {
  /** With one of four down, every message counts. Member 2 alone proposes, so that offers travel too. */
  function run(down: number, meddle: (packet: Packet, stage: Stage) => boolean = () => false) {
    const stage = new Stage(protocol, { window: 2 })
    stage.corrupt([down])
    stage.intercept = (packet) => packet.to.correct && meddle(packet, stage)
    const workload = stage.load(4, [2])
    stage.start()
    workload.finish()
    return stage
  }

  function lose(packet: Packet, { world }: Stage) {
    world.network.lose(packet, world.nowMs + 2 * DELTA)
    return true
  }

  it('of each kind in turn delays the decision, and no more', () => {
    const dropped = new Set<MessageKind>()
    for (const down of [0, 1, 3]) {
      for (const kind of new Set(run(down).sent.map(({ message }) => message.kind))) {
        let copies = 0
        run(down, (packet, stage) => packet.message.kind === kind && copies++ === 0 && lose(packet, stage))
        if (copies > 0) dropped.add(kind)
      }
    }
    const own = protocol === 'stark' ? ['turn', 'shard-dispersal', 'shard', 'value-vote', 'certified'] : ['dispersal']
    const dispersal = ['waiting', ...own, 'ack', 'confirm']
    const agreement = ['view-change', 'prepare', 'precommit', 'commit', 'decide']
    expect([...dropped]).to.include.members([
      ...dispersal,
      ...agreement,
      'prepare-vote',
      'precommit-vote',
      'commit-vote'
    ])
  })

  it('on every link at once, at each moment of a run, does the same', () => {
    const moments = new Set(run(0).sent.map(({ atMs }) => atMs))
    expect(moments.size).to.be.above(20)
    for (const atMs of moments) {
      const { ledger } = run(0, (packet, stage) => stage.world.nowMs === atMs && lose(packet, stage))
      expect(ledger.height).to.be.at.least(4)
    }
  })

  it('that comes twice instead changes nothing', () => {
    const outcome = ({ ledger }: Stage) =>
      ledger.decisions.map(({ header, lastDeliveredMs }) => [header, lastDeliveredMs])
    const twice = run(0, (packet, stage) => {
      stage.pass(packet)
      return false
    })
    expect(outcome(twice)).to.deep.equal(outcome(run(0)))
  })
})
