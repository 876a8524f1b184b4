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

describe('votes and locks in the stores of 0.1.0 still bind', () => {
  const cleanUps = []
  afterEach(() => Promise.all(cleanUps.splice(0).map((cleanUp) => cleanUp())))

  /** Has `play` run the members on a fixture. @returns who signed a vote for the proposal that it gives, at height 3 */
  async function votersIn(mode: string, step: string, play: (driver) => Promise<{ view: number; header }>) {
    let voters: number[]
    await revive(mode, step, async ({ folder, keys }) => {
      const settings = { ...keys.cluster.settings, members: 4, mode }
      const driver = new Driver({ after: (cleanUp) => cleanUps.push(cleanUp) }, settings, keys)
      const signed: [member: number, message: string][] = []
      for (const member of driver.members) {
        const { sign } = member.keys
        member.store = await recordsIn(join(folder, storeName(member.self)))
        member.keys.sign = (message) => (signed.push([member.self, hexOf(message)]), sign(message))
      }
      const vote = hexOf(signedBytes(sha256, driver.clusterId, 3, { kind: 'prepare', ...(await play(driver)) }))
      voters = signed.filter(([, message]) => message === vote).map(([member]) => member)
    })
    return voters
  }

  const storedProposal = (leader: number, up: number[]) => async (driver) => {
    const proposal = proposalIn(driver.members[leader].store, 3)
    driver.start(...up)
    await driver.until(() => driver.log.has(3))
    return proposal
  }

  async function openerProposesNothing(driver) {
    const header = { proposer: 2, opened: true, empty: true, length: 0, hash: new Uint8Array(32) }
    const message = { kind: 'prepare-value', height: 3, header, payload: new Uint8Array() }
    driver.start(0, 1)
    for (const { replica } of driver.running) replica.step({ type: 'message', from: 2, message })
    return { view: 1, header }
  }

  for (const mode of ['dare', 'stark']) {
    it(`${mode}: a member that has voted in the opening signs nothing for a faulty opener's other proposal`, async () => {
      expect(await votersIn(mode, 'voted', openerProposesNothing)).to.deep.equal([])
      // Members that have not yet voted show that the proposal was there to be voted for.
      expect(await votersIn(mode, 'offered', openerProposesNothing)).to.deep.equal([0, 1])
    })

    it(`${mode}: a member that has left the opening signs nothing more in view 1, whether or not it has voted`, async () => {
      const voters = await votersIn(mode, 'contested-vote', storedProposal(2, [0, 1, 2, 3]))
      expect(voters.filter((member) => member !== 2)).to.deep.equal([])
    })

    it(`${mode}: a member that is locked signs nothing for a faulty leader's other proposal`, async () => {
      // Member 3 has promised nothing, and shows that the proposal was there to be voted for.
      const voters = await votersIn(mode, 'contested-lock', storedProposal(3, [0, 1, 3]))
      expect(voters).to.include(3).and.not.include(0).and.not.include(1)
    })
  }
})
