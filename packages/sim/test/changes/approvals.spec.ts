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

  it('is not replaced by an earlier one that was abandoned before a skip', () => {
    const { hosts, calls, model, operators, plan, fill, lose, until, wait } = stage({ prunes: true })
    const [p0, , , sleeper] = hosts
    operators.asleep.add(sleeper)
    sleeper.crash()
    fill(p0, 140)
    // It knows that it is behind, so it offers the entry nowhere.
    lose(({ kind }, _, to) => to === sleeper && kind !== 'status')
    sleeper.boot()
    until(() => sleeper.replica.latest >= 140)
    sleeper.handle({ type: 'approve', id: 0, plan: plan({ deltaMs: 20 }) })
    sleeper.handle({ type: 'abandon', id: 0 })
    const wanted = plan({ deltaMs: 30 })
    calls.approve(sleeper, wanted)

    // The abandoned entry is offered first, and loses its heights for a while.
    let first: string | undefined
    lose(({ kind, header }) => kind === 'offer' && (first ??= String(header.hash)) === String(header.hash))
    until(() => first !== undefined)
    wait(10)
    lose()
    until(() => calls.open.size === 0)
    wait(50)
    expect(model.approvals.get(3).terms.deltaMs).to.equal(30)
  })
})
