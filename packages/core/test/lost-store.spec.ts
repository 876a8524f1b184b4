import { expect } from 'chai'
import { InvalidSettingsError, recoveryRecords } from '../src/index.js'
import { Cluster, range } from './cluster.js'
import { Member, type Store, storedValues } from './member.js'
import { certify, headerOf, text } from './stand-ins.js'

const NONCE = 77
const VOTES = [
  ...(['offer', 'admit', 'announce', 'ack', 'prepare-value', 'prepare-share', 'dispersal', 'shard-dispersal'] as const),
  ...(['view-completed', 'view-change', 'prepare', 'prepare-vote', 'precommit-vote', 'commit-vote'] as const)
]

function replaceStore(member: Member, backup: Store = new Map()) {
  member.store.clear()
  member.log.length = 0
  for (const [key, record] of [...backup, ...recoveryRecords(NONCE)]) member.store.set(key, record)
}

describe('Key kept, data wiped', () => {
  for (const mode of ['dare', 'stark'] as const) {
    for (const restored of [false, true]) {
      // Member checks each send against all that it said before the loss.
      it(`in ${mode}, ${restored ? 'from an old backup' : 'from nothing'}, at any moment: it sits out, and then votes`, () => {
        for (let afterMs = 0; afterMs < 200; afterMs += 7) {
          const cluster = new Cluster({ mode, window: 2 })
          const member = cluster.members[1]
          cluster.members[0].propose(text('early'))
          cluster.clock.run(40)
          const backup = new Map(restored ? member.store : [])
          for (const each of cluster.members) each.propose(text(`from ${each.self}`))
          cluster.clock.run(afterMs)

          const voted = Math.max(0, ...member.sent(...VOTES).map(({ height }) => height))
          member.effects.length = 0
          replaceStore(member, backup)
          cluster.restart(1)
          member.propose(text('after'))
          cluster.wait(500, () => member.replica.recovering?.untilHeight !== undefined)
          const { untilHeight } = member.replica.recovering!
          expect(untilHeight).to.be.at.least(voted)
          cluster.wait(500, () => member.values.includes('after'))
          expect(member.replica.recovering).to.equal(undefined)
          expect(member.store.has('recovery')).to.equal(false)
          const votes = member.sent(...VOTES)
          expect(Math.min(...votes.map(({ height }) => height))).to.be.above(untilHeight!)

          cluster.wait(100)
          cluster.members[3].crash()
          cluster.members[0].propose(text('needs its vote'))
          cluster.wait(500)
          expect(storedValues(member)).to.include.members(['early', 'after', 'needs its vote'])
          expect(cluster.blamed).to.deep.equal([])
        }
      })
    }
  }

  it('keeps nobody waiting at the openings that it sits out', () => {
    const cluster = new Cluster()
    replaceStore(cluster.members[1])
    cluster.restart(1)
    cluster.members[0].propose(text('first'))
    // A silent opener would cost 4δ, and its heights are in two windows.
    cluster.wait(4, () => cluster.members[1].replica.recovering === undefined)
    expect(cluster.members[1].replica.recovering).to.equal(undefined)
    expect(cluster.blamed).to.deep.equal([])
  })

  it('gets through on an idle cluster, with two members recovering at once', () => {
    const cluster = new Cluster({ members: 7 })
    for (const self of [2, 5]) replaceStore(cluster.members[self])
    cluster.restart(2, 5)
    cluster.wait(500)
    expect(cluster.members.map(({ replica }) => replica.recovering)).to.deep.equal(range(7).map(() => undefined))
    expect(cluster.members[2].replica.delivered).to.equal(2 * cluster.members[2].parameters.window)
  })

  it('believes only fresh answers with true certificates, from a quorum, and keeps the bound across a restart', () => {
    const member = new Member(0, { members: 7, window: 3 })
    replaceStore(member)
    member.restart()
    const certificate = certify('commit', 1, headerOf(text('A'), 0), 9)
    member.hear(1, { kind: 'reached', view: NONCE, height: 1e9, certificate })
    member.hear(2, { kind: 'reached', view: NONCE - 1 })
    for (const from of [3, 3, 4, 5, 6]) member.hear(from, { kind: 'reached', view: NONCE })
    member.hear(6, { kind: 'probe', view: 5 })
    expect(member.replica.recovering).to.deep.equal({ untilHeight: undefined })
    expect(member.sent('reached')).to.deep.equal([])
    member.hear(2, { kind: 'reached', view: NONCE, height: 9, certificate })
    member.restart()
    expect(member.replica.recovering).to.deep.equal({ untilHeight: 9 + 2 * 3 })
  })

  it('is refused where the cluster needs every vote', () => {
    const member = new Member(0, { members: 3 })
    replaceStore(member)
    expect(() => member.restart()).to.throw(InvalidSettingsError, 'fewer than 4')
  })
})
