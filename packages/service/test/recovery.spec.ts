import { rmSync } from 'node:fs'
import { beginRecovery, levelStore } from '@dare-consensus/service'
import { bytes, stark } from '@dare-consensus/stark'
import { expect } from 'chai'
import { bytesOf, cleanUp, KiB, rejection, startCluster, until } from './cluster.js'

describe('Key kept, data wiped', () => {
  afterEach(cleanUp)

  it('is refused, and leaves the store usable, where the cluster needs every vote', async () => {
    const { file, members } = await startCluster({ members: 1 })
    await members[0].stop()
    expect((await rejection(beginRecovery(file, members[0].init.store))).message).to.include('fewer than 4')
    await members[0].start()
    expect((await members[0].consensus.propose(bytesOf(1))).height).to.equal(1)
  })

  for (const mode of ['dare', 'stark'] as const) {
    it(`in ${mode}: the member refuses to start, recovers on demand, and votes again`, async () => {
      const init = mode === 'stark' ? { stark: stark(bytes) } : { rule: bytes }
      const cluster = await startCluster({ mode, rule: bytes, init, store: 'level', settings: { window: 2 } })
      const [first, wiped, , last] = cluster.members
      await first.consensus.propose(bytesOf(KiB))
      const underWay = first.consensus.propose(bytesOf(100 * KiB))
      await until(() => wiped.events.phase.some(({ height }) => height > 1))
      await wiped.stop()
      rmSync(wiped.path, { recursive: true })

      wiped.init.store = levelStore(wiped.path, { create: false })
      expect((await rejection(wiped.start())).name).to.equal('StoreMissingError')
      await wiped.stop()
      const before = await underWay
      await beginRecovery(cluster.file, levelStore(wiped.path))
      await last.stop()
      await wiped.start()
      expect(wiped.consensus.status().recovering).to.deep.equal({ untilHeight: undefined })

      await last.start()
      await until(() => wiped.height >= before.height + 2 * 2)
      expect(wiped.consensus.status().recovering).to.equal(undefined)
      await last.stop()
      const { height } = await wiped.consensus.propose(bytesOf(2 * KiB))
      expect(await cluster.agreedLog(height)).to.have.length(3)
    })
  }
})
