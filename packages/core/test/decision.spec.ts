import { expect } from 'chai'
import type { MessageKind } from '../src/index.js'
import { Cluster, LATENCY, PAPER } from './cluster.js'
import { DELTA, type Sent } from './member.js'
import { large } from './said.js'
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

  for (const members of [1, 2, 3, 4, 7, 16]) {
    it(`on a large value by ${members} moves n − 1 copies in all, and about one through each uplink`, () => {
      const cluster = new Cluster({ members })
      const value = large('a value')
      cluster.members[members - 1].propose(text(value))
      cluster.expectValues([value], 1)
      cluster.wait(20)

      const bytesOf = (sent: Sent[]) =>
        sent.reduce((sum, each) => sum + ('payload' in each ? each.payload.length * each.to.length : 0), 0)
      expect(bytesOf(cluster.sent())).to.equal((members - 1) * value.length)
      for (const member of cluster.members) expect(bytesOf(member.sent())).to.be.at.most(value.length)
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
      it(`in ${mode} waits for ${whose} value that takes 200δ to leave, sends it once, and fails no opening`, () => {
        const cluster = new Cluster({ mode })
        cluster.delayMs = ({ kind }, from) =>
          from === proposer && (kind === 'piece' || kind === 'parcel') ? 200 * DELTA : LATENCY
        cluster.members[proposer].propose(text(large('slow')))
        cluster.expectValues([large('slow')], 260)
        const headers = cluster.members[1].log.map(({ certificate }) => certificate.header)
        expect(headers.at(-1)).to.include({ proposer, empty: false })
        expect(headers.filter(({ opened }) => !opened)).to.deep.equal([])
        expect(cluster.members[proposer].reported('slow')).to.have.length(1)
        expect(cluster.members[proposer].sent('piece', 'parcel').flatMap(({ to }) => to)).to.have.length(3)
      })
    }
  }

  for (const [whose, proposer, delays] of [
    ["the opener's", 0, 3],
    ["another member's", 2, 4]
  ] as const) {
    it(`on ${whose} small value takes ${delays} message delays and no timer, and leaves the cluster silent`, () => {
      const cluster = new Cluster()
      cluster.members[proposer].propose(text('A'))
      cluster.wait(1000)
      for (const member of cluster.members) {
        expect(member.did('deliver').map(({ at }) => at)).to.deep.equal([delays * LATENCY])
      }
      expect(Math.max(...cluster.sent().map(({ at }) => at))).to.equal(delays * LATENCY)
    })
  }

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
  const losses: [down: number, value: string, kinds: MessageKind[], mode?: 'stark'][] = [
    [3, 'A', ['waiting', 'offer', 'prepare-value', 'prepare-share', 'commit-vote']],
    [3, large('A'), ['request', 'admit', 'manifest', 'piece', 'want', 'have', 'announce', 'ack', 'prepare']],
    [3, 'A', ['parcel', 'offer', 'announce', 'ack'], 'stark'],
    [0, 'A', ['view-completed', 'enter-view', 'dispersal', 'ack', 'confirm', 'view-change', 'decide']],
    [0, 'A', ['prepare', 'prepare-vote', 'precommit', 'precommit-vote', 'commit', 'commit-vote']]
  ]

  for (const [down, value, kinds, mode = 'dare'] of losses) {
    for (const kind of kinds) {
      it(`sends ${kind} again after a reconnection, in ${mode}, ${down === 0 ? 'after' : 'in'} the opening`, () => {
        const cluster = new Cluster({ mode })
        cluster.members[down].crash()
        let lost: { from: number; to: number; at: number } | undefined
        cluster.tamper = (message, from, to) => {
          if (lost !== undefined || message.kind !== kind || to === down) return message
          lost = { from, to, at: cluster.clock.now }
          cluster.clock.after(1, () => cluster.members[from].step({ type: 'connected', peer: to }))
          return undefined
        }
        cluster.members[2].propose(text(value))
        cluster.expectValues([value])

        const { from, to, at } = lost!
        const again = cluster.members[from].sent().filter((sent) => sent.at === at + 1 && sent.to.includes(to))
        expect(again.map((sent) => sent.kind)).to.include(kind === 'decide' ? 'status' : kind)
      })
    }
  }

  it('changes nothing when every message comes twice', () => {
    const cluster = new Cluster()
    cluster.members[0].crash()
    cluster.tamper = (message, from, to) => {
      cluster.clock.after(15, () => cluster.inject(message, from, to))
      return message
    }
    const values = ['from 1', 'from 2', 'from 3', large('from 1')]
    for (const [index, value] of values.entries()) cluster.live[index % 3].propose(text(value))
    cluster.wait(200)
    cluster.expectValues(values)
    expect(cluster.blamed).to.deep.equal([])
  })
})
