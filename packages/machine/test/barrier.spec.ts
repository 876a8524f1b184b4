import { setImmediate } from 'node:timers/promises'
import { expect } from 'chai'
import { until } from '../../transport/test/support.js'
import { Proposer } from '../src/replica/proposer.js'

describe('a barrier', () => {
  it('is shared only by queries that came before it was proposed', async () => {
    // A stand-in for the consensus, which decides when the test says so.
    const proposed = []
    const consensus = {
      cluster: { settings: { maxValueBytes: 1000 } },
      committee: () => consensus.cluster,
      propose: (value) => new Promise((decide) => proposed.push({ value, decide }))
    }
    const node = { consensus, roster: { maxValueBytes: 1000 }, signal: new AbortController().signal }
    const proposer = new Proposer(node as never)
    const early = [proposer.barrier(undefined), proposer.barrier(undefined)]
    await until(() => proposed.length === 1)
    const late = [proposer.barrier(undefined), setImmediate().then(() => proposer.barrier(undefined))]
    await setImmediate()
    proposed[0].decide({ height: 1 })
    await until(() => proposed.length === 2)
    proposed[1].decide({ height: 5 })
    expect(await Promise.all([...early, ...late])).to.eql([1, 1, 5, 5])
    expect(proposed[1].value).not.to.eql(proposed[0].value)
  })
})
