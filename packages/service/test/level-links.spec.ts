import { existsSync, renameSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { beginRecovery, checkStore, createCluster, levelStore } from '@dare-consensus/service'
import { expect } from 'chai'
import { cleanUp, rejection, temporaryFolder } from './cluster.js'
import { peerIdOf } from './hosts.js'

describe('A level store behind a broken link', () => {
  afterEach(cleanUp)

  for (const part of ['home', 'home/data', 'home/data/db', 'home/data/values', 'home/data/commits']) {
    it(`is refused by name until the link ${part} leads somewhere again`, async () => {
      const peerIds = await Promise.all([0, 1, 2, 3].map((identity) => peerIdOf(identity)))
      const { cluster } = createCluster({ members: peerIds.map((peerId) => ({ peerId, addresses: [] })) })
      const root = temporaryFolder()
      const [path, link, target, away] = ['home/data', part, 'mounted', 'away'].map((name) => join(root, name))
      await beginRecovery(cluster, levelStore(path))
      renameSync(link, away)
      symlinkSync(target, link)
      for (const create of [true, false]) {
        for (const use of [beginRecovery, checkStore, (_, store) => store.open()]) {
          const error = await rejection(use(cluster, levelStore(path, { create })))
          expect(error).to.include({ name: 'StoreMissingError', code: 'DARE_BROKEN_LINK' })
          expect(error.message).to.include(`${link} is a link to ${target}`)
        }
      }
      expect(existsSync(target)).to.equal(false)
      renameSync(away, target)
      await beginRecovery(cluster, levelStore(path, { create: false }))
    })
  }
})
