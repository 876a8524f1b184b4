import { appendFileSync, cpSync, mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect } from 'chai'
import { packageFolder, sha256, sourceHash } from '../scripts/source-hash.js'

const read = (path: string) => readFileSync(join(packageFolder, path))

describe('the committed module', () => {
  const code = read('wasm/stark.wasm')
  const paths = code.toString('latin1').match(/[\w./-]+\.rs/g) ?? []

  it('was built from this source', () => {
    const advice = 'stark.wasm is stale: run "npm run build:wasm -w packages/stark"'
    expect(JSON.parse(read('wasm/build.json').toString()), advice).to.include({
      source: sourceHash(),
      module: sha256(code)
    })
  })

  it('would be stale after any change to the source, the lock file or the build', () => {
    const copy = mkdtempSync(join(tmpdir(), 'dare-stark-'))
    try {
      for (const path of ['crate/src', 'crate/Cargo.toml', 'crate/Cargo.lock', 'scripts']) {
        cpSync(join(packageFolder, path), join(copy, path), { recursive: true })
      }
      const changed = ['crate/src/air.rs', 'crate/src/new.rs', 'crate/Cargo.toml', 'crate/Cargo.lock']
      for (const path of [...changed, 'scripts/build-wasm.js']) {
        const before = sourceHash(copy)
        appendFileSync(join(copy, path), '\n')
        expect(sourceHash(copy), path).not.to.equal(before)
      }
    } finally {
      rmSync(copy, { recursive: true })
    }
  })

  it('imports nothing, so it can reach only its own memory', () => {
    expect(WebAssembly.Module.imports(new WebAssembly.Module(code))).to.be.empty
  })

  it('names no path of the machine that built it', () => {
    expect(paths).to.include('src/air.rs')
    expect(paths.filter((path) => !/^(src|crates|rust|library|\/rustc?)\//.test(path))).to.eql([])
  })

  it('comes with a notice for each crate that it names', () => {
    const notices = read('wasm/NOTICES.txt').toString()
    const crates = paths.flatMap((path) => /^crates\/([\w-]+)-\d/.exec(path)?.[1] ?? [])
    expect(crates).to.include('p3-uni-stark')
    for (const name of crates) expect(notices).to.include(name)
    expect(notices).to.include('TERMS AND CONDITIONS FOR USE, REPRODUCTION, AND DISTRIBUTION')
  })
})
