import { createHash } from 'node:crypto'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

export const packageFolder = fileURLToPath(new URL('..', import.meta.url))
export const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex')

/** A hash of everything that the module is built from. The crate's tests are not among it. */
export function sourceHash(folder = packageFolder) {
  const sources = readdirSync(join(folder, 'crate/src'), { recursive: true })
    .map((name) => `crate/src/${name.replaceAll('\\', '/')}`)
    .filter((path) => path.endsWith('.rs') && !/^crate\/src\/tests\b/.test(path))
  const paths = ['crate/Cargo.lock', 'crate/Cargo.toml', 'scripts/build-wasm.js', ...sources.sort()]
  return sha256(paths.map((path) => `${sha256(readFileSync(join(folder, path)))} ${path}\n`).join(''))
}
