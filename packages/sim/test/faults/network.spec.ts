import { type MessageKind, readEntry } from '@dare-consensus/core'
import { payloadBytes } from '@dare-consensus/core/internal'
import { expect } from 'chai'
import { twins } from '../../src/adversaries/omission.js'
import type { Packet } from '../../src/engine/world.js'
import { PROTOCOLS } from '../../src/protocols/table.js'
import { describeMessage } from '../../src/transcript.js'
import { DELTA, describeFault, LARGE, range, Stage } from '../stage.js'

describeFault('Slow link', (protocol) => {
  const SIZE = 2 ** 20

  function crawl(proposers: number[]) {
    const stage = new Stage(protocol, { members: 7, maxValueBytes: SIZE, window: 1 })
    stage.world.network.bytesPerMs = SIZE / (10 * DELTA)
    stage.start()
    for (const member of proposers) stage.propose(member)
    const { ledger } = stage
    stage.until('a value was decided', () => ledger.outstanding.size < proposers.length)
    stage.untilDelivered(ledger.height)
    // With no opening there are no transfers, and the value must win the height that it travels in.
    if (!PROTOCOLS[protocol].fair) expect(ledger.decisions[0].header.length).to.equal(SIZE)
    const symbol = stage.world.kind('symbol')
    const copies = stage.sent
      .filter(({ message }) => message.height <= 1 && message.kind !== symbol && payloadBytes(message) > 0)
      .flatMap(({ from, to, message }) => to.map((member) => `${describeMessage(message)} from ${from} to ${member}`))
    expect(copies).to.have.length.of.at.least(6)
    expect(copies).to.have.length(new Set(copies).size)
    return stage
  }

  it('takes 10δ for one copy: a value is decided, and no link is given two copies', () => {
    crawl(range(7))
  })

  if (!PROTOCOLS[protocol].fair) return

  it('costs a lone value one empty height, and no opening fails', () => {
    const headers = crawl([6]).ledger.decisions.map(({ header: { opened, length } }) => ({ opened, length }))
    expect(headers).to.deep.equal([
      { opened: true, length: 0 },
      { opened: true, length: SIZE }
    ])
  })

  it('is reported by every member, with δ, once for the transfer', () => {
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

  it('may fall silent for 1,000δ in the middle of a transfer: no opening fails, and nothing is sent twice', () => {
    const stage = new Stage(protocol, { members: 7, window: 1, maxValueBytes: LARGE })
    const { world, ledger } = stage
    const backMs = 1000 * DELTA
    stage.intercept = (packet) => {
      const held = packet.from.member === 0 && packet.to.member > 2 && payloadBytes(packet.message) > 0
      if (held) world.network.deliver(packet, Math.max(world.nowMs + stage.delayMs, backMs))
      return held
    }
    stage.start()
    const value = stage.propose(0)
    stage.until('the value was decided', () => ledger.outstanding.size === 0)
    stage.untilDelivered(2)
    expect(world.nowMs).to.be.within(backMs, backMs + 2 * DELTA)
    expect(world.node(6).read(readEntry(2))?.value).to.deep.equal(value)
    expect(stage.reports.map(({ type }) => type)).to.not.include('timeout')
    expect(stage.sends(world.kind('piece')).filter(({ from }) => from === 0)).to.have.length(6)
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
    expect(stage.sends(protocol === 'dare' ? 'prepare-share' : 'ack')).to.not.be.empty
    expect([ledger.height, stage.sends('confirm'), stage.sends('commit-vote')]).to.deep.equal([0, [], []])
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
  function run(down: number, meddle: (packet: Packet, stage: Stage) => boolean = () => false, maxValueBytes = 1000) {
    const stage = new Stage(protocol, { window: 2, maxValueBytes })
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
      const size = down === 1 ? LARGE : 1000
      for (const kind of new Set(run(down, undefined, size).sent.map(({ message }) => message.kind))) {
        let copies = 0
        run(down, (packet, stage) => packet.message.kind === kind && copies++ === 0 && lose(packet, stage), size)
        if (copies > 0) dropped.add(kind)
      }
    }
    const opening = ['request', 'admit', 'have', 'offer', 'announce', 'prepare-share']
    const own = {
      dare: [...opening, 'prepare-value', 'manifest', 'piece', 'want', 'dispersal'],
      stark: [...opening, 'parcel', 'shard-dispersal', 'shard', 'value-vote', 'certified']
    }[protocol as string] ?? ['dispersal']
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
