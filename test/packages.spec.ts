import { execFileSync } from 'node:child_process'
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect } from 'chai'
import semver from 'semver'
import { HOSTS, NODES } from '../scripts/release/low-ends.js'
import { manifestOf, PUBLISHED, ROOT } from '../scripts/release/packages.js'

/** The code reads LevelDB's files, and reaches inside the wrappers of BLS. fs-native-extensions 1.6 crashes Node 20. */
const PINNED = ['classic-level', '@chainsafe/bls', 'bls-eth-wasm', 'blst-native', 'fs-native-extensions']
const LOCK = JSON.parse(readFileSync(join(ROOT, 'package-lock.json'), 'utf8')).packages
const REQUIREMENTS = PUBLISHED.flatMap(({ folder, manifest }) =>
  ['dependencies', 'optionalDependencies', 'peerDependencies']
    .flatMap((field) => Object.entries<string>(manifest[field] ?? {}))
    .map(([name, range]) => ({ folder, name, range }))
)
const lowEnds = (range: string) => range.split('||').map((part) => semver.minVersion(part).version)

describe('the published packages', () => {
  it('have the licence', () => {
    for (const { folder } of PUBLISHED) {
      expect(readFileSync(join(ROOT, folder, 'LICENSE'), 'utf8')).to.equal(readFileSync(join(ROOT, 'LICENSE'), 'utf8'))
    }
  })

  it('share one version, which is later than every frozen release', () => {
    const { version } = JSON.parse(readFileSync(join(ROOT, 'lerna.json'), 'utf8'))
    const releases = readdirSync(join(ROOT, 'test/release')).filter((name) => semver.valid(name))
    expect(releases).not.to.be.empty
    for (const release of releases) expect(semver.gt(version, release), `${version} after ${release}`).to.be.true
    for (const { folder, manifest } of PUBLISHED) {
      expect([manifest.version, LOCK[folder].version], folder).to.deep.equal([version, version])
    }
    for (const { name, range } of REQUIREMENTS) if (name.startsWith('@dare-consensus/')) expect(range).to.equal(version)
  })

  it('allow only the versions of Node that are rehearsed, and later ones', () => {
    for (const manifest of [manifestOf('.'), ...PUBLISHED.map(({ manifest }) => manifest)]) {
      expect(lowEnds(manifest.engines.node), manifest.name).to.deep.equal(NODES)
      // These lack `zlib.crc32`.
      for (const version of ['21.7.3', '22.1.0']) expect(semver.satisfies(version, manifest.engines.node)).to.be.false
    }
  })

  it("share libp2p's packages with the host, and pin only their own and what they know the insides of", () => {
    for (const { folder, name, range } of REQUIREMENTS) {
      const pinned = name.startsWith('@dare-consensus/') || PINNED.includes(name)
      expect(range, `${name} in ${folder}`).to.match(pinned ? /^(npm:.+@)?[\d.]+$/ : /^\^[\d.]+( \|\| \^[\d.]+)*$/)
    }
  })

  it('have ranges whose low ends are rehearsed, or else are what the lock file tests', () => {
    for (const { folder, name, range } of REQUIREMENTS.filter(({ range }) => range.startsWith('^'))) {
      const rehearsed = HOSTS.flatMap(({ packages }) => packages[name] ?? [])
      const { version } = LOCK[`${folder}/node_modules/${name}`] ?? LOCK[`node_modules/${name}`]
      expect([...rehearsed, version], `${name} in ${folder}`).to.include.members(lowEnds(range))
    }
    for (const { folder, manifest } of PUBLISHED.filter(({ manifest }) => manifest.peerDependencies)) {
      expect(lowEnds(manifest.peerDependencies.libp2p), folder).to.have.members(
        HOSTS.map(({ packages }) => packages.libp2p)
      )
    }
  })

  // pnpm gives a package nothing that it does not name.
  it('name every package that their sources import', () => {
    for (const { folder, manifest } of PUBLISHED) {
      const named = REQUIREMENTS.filter((each) => each.folder === folder).map(({ name }) => name)
      const sources = readdirSync(join(ROOT, folder, 'src'), { recursive: true, encoding: 'utf8' })
      // The dashboard is shipped as a bundle.
      for (const file of sources.filter((file) => file.endsWith('.ts') && !file.startsWith('dashboard'))) {
        const text = readFileSync(join(ROOT, folder, 'src', file), 'utf8')
        for (const [, name] of text.matchAll(
          /(?:^(?:import|export|\}).* from |^import |\bimport\()'((?:@[\w-]+\/)?[\w-]+)['/]/gm
        )) {
          expect([...named, manifest.name], `${folder}/src/${file}`).to.include(name)
        }
      }
    }
  })

  it('are packed into a folder of any name, with the overrides that pnpm needs', () => {
    const cwd = mkdtempSync(join(tmpdir(), 'dare-pack-'))
    try {
      const command = [join(ROOT, 'scripts/pack.js'), "Ann's $files"]
      const printed = execFileSync(process.execPath, command, { cwd, encoding: 'utf8', stdio: 'pipe' })
      const overrides = [...printed.matchAll(/^ {2}"(.+)": "file:(.+)"$/gm)]
      expect(overrides.map(([, name]) => name)).to.have.members(PUBLISHED.map(({ manifest }) => manifest.name))
      for (const [, name, path] of overrides) {
        const packed = execFileSync('tar', ['-xzOf', path, 'package/package.json'], { cwd, encoding: 'utf8' })
        expect(JSON.parse(packed).name).to.equal(name)
      }
    } finally {
      rmSync(cwd, { recursive: true })
    }
  })

  it('have a lock file that records no download address', () => {
    expect(Object.values(LOCK).filter(({ resolved, link }) => resolved !== undefined && !link)).to.deep.equal([])
  })

  // npm links the root's own folders when it installs the root, and installs nothing that they depend on.
  it('have their dependencies repeated in the root, which can be installed from git', () => {
    const root = manifestOf('.')
    const folders = Object.fromEntries(PUBLISHED.map(({ folder, manifest }) => [manifest.name, `file:${folder}`]))
    for (const field of ['dependencies', 'optionalDependencies']) {
      const wanted = PUBLISHED.flatMap(({ manifest }) => Object.entries(manifest[field] ?? {}))
      const outside = wanted.filter(([name]) => !(name in folders))
      const own = field === 'dependencies' ? folders : {}
      expect(root[field]).to.have.keys([...new Set(outside.map(([name]) => name)), ...Object.keys(own)])
      for (const [name, path] of Object.entries(own)) expect(root[field][name]).to.equal(path)
      for (const [name, range] of outside) {
        expect(root[field][name] === range || semver.subset(root[field][name], range), name).to.be.true
        expect(outside).to.deep.include([name, root[field][name]])
      }
    }
  })
})
