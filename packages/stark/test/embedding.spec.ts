import { spawnSync } from 'node:child_process'
import { cpSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect } from 'chai'
import { buildSync } from 'esbuild'
import { bytes, stark } from '../dist/index.js'
import { packageFolder } from '../scripts/source-hash.js'
import { noise, opener, subjectOf, warningsOf } from './samples.js'

const program = `
  const { bytes, stark } = require('@dare-consensus/stark')
  const proofs = stark(bytes).open({ clusterId: new Uint8Array(32), members: 4 })
  console.log('opened')
  const subject = { height: 1, proposer: 0, length: 3 }
  proofs.prove(subject, Uint8Array.of(1, 2, 3))
    .then(({ claim, proof }) => proofs.verifyProof(subject, claim, proof))
    .then(console.log)`

const node = (...args: string[]) => spawnSync(process.execPath, args, { cwd: packageFolder, encoding: 'utf8' })

describe('the package in a program', () => {
  const open = opener()
  let folder: string
  beforeEach(() => (folder = mkdtempSync(join(tmpdir(), 'dare-stark-'))))
  afterEach(() => rmSync(folder, { recursive: true }))

  function runBundle(format: 'esm' | 'cjs', external: string[] = []) {
    const outfile = join(folder, 'out', format === 'esm' ? 'app.mjs' : 'app.cjs')
    const stdin = { contents: program, resolveDir: packageFolder }
    buildSync({ stdin, outfile, format, external, bundle: true, platform: 'node', logLevel: 'silent' })
    return node(outfile)
  }

  it('loads with require, at each entry point', () => {
    const others = ['rules', 'sizes'].map((entry) => `require('@dare-consensus/stark/${entry}');`).join('')
    expect(node('--eval', others + program)).to.include({ status: 0, stdout: 'opened\ntrue\n' })
  })

  for (const format of ['esm', 'cjs'] as const) {
    it(`refuses to open in a bundle (${format}) that lacks the module, and gives the remedy`, () => {
      const { stdout, stderr } = runBundle(format)
      expect(stdout).to.equal('')
      expect(stderr).to.match(/EngineError: .*its stark\.wasm.*--external:@dare-consensus\/stark/)
    })
  }

  it("refuses to open in a bundle that has the module, and lacks the threads' code", () => {
    cpSync(join(packageFolder, 'wasm'), join(folder, 'wasm'), { recursive: true })
    const { stdout, stderr } = runBundle('esm')
    expect(stdout).to.equal('')
    expect(stderr).to.match(/EngineError: .*its worker\.js/)
  })

  it('works beside a bundle that leaves it out', () => {
    symlinkSync(join(packageFolder, '../../node_modules'), join(folder, 'node_modules'), 'junction')
    expect(runBundle('cjs', ['@dare-consensus/stark'])).to.include({ status: 0, stdout: 'opened\ntrue\n' })
  })

  it('warns once of each option that it does not know, and goes on', async () => {
    const value = noise(3)
    const warnings = await warningsOf(async () => {
      stark(bytes, { threads: 2 })
      const proofs = open(bytes, { maxBytes: 1, maxValueBytes: 3 })
      const { signal } = new AbortController()
      for (const options of [{ abort: signal }, { abort: signal }, signal, { signal }]) {
        expect((await proofs.prove(subjectOf(value), value, options)).shards).to.have.length(4)
      }
    })
    expect(warnings.map((text) => /"\w+"|a signal/.exec(text)[0])).to.eql([
      '"threads"',
      '"maxBytes"',
      '"abort"',
      'a signal'
    ])
  })
})
