import { expect } from 'chai'
import { hunt } from './mutant.js'
import { passing } from './passing.js'
import { PLANTED_BUGS } from './planted-bugs.js'
import { range } from './stage.js'

describe('a planted bug is caught:', () => {
  for (const [name, { edits, check, where, costly }] of Object.entries(PLANTED_BUGS)) {
    if (costly && process.env.ALL === undefined) continue
    it(`${name}, by the check of ${check}`, async () => {
      // The search goes on past the first seed, since any change to core may move it.
      const runs = range(5000, where.seed).map((seed) => ({ size: 64, ...where, seed }))
      const { failure, options, agreed } = await hunt(edits, runs, [check])
      expect(failure?.check).to.equal(check)
      expect(agreed).to.equal(check !== 'agreement')
      expect(failure?.replay).to.include(`--scenario ${options.scenario}`).and.include(`--seed ${options.seed}`)
      expect(failure?.transcript).to.not.be.empty
      // The same run passes without the bug.
      passing(options)
    })
  }
})
