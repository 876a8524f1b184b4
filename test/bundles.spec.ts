import { execFile } from 'node:child_process'
import { mkdirSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { expect } from 'chai'
import { build } from 'esbuild'
import { PUBLISHED, ROOT } from '../scripts/release/packages.js'

const node = async (cwd: string, ...args: string[]) =>
  JSON.parse((await promisify(execFile)(process.execPath, args, { cwd, timeout: 100_000 })).stdout)

describe('an application', () => {
  let folder: string
  beforeEach(() => (folder = mkdtempSync(join(tmpdir(), 'dare-bundle-'))))
  afterEach(() => rmSync(folder, { recursive: true }))

  /** Bundles as docs/install.md says, into a folder where only `installed` can be found. */
  async function bundle(format: 'esm' | 'cjs', installed: string[], input: object) {
    mkdirSync(join(folder, 'node_modules'))
    for (const name of installed) symlinkSync(join(ROOT, 'node_modules', name), join(folder, 'node_modules', name))
    const outfile = join(folder, format === 'esm' ? 'app.mjs' : 'app.cjs')
    await build({
      ...input,
      bundle: true,
      platform: 'node',
      format,
      external: ['classic-level'],
      outfile,
      logLevel: 'error'
    })
    return outfile
  }
  const program = { entryPoints: [join(ROOT, 'test/packages/program.js')] }

  it('can require every entry of every package', async () => {
    const entries = PUBLISHED.flatMap(({ manifest }) =>
      Object.keys(manifest.exports).map((path) => manifest.name + path.slice(1))
    )
    const script = `console.log(JSON.stringify(${JSON.stringify(entries)}.filter((each) => Object.keys(require(each)).length)))`
    expect(await node(ROOT, '--eval', script))
      .to.deep.equal(entries)
      .and.include('@dare-consensus/service')
  })

  it('codes on threads from an ESM bundle that has no native BLS', async () => {
    const { threads, ...rest } = await node(folder, await bundle('esm', ['classic-level'], program))
    expect(rest).to.deep.equal({ verified: 10, bls: 'portable', warnings: [] })
    expect(threads).to.be.above(0)
  })

  it('finds native BLS from a CommonJS bundle, and codes on the event loop where no thread can start', async () => {
    const file = await bundle('cjs', ['classic-level', 'blst-native'], program)
    const script = `
      require('node:worker_threads').Worker = function () { throw new Error('No threads here') }
      require(${JSON.stringify(file)})`
    const outcome = await node(folder, '--eval', script)
    expect(outcome).to.deep.equal({ verified: 10, bls: 'native', threads: 0, warnings: ['DARE_NO_THREAD'] })
  })

  it('has the WebAssembly back end inside a bundle, where it signs as plain JavaScript does', async () => {
    const contents = `
      import { loadBls, loadBlsSync } from '@dare-consensus/crypto'
      const [secret, message] = [new Uint8Array(32).fill(1), new Uint8Array(32)]
      const { publicShare, sign } = loadBlsSync().signer(secret)
      const early = sign(message)
      loadBls({ backend: 'portable' }).then((bls) => console.log(JSON.stringify([
        bls.verify(publicShare, message, early),
        bls.verify(publicShare, secret, early),
        Buffer.compare(bls.signer(secret).sign(message), early)
      ])))`
    expect(await node(folder, await bundle('cjs', [], { stdin: { contents, resolveDir: ROOT } }))).to.deep.equal([
      true,
      false,
      0
    ])
  })
})

describe('a bundle for a browser', () => {
  const ENTRIES = ['core', 'crypto', 'stark', 'stark/rules', 'stark/sizes', 'transport', 'service', 'machine']

  for (const entry of ENTRIES.map((name) => `@dare-consensus/${name}`)) {
    it(`takes ${entry} with no setting, and has all the names that Node has`, async () => {
      const stdin = { contents: `export * from '${entry}'`, resolveDir: ROOT }
      const { warnings, metafile } = await build({ stdin, bundle: true, format: 'esm', write: false, metafile: true })
      expect(warnings).to.be.empty
      expect(Object.values(metafile.outputs)[0].exports).to.have.members(Object.keys(await import(entry)))
    })
  }
})
