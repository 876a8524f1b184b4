import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'chai'
import { manifestOf, PUBLISHED, ROOT } from '../scripts/release/packages.js'

describe('the published packages', () => {
  it('have exact dependencies, and the licence', () => {
    for (const { folder, manifest } of PUBLISHED) {
      for (const [name, version] of Object.entries({ ...manifest.dependencies, ...manifest.optionalDependencies })) {
        expect(version, `${name} in ${folder}`).to.match(/^(npm:.+@)?\d+\.\d+\.\d+$/)
      }
      expect(readFileSync(join(ROOT, folder, 'LICENSE'), 'utf8')).to.equal(readFileSync(join(ROOT, 'LICENSE'), 'utf8'))
    }
  })

  // npm links the root's own folders when it installs the root, and installs nothing that they depend on.
  it('have their dependencies repeated in the root, which can be installed from git', () => {
    const root = manifestOf('.')
    const folders = Object.fromEntries(PUBLISHED.map(({ folder, manifest }) => [manifest.name, `file:${folder}`]))
    for (const field of ['dependencies', 'optionalDependencies']) {
      const wanted = PUBLISHED.flatMap(({ manifest }) => Object.entries(manifest[field] ?? {}))
      const outside = wanted.filter(([name]) => !(name in folders))
      for (const [name, version] of outside) expect(root[field][name], name).to.equal(version)
      expect(root[field]).to.deep.equal({
        ...Object.fromEntries(outside),
        ...(field === 'dependencies' ? folders : {})
      })
    }
  })
})
