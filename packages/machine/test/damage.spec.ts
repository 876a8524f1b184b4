import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'chai'
import { Database } from '../src/state/database.js'
import { REPLICATED } from '../src/state/keys.js'
import { cleanUp, rejection, temporaryFolder } from './cluster.js'
import { CLUSTER_ID } from './log.js'

const open = (folder: string) => Database.open(folder, { cluster: CLUSTER_ID, name: 'map' }, () => {})

async function rowsOf(folder: string) {
  const database = await open(folder)
  const found = []
  try {
    for await (const rows of database.scan(REPLICATED)) found.push(...rows.map(([key, value]) => [key, value.join()]))
  } finally {
    await database.close()
  }
  return JSON.stringify(found)
}

/** Two tables and a log. The keys are so alike that LevelDB compresses the tables' indexes too. */
async function stateAfterRestarts() {
  const folder = temporaryFolder()
  for (let run = 0; run < 3; run++) {
    const database = await open(folder)
    await database.claim()
    for (let write = 0; write < 3; write++) {
      const keyOf = (index: number) => `u${'account/'.repeat(12)}${run}/${write}/${index}`
      await database.write(Array.from({ length: 40 }, (_, index) => [keyOf(index), new Uint8Array(200).fill(index)]))
    }
    await database.close()
  }
  const copy = () => {
    const path = temporaryFolder()
    cpSync(folder, path, { recursive: true })
    return path
  }
  const files = readdirSync(folder).filter((name) => /\.(ldb|log)$|^MANIFEST|^CURRENT/.test(name))
  expect(files).to.have.length(5)
  return { copy, files }
}

describe('a state in a folder', () => {
  afterEach(cleanUp)

  it('names a file in which a bit has flipped, and leaves it as it is', async () => {
    const { copy, files } = await stateAfterRestarts()
    expect(JSON.parse(await rowsOf(copy()))).to.have.length(360)
    const folder = copy()
    for (const path of files.map((name) => join(folder, name))) {
      const sound = readFileSync(path)
      for (const share of [0.02, 0.25, 0.5, 0.75, 0.97]) {
        const flipped = Buffer.from(sound)
        flipped[Math.floor(share * sound.length)] ^= 4
        writeFileSync(path, flipped)
        const error = await rejection(rowsOf(folder))
        expect(String(error)).to.match(/^StoreDamagedError/)
        expect(error.message).to.include(`${path} is damaged`).and.include(`Delete ${folder} and start again`)
        expect(readFileSync(path).equals(flipped)).to.equal(true)
      }
      writeFileSync(path, sound)
    }
  })

  it('is refused if it has lost a file', async () => {
    const { copy, files } = await stateAfterRestarts()
    for (const name of files) {
      const folder = copy()
      rmSync(join(folder, name))
      expect(String(await rejection(rowsOf(folder))), name).to.match(/^StoreDamagedError.*Delete/)
    }
  })

  it('is called in use, and not damaged, while another node has it open', async () => {
    const folder = temporaryFolder()
    const database = await open(folder)
    // As a reader may find it in the midst of a compaction.
    writeFileSync(join(folder, 'CURRENT'), 'MANIFEST-999999\n')
    const error = await rejection(open(folder))
    await database.close()
    expect(error.name).to.equal('StoreLockedError')
  })
})
