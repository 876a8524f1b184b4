// The small bounds. `npm run exhaustive -w packages/core -- --help` shows how to run larger ones, and every planted bug.
import { expect } from 'chai'
import { check } from './check.js'
import { boundOf, MUTANTS } from './mutants.js'

const PLANTED = [
  'late-lock',
  'late-lock-in-view',
  'locked-says-no-lock',
  'no-lock-unchecked',
  'second-vote',
  'vote-not-written',
  'lock-not-read',
  'unlocked-commit-share'
]

const forBothValues = (kind: string, views: number[]) =>
  views.flatMap((view) => [`${kind}(A, view ${view})`, `${kind}(B, view ${view})`])

describe('every run of the voting code, with four members and one of them faulty', () => {
  it('has no fork in the opening and two later views, though each of them can decide either value', async () => {
    const { fork, certified } = await check({ views: 3, singleShares: false, release: false })
    expect(fork, fork?.join('\n')).to.be.undefined
    expect(certified).to.include.members(['"no lock"', ...forBothValues('commit', [1, 2, 3])])
    expect(certified).not.to.include('precommit(A, view 1)')
  })

  it('has no fork in two views when members are upgraded from the release at any step', async () => {
    const { fork, certified } = await check({ views: 2, singleShares: false, release: true })
    expect(fork, fork?.join('\n')).to.be.undefined
    // Only the release has a second round in view 1, and only its successor signs "no lock".
    expect(certified).to.include.members(['"no lock"', ...forBothValues('precommit', [1])])
  })

  for (const name of PLANTED) {
    const mutant = MUTANTS[name]
    it(`has a fork if ${mutant.bug}`, async () => {
      const { fork = [] } = await check(boundOf(mutant), mutant.edits)
      expect(fork.at(-1)).to.match(/^Fork: (?=.*commit\(A)(?=.*commit\(B)/)
      if (mutant.shows !== undefined) expect(fork.join('\n')).to.match(mutant.shows)
    })
  }
})
