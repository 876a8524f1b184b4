import { expect } from 'chai'
import type { MessageKind } from '../src/index.js'
import { Cluster, LATENCY, PAPER } from './cluster.js'
import { DELTA } from './member.js'
import { quorumSignature, text } from './stand-ins.js'

describe('a decision', () => {
  for (const members of [1, 2, 3, 4, 5, 6, 7, 10, 256]) {
    it(`is reached and certified by ${members}, and the value crosses n − 1 links`, () => {
      const cluster = new Cluster({ members })
      cluster.members[members - 1].propose(text('a value'))
      cluster.expectValues(['a value'])
      cluster.wait(20)

      const { header, view, signature } = cluster.members[0].log[0].certificate
      expect(header.proposer).to.equal(members - 1)
      expect(signature).to.deep.equal(quorumSignature({ kind: 'commit', view, header }))
      const copies = cluster.sent().flatMap((sent) => ('payload' in sent && sent.payload.length > 0 ? sent.to : []))
      expect(copies).to.have.length(members - 1)
      expect(cluster.blamed).to.deep.equal([])
    })
  }

  for (const members of [1, 2, 3, 5, 6, 7, 16]) {
    it(`is reached by ${members} as in the paper, with t of them down`, () => {
      const cluster = new Cluster({ members, ...PAPER })
      for (const member of cluster.members.slice(0, cluster.members[0].parameters.faulty)) member.crash()
      for (const member of cluster.live) member.propose(text(`from ${member.self}`))
      cluster.wait(500, () => cluster.live.every(({ log }) => log.length > 0))
      for (const { log, values } of cluster.live) {
        expect(values[0]).to.equal(`from ${log[0].certificate.header.proposer}`)
      }
    })
  }

  for (const mode of ['dare', 'stark'] as const) {
    for (const [whose, proposer] of [
      ["the opener's", 0],
      ["a waiting member's", 2]
    ] as const) {
      it(`in ${mode} waits for ${whose} value while its bytes arrive, though heartbeats are stuck behind it`, () => {
        const cluster = new Cluster({ mode })
        cluster.delayMs = (message, from) => {
          const stuck = 'payload' in message || (message.kind === 'opening' && cluster.clock.now > DELTA)
          return from === proposer && stuck && message.kind !== 'shard' ? 20 * DELTA : LATENCY
        }
        cluster.members[proposer].propose(text('slow'))
        for (let deltas = 0; deltas < 20; deltas++) {
          for (const member of cluster.members) {
            if (member.self !== proposer) member.step({ type: 'progress', from: proposer })
          }
          cluster.wait(1)
        }
        cluster.expectValues(['slow'], 5)
        expect(cluster.members[1].log[0].certificate.header).to.include({ proposer, opened: true })
      })
    }
  }

  it('takes nine message delays, waits for no timer, and leaves the cluster silent', () => {
    const cluster = new Cluster()
    cluster.members[0].propose(text('A'))
    cluster.wait(1000)
    expect(cluster.members[3].did('deliver').map(({ at }) => at)).to.deep.equal([9 * LATENCY])
    expect(Math.max(...cluster.sent().map(({ at }) => at))).to.equal(9 * LATENCY)
  })

  it('puts nothing twice on a healthy link', () => {
    const cluster = new Cluster({ members: 7 })
    cluster.members[0].propose(text('A'))
    cluster.expectValues(['A'])
    for (const member of cluster.members) {
      const carried = member.sent().flatMap(({ kind, to }) => to.map((peer) => `${kind} to ${peer}`))
      expect(new Set(carried).size).to.equal(carried.length)
    }
  })

  it('is not reached by six members split three and three, until the split heals', () => {
    const cluster = new Cluster({ members: 6 })
    cluster.tamper = (message, from, to) => (from < 3 === to < 3 ? message : undefined)
    cluster.members[0].propose(text('left'))
    cluster.members[5].propose(text('right'))
    cluster.wait(1000)
    expect(cluster.sent('confirm', 'enter-view', 'decide')).to.deep.equal([])

    cluster.tamper = (message) => message
    for (const member of [0, 1, 2]) cluster.reconnect(member)
    cluster.expectValues(['left', 'right'])
  })

  it('is reached when messages take 30 times the δ that was set', () => {
    const cluster = new Cluster()
    cluster.delayMs = () => 30 * DELTA
    cluster.members[0].propose(text('A'))
    cluster.expectValues(['A'], 5000)
  })

  it('tells a value of 0 bytes from "nothing"', () => {
    const cluster = new Cluster()
    cluster.members[1].propose(text(''))
    cluster.expectValues([''])
    expect(cluster.members[2].log[0].certificate.header).to.include({ empty: false, length: 0, proposer: 1 })
  })

  it('is never for a value that the correct members find invalid', () => {
    const cluster = new Cluster()
    for (const member of cluster.members.slice(1)) member.valid = (value) => value.length < 5
    cluster.members[0].propose(text('too long'))
    cluster.members[1].propose(text('fine'))
    cluster.wait(150)
    for (const member of cluster.members) expect(member.values).to.deep.equal(['fine'])
  })
})

describe('lost messages, with one of four members down', () => {
  const losses: [down: number, kinds: MessageKind[]][] = [
    [3, ['waiting', 'opening', 'offer', 'dispersal', 'ack', 'confirm', 'decide']],
    [3, ['prepare', 'prepare-vote', 'precommit', 'precommit-vote', 'commit', 'commit-vote']],
    [0, ['view-completed', 'enter-view', 'view-change']]
  ]

  for (const [down, kind] of losses.flatMap(([down, kinds]) => kinds.map((kind) => [down, kind] as const))) {
    it(`sends ${kind} again after a reconnection`, () => {
      const cluster = new Cluster()
      cluster.members[down].crash()
      let lost: { from: number; to: number; at: number } | undefined
      cluster.tamper = (message, from, to) => {
        if (lost !== undefined || message.kind !== kind || to === down) return message
        lost = { from, to, at: cluster.clock.now }
        cluster.clock.after(1, () => cluster.members[from].step({ type: 'connected', peer: to }))
        return undefined
      }
      cluster.members[2].propose(text('A'))
      cluster.expectValues(['A'])

      const { from, to, at } = lost!
      const again = cluster.members[from].sent().filter((sent) => sent.at === at + 1 && sent.to.includes(to))
      expect(again.map((sent) => sent.kind)).to.include.oneOf(kind === 'decide' ? ['status'] : [kind])
    })
  }

  it('changes nothing when every message comes twice', () => {
    const cluster = new Cluster()
    cluster.members[0].crash()
    cluster.tamper = (message, from, to) => {
      cluster.clock.after(15, () => cluster.inject(message, from, to))
      return message
    }
    for (const member of cluster.live) member.propose(text(`from ${member.self}`))
    cluster.wait(200)
    cluster.expectValues(['from 1', 'from 2', 'from 3'])
    expect(cluster.blamed).to.deep.equal([])
  })
})
