import { expect } from 'chai'
import { type Message, recoveryRecords } from '../src/index.js'
import { APPLICATION, certified, claim, decisionAt, deliver, pruningMember, take, value } from './certified.js'
import { Cluster, range } from './cluster.js'
import { DELTA, type Member } from './member.js'
import { opens } from './said.js'
import { text } from './stand-ins.js'

const PEERS = [0, 1, 2]

type Answer = (peer: number, message: Message) => object | undefined

/** Has the peers answer whatever a lone member sends them. */
function surround(member: Member, answer: Answer, deltas: (peer: number, message: Message) => number = () => 0.1) {
  member.transmit = (to, message) => {
    for (const from of to) {
      const reply = answer(from, message)
      const arrive = () => member.step({ type: 'message', from, message: reply as Message })
      if (reply !== undefined) member.clock.after(Math.round(deltas(from, message) * DELTA), arrive)
    }
  }
}

/** Peers that have this checkpoint, and none of the log below it. */
function pruned(checkpoint: ReturnType<typeof certified>): Answer {
  return (_, message) => {
    if (message.kind === 'keep') return checkpoint.offer
    if (message.kind === 'want-chunk') return checkpoint.piece(message.piece)
    return message.kind === 'fetch' ? { kind: 'absent', height: message.height } : undefined
  }
}

function skip(member: Member, height = 64) {
  const checkpoint = certified(member.parameters, height)
  surround(member, pruned(checkpoint))
  claim(member, height)
  member.wait(10)
  expect(member.replica.delivered).to.equal(height)
  return checkpoint
}

describe('skipping to a checkpoint', () => {
  it('ends a proposal that was on offer, and never offers it again', () => {
    const member = pruningMember({ window: 1 })
    const [offered] = ['on offer', 'waiting'].map((words) => member.propose(text(words)))
    member.wait(0.1)
    const before = member.sent('offer').length
    skip(member)
    expect(member.did('unresolved')).to.have.length(1)
    expect(member.did('unresolved')[0]).to.include({ proposal: offered, height: 1 })
    const later = member.sent('offer').slice(before)
    expect(later.map(({ payload, height }) => `${Buffer.from(payload)} ${height}`)).to.deep.equal(['waiting 65'])
  })

  it('keeps the votes above the checkpoint, also across a restart, and drops the rest', () => {
    const member = pruningMember()
    deliver(member, 60)
    for (const [height, opener] of [
      [62, 1],
      [66, 1]
    ]) {
      member.hear(opener, { ...opens(text('A'), opener), height })
    }
    expect(member.sent('prepare-share').map(({ height }) => height)).to.deep.equal([62, 66])
    skip(member)
    expect([...member.store.keys()].filter((key) => key.endsWith('062') || key.includes('062/'))).to.deep.equal([])
    // The driver fails any second vote at a height.
    member.hear(1, { ...opens(text('B'), 1), height: 66 })
    member.restart()
    member.hear(1, { ...opens(text('B'), 1), height: 66 })
    member.hear(1, { ...opens(text('B'), 1), height: 70 })
    expect(member.sent('prepare-share').at(-1)).to.include({ height: 70 })
  })

  it('leaves a recovering member to sit out what it must', () => {
    const member = pruningMember()
    for (const [key, record] of recoveryRecords(7)) member.store.set(key, record)
    member.restart()
    skip(member)
    member.hear(0, { ...opens(text('A')), height: 65 })
    const certificate = decisionAt(member.parameters, 64)
    for (const peer of PEERS) member.hear(peer, { kind: 'reached', height: 64, view: 7, certificate })
    member.hear(1, { ...opens(text('A'), 1), height: 66 })
    expect(member.replica.recovering).to.deep.equal({ untilHeight: 80 })
    expect(member.sent('prepare-share')).to.deep.equal([])
  })

  for (const served of [0, 40]) {
    it(`is not held up by a member that promises the log, and serves ${served} heights`, () => {
      const member = pruningMember()
      const others = pruned(certified(member.parameters, 128))
      surround(
        member,
        (peer, message) => {
          if (peer > 0) return others(peer, message)
          return message.kind === 'fetch' && message.height <= served ? value(member, message.height) : undefined
        },
        (peer, { kind }) => (peer === 0 && kind === 'fetch' ? 3 : 0.1)
      )
      claim(member, 128)
      member.wait(300)
      expect(member.did('skip')).to.have.length(1)
      expect(member.did('skip')[0]).to.include({ from: served + 1, to: 128 })
    })
  }

  it('needs a certificate that covers every byte', () => {
    const member = pruningMember()
    const { offer } = certified(member.parameters, 64)
    const forged = [
      { checkpoint: 128 },
      { payload: certified(member.parameters, 64, 6).offer.payload },
      { certificate: decisionAt(member.parameters, 63) }
    ]
    surround(member, (peer, message) =>
      message.kind === 'keep' ? { ...offer, ...forged[peer] } : pruned(undefined)(peer, message)
    )
    claim(member, 64)
    member.wait(100)
    expect(member.blamed).to.have.members(PEERS)
    expect(member.replica.delivered).to.equal(0)
  })
})

describe('fetching a checkpoint', () => {
  const asked = (member: Member) => member.sent('want-chunk')
  const restore = (member: Member) => member.step({ type: 'restore', id: 1, atLeast: 64 })

  it('asks several members, checks each chunk, and stores none that is forged', () => {
    const member = pruningMember()
    const checkpoint = skip(member)
    surround(member, (peer, message) => {
      const answer = pruned(checkpoint)(peer, message)
      return peer === 1 && message.kind === 'want-chunk' ? { ...answer, payload: text('forged') } : answer
    })
    restore(member)
    member.wait(5)
    expect(member.did('restored')).to.have.length(1)
    expect(member.blamed).to.deep.equal([1])
    expect(new Set(asked(member).flatMap(({ to }) => to))).to.have.keys(PEERS)
    const stored = [...member.store].filter(([key]) => /^chunk\/.*[1-9]$/.test(key)).sort()
    expect(stored.map(([, bytes]) => bytes)).to.deep.equal(checkpoint.chunks)
  })

  it('goes on after a restart, with only the chunks that it lacks', () => {
    const member = pruningMember()
    const checkpoint = skip(member)
    surround(member, (peer, message) =>
      [2, 5].includes(message['piece']) ? undefined : pruned(checkpoint)(peer, message)
    )
    restore(member)
    member.wait(2)
    expect(member.did('restored')).to.deep.equal([])
    const before = asked(member).length
    surround(member, pruned(checkpoint))
    member.restart()
    restore(member)
    member.wait(2)
    expect(
      asked(member)
        .slice(before)
        .map(({ piece }) => piece)
    ).to.have.members([2, 5])
    expect(member.did('restored')).to.have.length(1)
  })

  it('ends on links where a chunk takes longer than a request may at first', () => {
    const member = pruningMember()
    const checkpoint = certified(member.parameters, 64, 12)
    const freeAt = [0, 0, 0]
    // Each link carries one chunk at a time.
    surround(member, pruned(checkpoint), (peer, { kind }) => {
      const now = member.clock.now / DELTA
      return kind === 'want-chunk' ? (freeAt[peer] = Math.max(freeAt[peer], now) + 150 + 30 * peer) - now : 0.1
    })
    restore(member)
    member.wait(3000)
    expect(member.did('restored')).to.have.length(1)
  })
})

describe('taking a checkpoint', () => {
  it('signs one state for a height, after its chunks are stored, whatever the application says later', () => {
    const member = pruningMember()
    deliver(member, 64)
    member.transmit = (_, { kind }) => {
      if (kind === 'attest')
        expect([...member.store.keys()].filter((key) => key.startsWith('chunk/'))).to.have.length(6)
    }
    take(member, 64)
    member.restart()
    take(member, 64, [text('another state')])
    expect(new Set(member.sent('attest').map(({ signature }) => String(signature))).size).to.equal(1)
  })

  it('lets a peer hold back pruning for a while, and not for ever', () => {
    const member = pruningMember()
    const hold = (height: number) => {
      deliver(member, height)
      take(member, height)
      member.hear(0, certified(member.parameters, height).offer)
    }
    const keep = () => member.hear(1, { kind: 'keep', height: 0, checkpoint: 0, after: 0 })
    hold(64)
    keep()
    hold(128)
    member.hear(1, { kind: 'want-chunk', height: 0, checkpoint: 64, piece: 1 })
    expect(member.sent('chunk')).to.have.length(1)
    const prunable = range(50).map(() => {
      keep()
      member.wait(10)
      return member.replica.checkpoints.prunable
    })
    // 32δ for each of six pieces, and for eight more.
    expect(prunable).to.deep.equal(range(50).map((round) => (10 * (round + 1) > 32 * 14 ? 128 : 64)))
    expect([...member.store.keys()].filter((key) => key.startsWith('chunk/0000000000000064'))).to.deep.equal([])
  })

  for (const application of [undefined, APPLICATION]) {
    it(`falls on the same heights for members that were upgraded at different ones, with ${application ?? 'no'} application`, () => {
      const cluster = new Cluster()
      const { members } = cluster
      const taken = [0, 0, 0, 0]
      const grow = (height: number) => {
        while (members.some(({ replica }) => replica.delivered < height)) {
          for (const member of members) member.propose(text(`${cluster.clock.now} ${member.self}`))
          cluster.wait(10)
          for (const member of members.filter(({ checkpoints }) => checkpoints?.application)) {
            while (taken[member.self] + 64 <= member.replica.delivered) take(member, (taken[member.self] += 64))
          }
        }
        cluster.wait(10)
      }
      for (const [self, height] of [5, 50, 70, 100].entries()) {
        grow(height)
        members[self].checkpoints = { application, prunes: false }
        cluster.restart(self)
      }
      const held = () => members.map(({ replica }) => replica.checkpoints.held?.height)
      // Only two had delivered height 64 with checkpoints on.
      expect(held()).to.deep.equal([undefined, undefined, undefined, undefined])
      grow(128)
      expect(held()).to.deep.equal([128, 128, 128, 128])
      for (const member of members) {
        expect(member.did('verdict').map(({ outcome }) => outcome)).to.deep.equal(['certified'])
      }
    })
  }
})
