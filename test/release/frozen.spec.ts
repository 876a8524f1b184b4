import { createHash } from 'node:crypto'
import { readdirSync, readFileSync, statSync } from 'node:fs'
import { join, sep } from 'node:path'
import { expect } from 'chai'
import { ROOT } from './frozen.js'

/** Each frozen folder, and the SHA-256 of its list in checksums/. A line may be added here, but never changed. */
const FOLDERS = [
  {
    folder: 'test/formats/v1',
    list: 'formats-v1.sha256',
    digest: '0205fb46eb98e244f5138200cd4f1b5aaa1f60efd8de52b2722a424a1b7112cb'
  },
  {
    folder: 'test/release/0.1.0',
    list: '0.1.0.sha256',
    digest: '9ddba2116c0c671d06479fabe3d794bba64de04cf0b21aef23d652a36dc80086'
  }
]

const sha256 = (path: string) => createHash('sha256').update(readFileSync(path)).digest('hex')

/** As `sha256sum` prints them. The Finder leaves a file of its own in each folder that it shows. */
function checksumsIn(folder: string) {
  return readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => statSync(join(folder, name)).isFile() && !name.endsWith('.DS_Store'))
    .map((name) => `${sha256(join(folder, name))}  ${name.replaceAll(sep, '/')}`)
}

describe('frozen files', () => {
  for (const { folder, list, digest } of FOLDERS) {
    it(`nothing in ${folder} is edited, added or removed`, () => {
      const path = join(ROOT, 'test/release/checksums', list)
      const advice = 'Restore it from git, and change the code: users have programs and stores like these'
      const listed = readFileSync(path, 'utf8').trimEnd().split('\n')
      expect(checksumsIn(join(ROOT, folder)).sort(), advice).to.deep.equal(listed.sort())
      expect(sha256(path), advice).to.equal(digest)
    })
  }
})
