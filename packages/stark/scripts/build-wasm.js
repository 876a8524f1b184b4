// Rebuilds wasm/: the module, its licence notices, and the hashes that tie it to its source.
import { existsSync, readFileSync, realpathSync, writeFileSync } from 'node:fs'
import { homedir } from 'node:os'
import { dirname, join } from 'node:path'
import { ask, crateFolder, fail, run } from './cargo.js'
import { notices } from './notices.js'
import { packageFolder, sha256, sourceHash } from './source-hash.js'

const TARGET = 'wasm32-unknown-unknown'
const DEBIAN_SOURCE = '/usr/lib/rustlib/src/rust'

/** Rust with the wasm32 target, or else Debian's Rust, which can build the standard library from its source. */
function toolchain() {
  const hostLibraries = ask('rustc', ['--print', 'target-libdir']) ?? fail('Install Rust 1.95 or later with rustup.')
  if (existsSync(ask('rustc', ['--print', 'target-libdir', '--target', TARGET]) ?? '')) {
    return { cargo: 'cargo', rustc: 'rustc', args: [], flags: [], env: {} }
  }
  if (!existsSync(join(DEBIAN_SOURCE, 'library'))) {
    fail(`Run "rustup target add ${TARGET}", or on Debian "apt-get install rustc-web cargo-web rust-web-src".`)
  }
  return {
    cargo: '/usr/bin/cargo',
    rustc: '/usr/bin/rustc',
    args: ['-Zbuild-std=std,panic_abort'],
    flags: [
      `-Clinker=${join(hostLibraries, '../bin/rust-lld')}`,
      ...[DEBIAN_SOURCE, realpathSync(DEBIAN_SOURCE)].map((folder) => `--remap-path-prefix=${folder}=rust`)
    ],
    env: { RUSTC: '/usr/bin/rustc', RUSTC_BOOTSTRAP: '1' }
  }
}

const { cargo, rustc, args, flags, env } = toolchain()
const source = sourceHash()
const metadata = ask('cargo', ['metadata', '--locked', '--format-version', '1']) ?? fail('Failed: cargo metadata')
const { packages, target_directory: targetFolder } = JSON.parse(metadata)
// Panic messages hold the paths of source files, which would otherwise name the machine and its registry.
const registries = new Set(packages.filter((each) => each.source).map((each) => dirname(dirname(each.manifest_path))))
const remaps = [...registries].map((folder) => `--remap-path-prefix=${folder}=crates`)

run(cargo, ['build', '--locked', '--release', '--target', TARGET, ...args], {
  ...env,
  CARGO_ENCODED_RUSTFLAGS: ['-Ctarget-feature=+simd128', ...flags, ...remaps].join('\x1f')
})

const module = readFileSync(join(targetFolder, TARGET, 'release/dare_stark.wasm'))
const leaked = [join(homedir(), '.cargo'), crateFolder, ...registries].find((path) => module.includes(path))
if (leaked !== undefined) fail(`The module holds the path ${leaked}`)
const compiler = ask(rustc, ['--version']).split(' ', 2).join(' ')
const write = (name, content) => writeFileSync(join(packageFolder, 'wasm', name), content)
write('stark.wasm', module)
write('NOTICES.txt', notices(TARGET))
write('build.json', `${JSON.stringify({ compiler, source, module: sha256(module) }, null, 2)}\n`)
console.log(`Built wasm/stark.wasm: ${module.length} bytes`)
