import { readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'chai'
import { FROZEN, inFolder, ROOT } from './frozen.js'
import { unpack } from './stores/archive.js'
import { HOMES, runCeremony } from './stores/ceremony.js'

const readJson = (...path: string[]) => JSON.parse(readFileSync(join(...path), 'utf8'))

describe('a ceremony that 0.1.0 left unfinished', () => {
  it('gives the member with no home the very share that 0.1.0 would have', () =>
    inFolder(async (folder) => {
      const { peerIds, seeds, homes } = readJson(FROZEN, 'stores/ceremony.json')
      unpack({ ...seeds, ...homes }, folder)
      const home = join(folder, HOMES[3])
      const [{ groupKey }, { share }] = ['cluster.json', 'key.json'].map((name) => readJson(home, name))
      rmSync(home, { recursive: true })

      expect(await runCeremony(ROOT, folder, peerIds)).to.deep.equal(Array(4).fill(groupKey))
      expect(readJson(home, 'key.json').share).to.include(share)
    }))
})
