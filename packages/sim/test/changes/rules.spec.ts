import { expect } from 'chai'
import { failureWith } from '../mutant.js'
import { RULES } from './rules.js'

describe('In a change of members,', () => {
  for (const [name, { bugs, scene }] of Object.entries(RULES)) {
    it(name, scene)

    for (const [check, ...bug] of bugs) {
      it(`the check of ${check} catches a bug in ${bug[0]}, in this rule: ${name}`, async () => {
        expect(await failureWith(bug, new URL('rules.js', import.meta.url), name)).to.deep.equal({
          name: 'Violation',
          check
        })
      })
    }
  }
})
