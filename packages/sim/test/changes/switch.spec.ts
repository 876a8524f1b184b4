import { expect } from 'chai'
import { stage } from './scene.js'

describe('At a switch,', () => {
  it('a member follows, and casts no vote, until its new share is durable', () => {
    const { hosts, cluster, annals, change, fill, level, wait } = stage()
    const [slow, other] = hosts
    let write
    const votes = []
    cluster.on.effect.push((host, { id, job, message }) => {
      if (host !== slow) return
      if (job?.name === 'share-1' && host.pending.delete(id)) write = id
      if (write !== undefined && ['prepare-share', 'commit-vote'].includes(message?.kind)) votes.push(message.height)
    })
    change({ window: 3 })
    fill(other, annals.height + 3)
    level(slow)
    const { fromHeight } = slow.seat.committee
    expect(votes.filter((height) => height >= fromHeight)).to.deep.equal([])

    slow.handle({ type: 'result', id: write, result: { type: 'secret' } })
    wait(2)
    fill(slow, annals.height + 1)
    expect(votes).to.include(annals.height)
  })

  for (const stays of [false, true]) {
    it(`${stays ? 'a member that stays' : 'a newcomer'} gets the last heights from the new members, if the old ones are gone`, () => {
      const { hosts, annals, model, operators, plan, lose, until } = stage()
      const laggard = hosts[stays ? 3 : 4]
      const leavers = hosts.slice(0, stays ? 3 : 4)
      const others = hosts.slice(stays ? 4 : 5, stays ? 6 : 7)
      // Three members have no charter, and decide nothing, without all three.
      const behind = ({ height }, _, to) => to === laggard && height > (model.adoption?.height ?? adopted)
      let adopted = Infinity
      lose(behind)
      operators.pursue(plan({ add: stays ? others : [laggard, ...others], remove: leavers }))
      until(() => model.adoption !== undefined)
      adopted = model.adoption.height
      until(() => others.every((host) => host.seat.committee.number === 1))
      expect(laggard.replica.delivered).to.equal(adopted)

      for (const host of leavers) {
        operators.asleep.add(host)
        host.crash()
      }
      lose()
      until(() => annals.height >= model.current.fromHeight && laggard.replica.membership.charter !== undefined)
    })
  }
})
