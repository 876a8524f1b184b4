// In virtual time the faulty leader is sure to be heard before its view ends, and all that a member signs can be seen.
import { join } from 'node:path'
import { signedBytes } from '@dare-consensus/core'
import { sha256 } from '@dare-consensus/crypto'
import { expect } from 'chai'
import { hexOf } from './0.1.0/programs/support/common.mjs'
import { Driver } from './0.1.0/programs/support/driver.mjs'
import { proposalIn, recordsIn } from './stores/facts.js'
import { storeName } from './stores/fixture.js'
import { revive } from './stores/revived.js'

const CASES = [
  { step: 'contested-vote', promise: 'has voted', leader: 2, up: [0, 1, 2, 3] },
  { step: 'contested-lock', promise: 'is locked', leader: 3, up: [0, 1, 3] }
]

describe('votes and locks in the stores of 0.1.0 still bind', () => {
  const cleanUps = []
  afterEach(() => Promise.all(cleanUps.splice(0).map((cleanUp) => cleanUp())))

  for (const mode of ['dare', 'stark']) {
    for (const { step, promise, leader, up } of CASES) {
      it(`${mode}: a member that ${promise} signs nothing for a faulty leader's other proposal`, () =>
        revive(mode, step, async ({ folder, keys }) => {
          const settings = { ...keys.cluster.settings, members: 4, mode }
          const driver = new Driver({ after: (cleanUp) => cleanUps.push(cleanUp) }, settings, keys)
          const signed: [member: number, message: string][] = []
          for (const member of driver.members) {
            const { sign } = member.keys
            member.store = await recordsIn(join(folder, storeName(member.self)))
            member.keys.sign = (message) => (signed.push([member.self, hexOf(message)]), sign(message))
          }
          const proposal = proposalIn(driver.members[leader].store, 3)
          const vote = hexOf(signedBytes(sha256, driver.clusterId, 3, { kind: 'prepare', ...proposal }))

          driver.start(...up)
          await driver.until(() => driver.log.has(3))
          const voters = signed.filter(([, message]) => message === vote).map(([member]) => member)
          // Member 3 has promised nothing in either, and shows that the proposal was there to be voted for.
          expect(voters).to.include(3).and.not.include(0).and.not.include(1)
        }))
    }
  }
})
