import { join } from 'node:path'
import { expect } from 'chai'
import { factsOf, recordsIn } from './stores/facts.js'
import { storeName } from './stores/fixture.js'
import { revive } from './stores/revived.js'
import { stepsIn } from './stores/steps.js'

describe('each fixture of 0.1.0 is at the step that it names, and passes checkStore', () => {
  for (const mode of ['dare', 'stark']) {
    for (const [step, facts] of Object.entries(stepsIn(mode))) {
      it(`${mode}, ${step}`, async () => {
        await revive(mode, step, async ({ folder }) => {
          const records = await Promise.all(facts.map((_, node) => recordsIn(join(folder, storeName(node)))))
          expect(records.map(factsOf)).to.deep.equal(facts)
        })
        await revive(mode, step, async (cluster) => {
          for (const [node, fact] of facts.entries()) {
            const height = Number(/(?:delivered|followed) (\d+)/.exec(fact)?.[1] ?? 0)
            const firstHeight = Number(/pruned below (\d+)/.exec(fact)?.[1] ?? 1)
            const kept = cluster.fixture.log.filter((each) => each.height >= firstHeight && each.height <= height)
            const bytes = kept.reduce((sum, { length }) => sum + length, 0)
            expect(await cluster.check(node)).to.include({ firstHeight, height, values: kept.length, bytes })
          }
        })
      })
    }
  }
})
