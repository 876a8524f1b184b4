import { type Certificate, type Message, readEntry, signedBytes, type Statement } from '@dare-consensus/core'
import { payloadBytes } from '@dare-consensus/core/internal'
import { expect } from 'chai'
import type { Agent } from '../../src/adversaries/agent.js'
import { futureMessage } from '../../src/adversaries/flood.js'
import { memoryBounds } from '../../src/checks/memory.js'
import { PROTOCOLS } from '../../src/protocols/table.js'
import { DELTA, describeFault, LARGE, range, Stage } from '../stage.js'

function subsets(items: number[], size: number): number[][] {
  if (size === 0) return [[]]
  return items.flatMap((item, index) => subsets(items.slice(index + 1), size - 1).map((rest) => [item, ...rest]))
}

describeFault('Silent leaders', (protocol) => {
  for (const members of [4, 5, 6, 7]) {
    it(`stop none of 20 heights, whichever t of ${members} they are`, () => {
      for (const faulty of subsets(range(members), Math.floor((members - 1) / 3))) {
        const stage = new Stage(protocol, { members })
        stage.corrupt(faulty)
        const workload = stage.load(20)
        stage.start()
        workload.finish()
        expect(stage.ledger.reached(20), `without ${faulty}`).to.equal(true)
      }
    })
  }
})

describeFault('Future messages', (protocol) => {
  it("100,000 of them stay under their sender's cap, and the others decide", () => {
    const stage = new Stage(protocol, { maxValueBytes: 2 ** 20 })
    const { parameters } = stage.world
    const [flooder] = stage.corrupt([0])
    const peak = stage.peakHeld(1)
    const payload = flooder.value()
    stage.start()
    for (let serial = 0; serial < 100_000; serial++) {
      flooder.send([1], futureMessage(flooder, stage.ledger.height + 1, serial, payload, 1))
      if (serial % 1000 === 999) stage.wait(0.5)
    }
    const bounds = memoryBounds(parameters)
    expect(stage.blamed).to.deep.equal([])
    expect(peak.bytes).to.be.within(payload.length, bounds.bytes / parameters.members)
    expect(peak.messages).to.be.within(100, bounds.messages / parameters.members)
    const { height } = stage.ledger
    expect(height).to.be.above(0)
    for (const member of [1, 2, 3]) stage.propose(member)
    stage.until('the values were decided', () => stage.ledger.outstanding.size === 0)
  })
})

describeFault('A member that wakes heights, and never answers', (protocol) => {
  if (!PROTOCOLS[protocol].fair) return

  const claim = (height: number): Message => ({ kind: 'waiting', height, member: 3 })

  /** @returns the stage, and how many δ each height took that is not member 3's own */
  function lure(heights: number, bait: (height: number, faulty: Agent) => Message) {
    const stage = new Stage(protocol, { window: 1, maxValueBytes: LARGE })
    const [faulty] = stage.corrupt([3])
    const deltas = []
    stage.start()
    for (const height of range(heights, 1)) {
      const startMs = stage.world.nowMs
      const own = height % 4 === 0
      faulty.send([0, 1, 2], own ? claim(height) : bait(height, faulty))
      stage.untilDelivered(height)
      if (!own) deltas.push((stage.world.nowMs - startMs) / DELTA)
    }
    return { stage, deltas }
  }

  for (const [what, bait, waits] of [
    ['a claim', claim, 0],
    ['a vote', (height: number): Message => ({ kind: 'view-change', height, view: 2 }), 0],
    ['a request for a turn', (height: number): Message => ({ kind: 'request', height }), 1]
  ] as const) {
    it(`with ${what}, is ${waits === 0 ? 'never waited for' : 'waited for once'} at the heights of others`, () => {
      const { stage, deltas } = lure(40, bait)
      expect(deltas.filter((each) => each > 2)).to.have.length(waits)
      expect(stage.blamed).to.deep.equal([])
    })
  }

  it('with the header of a value that nobody has, keeps an opener waiting twice at first, and then once in 16n heights', () => {
    const { stage } = lure(200, (height, faulty) => {
      const value = new Uint8Array(LARGE)
      return faulty.offer(height, faulty.header(value, true), value)
    })
    for (const opener of [0, 1, 2]) {
      const asks = stage.sends('announce').filter(({ from }) => from === opener)
      const heights = [...new Set(asks.map(({ message }) => message.height))]
      const [first, ...later] = heights.slice(1).map((height, index) => height - heights[index])
      expect(first).to.be.within(4 * 4, 5 * 4)
      expect(later).to.have.length(2)
      for (const gap of later) expect(gap).to.be.within(16 * 4, 17 * 4)
    }
  })
})

describe('False turns', () => {
  it('cost O(n·L), though the opener gives one to every member and t members ask each for every stripe', () => {
    const members = 31
    const stage = new Stage('dare', { members, window: 1, maxValueBytes: LARGE })
    const faulty = range(stage.world.parameters.faulty)
    const [opener] = stage.corrupt(faulty, ({ send }) => ({
      send() {},
      receive(from, message) {
        if (message.kind !== 'manifest') return false
        const { height, transfer, relays } = message
        for (const piece of relays.keys()) send([from], { kind: 'want', height, transfer, piece })
        return false
      }
    }))
    const correct = opener.outsiders
    stage.start()
    for (const member of correct) {
      stage.propose(member)
      opener.send([member], { kind: 'admit', height: 1, member, waits: false })
    }
    stage.wait(7)
    expect(new Set(stage.sends('manifest').map(({ from }) => from))).to.have.keys(correct)
    const { piece } = stage.world.network.traffic.afterGst.byKind
    expect(piece! / LARGE).to.be.within(correct.length, 2 * members)
  })
})

describeFault('Foreign certificate', (protocol) => {
  const value = Uint8Array.of(1, 2, 3)
  const final = protocol === 'stark' ? (['value', 0] as const) : (['commit', 1] as const)
  const carriers: [Statement['kind'], number, (certificate: Certificate) => Message][] = [
    ['dispersal', 0, (certificate) => ({ kind: 'confirm', height: 1, certificate })],
    ['commit', 1, (certificate) => ({ kind: 'decide', height: 1, certificate })],
    [...final, (certificate) => ({ kind: 'status', height: 1, certificate })],
    [...final, (certificate) => ({ kind: 'value', height: 1, certificate, payload: value })],
    ['view', 1, ({ signature }) => ({ kind: 'enter-view', height: 1, view: 2, signature })],
    ['epoch', 1, ({ signature }) => ({ kind: 'enter-epoch', height: 1, view: 2, signature })]
  ]
  if (protocol === 'stark') carriers.push([...final, (certificate) => ({ kind: 'certified', height: 1, certificate })])

  /** Shows member 3 a certificate that the cluster's own keys made, for a statement that may differ in one thing. */
  function show(
    [kind, view, carry]: (typeof carriers)[number],
    other: { height?: number; kind?: Statement['kind']; clusterId?: Uint8Array }
  ) {
    const stage = new Stage(protocol)
    const { world } = stage
    const [sender] = stage.corrupt([0])
    const node = world.node(3)
    stage.start([1, 2])
    sender.send([3], { kind: 'waiting', height: 1, member: 0 })
    stage.wait(1)

    const header = sender.header(value, false)
    const statement = { kind: other.kind ?? kind, view, ...(kind !== 'view' && kind !== 'epoch' && { header }) }
    const signed = signedBytes(node.keys.hash, other.clusterId ?? world.clusterId, other.height ?? 1, statement)
    const shares = new Map(world.nodes.map(({ member, keys }) => [member, keys.sign(signed)]))
    const { signature } = node.keys.combine(signed, shares) as { signature: Uint8Array }

    const effects: string[] = []
    world.on.effect.push((_, effect) => effects.push(effect.type === 'report' ? effect.report.type : effect.type))
    node.handle({ type: 'message', from: 0, message: carry({ view, header, signature }) })
    return { effects, latest: node.replica!.latest }
  }

  it('would be taken, were it for this height, kind and cluster', () => {
    for (const carrier of carriers) expect(show(carrier, {}).effects).to.not.be.empty.and.not.include('fault')
  })

  const others = { height: 2, kind: 'precommit', clusterId: new Uint8Array(32) }
  for (const [what, other] of Object.entries(others)) {
    it(`with another ${what} is refused, with no change of state`, () => {
      for (const carrier of carriers) {
        expect(show(carrier, { [what]: other })).to.deep.equal({ effects: ['fault'], latest: 0 })
      }
    })
  }
})

describeFault('Bad symbols', (protocol) => {
  for (const [what, extraBytes] of [
    ['wrong', 0],
    ['too short', -1],
    ['too long', 1]
  ] as const) {
    it(`that are ${what} come first from t members, and the exact bytes are decided`, () => {
      const stage = new Stage(protocol, { members: 7, window: 1, maxValueBytes: 2000 })
      const { world, firstLeader } = stage
      const value = world.random.bytes(1000).fill(0, 0, 1)
      const starved = [5, 6]
      const liars = stage.corrupt([0, 1], ({ send }) => ({
        send(to, message) {
          if (message.kind === world.kind('symbol') || message.kind === 'value') return
          send(payloadBytes(message) > 0 ? to.filter((member) => !starved.includes(member)) : to, message)
        }
      }))
      stage.intercept = ({ from, message }) => from.correct && message.kind === world.kind('dispersal')
      stage.start()
      const { claim, shards } = world.proofs.prove({ height: 1, proposer: firstLeader, length: value.length }, value)
      const rightBytes = world.stark ? shards[0].length : Math.ceil(value.length / world.parameters.dataSymbols)
      const payload = world.random.bytes(rightBytes + extraBytes)
      for (const { send, self } of liars) {
        if (world.stark) {
          send(starved, { kind: 'shard', height: 1, transfer: 1, claim, payload })
          continue
        }
        send(starved, { kind: 'symbol', height: 1, member: self, payload })
        for (const member of starved) send([member], { kind: 'symbol', height: 1, member, payload })
      }
      stage.ledger.propose(world.node(firstLeader), value)
      stage.untilDelivered(1)
      for (const member of starved) expect(world.node(member).read(readEntry(1))?.value).to.deep.equal(value)
      expect(stage.blamed).to.have.members([0, 1])
      expect(stage.sends('value')).to.deep.equal([])
    })
  }
})
