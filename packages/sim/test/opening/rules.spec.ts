import { expect } from 'chai'
import { failureWith } from '../mutant.js'
import { RULES } from './rules.js'

describe('In the opening,', () => {
  for (const [name, { bug, scene }] of Object.entries(RULES)) {
    it(name, scene)

    it(`a bug is caught in this rule: ${name}`, async () => {
      const failure = await failureWith(bug, new URL('rules.js', import.meta.url), name)
      expect(failure.name).to.be.oneOf(['AssertionError', 'Violation'])
    })
  }
})
