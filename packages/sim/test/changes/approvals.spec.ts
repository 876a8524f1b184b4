import { expect } from 'chai'
import { stage } from './scene.js'

describe('An approval', () => {
  it('is not answered by the same one from before a restart, which has been voided since', () => {
    const { hosts, calls, model, operators, plan, approve, lose, until } = stage()
    const [p0, p1, p2, p3, absent] = hosts
    const own = plan({ deltaMs: 20 })
    lose(({ kind }, _, to) => to === p1 && kind !== 'prepare-value')
    calls.approve(p1, own)
    until(() => model.approvals.size === 1)
    operators.asleep.add(p1)
    p1.crash()
    lose()
    approve(plan({ add: [absent] }), p0, p2, p3)
    expect([...model.approvals.keys()]).to.deep.equal([])

    p1.boot()
    approve(own, p1)
    expect([...model.approvals.keys()]).to.deep.equal([1])
  })
})
