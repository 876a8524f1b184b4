import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { ask, fail } from './cargo.js'

const cargo = (...args) => ask('cargo', [...args, '--locked']) ?? fail(`Failed: cargo ${args.join(' ')}`)

/** The licence notices of the crates that are linked into the module. */
export function notices(target) {
  const tree = cargo('tree', '--target', target, '--edges', 'normal,no-proc-macro', '--prefix', 'none').split('\n')
  const linked = new Set(tree.map((line) => line.split(' ', 2).join(' ')))
  const crates = JSON.parse(cargo('metadata', '--format-version', '1', '--filter-platform', target)).packages.filter(
    ({ name, version, source }) => source !== null && linked.has(`${name} v${version}`)
  )
  const read = (crate, pattern) =>
    readdirSync(dirname(crate.manifest_path))
      .filter((file) => pattern.test(file))
      .sort()
      .map((file) => readFileSync(join(dirname(crate.manifest_path), file), 'utf8').trimEnd())

  const sections = crates.flatMap((crate) => {
    const apache = crate.license.split(' OR ').includes('Apache-2.0') && !crate.license.includes(' AND ')
    const texts = read(crate, apache ? /^NOTICE/ : /^(LICEN[CS]E|COPYING|NOTICE)/)
    if (!apache && texts.length === 0) fail(`${crate.name} has no licence file`)
    return texts.map((text) => `${crate.name}\n\n${text}`)
  })
  const [apacheText] = crates.flatMap((crate) => read(crate, /^LICENSE-APACHE$/))
  const list = crates.map(({ name, version, license, repository }) => `${name} ${version}: ${license}, ${repository}`)
  const heading = [
    'stark.wasm contains the following crates, and the Rust standard library with its allocator dlmalloc',
    '(MIT OR Apache-2.0, The Rust Project Developers). Each that offers the Apache License 2.0 is used under it.',
    'The p3 crates are by the Plonky3 Authors.',
    '',
    ...list
  ].join('\n')
  return `${[heading, apacheText, ...sections].join(`\n\n${'='.repeat(80)}\n`)}\n`.replaceAll('\r', '')
}
