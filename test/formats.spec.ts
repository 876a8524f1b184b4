// What each release stored must open in every later one. Never change a sample: add a folder for a new version.
import { createHash } from 'node:crypto'
import { cpSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { expect } from 'chai'
import { scratchFolder } from '../examples/node/test/command.js'
import { homesIn, results, runHomes } from './formats/homes.js'

const SAMPLES = fileURLToPath(new URL('formats', import.meta.url))
const IN_FLIGHT = createHash('sha256').update('A value that was in flight.\n').digest('hex')

describe('stored formats', () => {
  const { path } = scratchFolder()

  for (const version of readdirSync(SAMPLES).filter((name) => /^v\d+$/.test(name))) {
    for (const mode of ['dare', 'stark']) {
      const sample = (...names: string[]) => join(SAMPLES, version, mode, ...names)

      it(`${version}, ${mode}: the certificate verifies under the cluster file`, async () => {
        const files = ['--cluster', sample('cluster.json'), '--certificate', sample('certificate.json')]
        const [verified] = await results(['verify', sample('value'), ...files])
        expect(verified.height).to.equal(JSON.parse(readFileSync(sample('certificate.json'), 'utf8')).height)
      })

      it(`${version}, ${mode}: the homes open whole, finish the height in flight, and go on`, async () => {
        const folder = path(version, mode)
        const homes = homesIn(folder)
        const stored = JSON.parse(readFileSync(sample('log.json'), 'utf8'))
        cpSync(sample(), folder, { recursive: true })
        expect((await results(['check', '--home', homes[2]]))[0]).to.include({ values: stored.length })

        const kill = await runHomes(folder)
        try {
          const [{ sha256 }] = await results(['propose', '-', '--home', homes[2]], 'A new value.')
          const log = await results(['log', '--home', homes[2]])
          const { members } = JSON.parse(readFileSync(sample('cluster.json'), 'utf8'))
          const named = stored.map((entry) => ({ ...entry, peerId: members[entry.proposer].peerId }))
          expect(log.slice(0, stored.length)).to.deep.equal(named)
          // Its caller is gone, so the value in flight is decided at its own height or not at all.
          const later = log.slice(stored.length).map((entry) => entry.sha256)
          expect(later).to.deep.be.oneOf([[IN_FLIGHT, sha256], [sha256]])
        } finally {
          await kill(0, 1, 2, 3)
        }
      })
    }
  }
})
